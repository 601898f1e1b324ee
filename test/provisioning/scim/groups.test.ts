import { beforeAll, expect, test } from '@jest/globals';
import { ok, outcome } from '../../support/client.js';
import { all } from '../../support/company.js';
import {
  connect,
  GROUP,
  membersOf,
  resource,
  type ScimClient,
  scimOutcome,
} from '../../support/directory.js';
import { reasonOf, unique } from '../../support/fixtures.js';
import { useKeyward } from '../../support/keyward.js';

const kw = useKeyward();
let scim: ScimClient;
let people: { id: string }[];

beforeAll(async () => {
  scim = await connect(kw);
  people = [await scim.user(), await scim.user(), await scim.user()];
});

const some = (...indexes: number[]) => membersOf(...indexes.map((index) => people[index]!));
const inTeam = async ({ id }: { id: string }) =>
  (await all(kw.admin, `/teams/${id}/members`)).map(({ subject_id }) => ({ value: subject_id }));
const inGroup = async ({ id }: { id: string }) =>
  (await resource(scim.get(`/Groups/${id}`, { attributes: 'members.value' }))).members ?? [];

test('a group is a team, whose roles come and go with membership at once', async () => {
  const { org_id } = scim.directory;
  const group = await scim.group(people[0]!);
  const may = () => reasonOf(kw.admin, { subject_id: people[0]!.id, org_id, permission: 'catalog:write' });
  await ok(kw.admin.post(`/organizations/${org_id}/members`, { subject_id: group.id, role: 'org:operator' }));
  expect(await ok(kw.admin.get(`/teams/${group.id}`))).toMatchObject({ name: group.displayName, org_id });
  expect(await ok(kw.admin.get(`/teams/${group.id}/members`))).toMatchObject([{ sources: ['scim'] }]);
  const change = (op: string) =>
    ok(scim.patch(`/Groups/${group.id}`, { op, path: 'members', value: some(0) }));
  expect(await may()).toBe('granted');
  await change('remove');
  expect(await may()).toBe('no_grant');
  await change('add');
  expect(await may()).toBe('granted');
  expect(await scimOutcome(scim.send('DELETE', `/Groups/${group.id}`))).toBe('204');
  expect([await may(), await outcome(kw.admin.get(`/teams/${group.id}`))]).toEqual([
    'no_grant',
    '404 not_found',
  ]);
  const events = await kw.audit(org_id, { target_id: people[0]!.id });
  expect(events.slice(0, 3).map(({ action }) => action)).toEqual([
    'team_member.add',
    'team_member.remove',
    'team_member.add',
  ]);
});

test.each<[string, () => object, number[]]>([
  ['removing those listed', () => ({ op: 'Remove', path: 'members', value: some(0) }), [1]],
  ['removing an empty list', () => ({ op: 'Remove', path: 'members', value: [] }), [0, 1]],
  ['removing by a filter', () => ({ op: 'remove', path: `members[value eq "${people[1]!.id}"]` }), [0]],
  ['removing somebody who is not in it', () => ({ op: 'remove', path: 'members[value eq "gone"]' }), [0, 1]],
  ['removing everybody', () => ({ op: 'remove', path: 'members' }), []],
  ['adding, also twice', () => ({ op: 'Add', path: 'Members', value: some(1, 2, 2) }), [0, 1, 2]],
  ['adding without a path', () => ({ op: 'add', value: { members: some(2) } }), [0, 1, 2]],
  ['replacing everybody', () => ({ op: 'replace', path: 'members', value: some(1, 2) }), [1, 2]],
])('%s changes the group and its team alike', async (_, operation, expected) => {
  const group = await scim.group(people[0]!, people[1]!);
  expect(await scimOutcome(scim.patch(`/Groups/${group.id}`, operation()))).toBe('204');
  expect([await inGroup(group), await inTeam(group)]).toEqual([some(...expected), some(...expected)]);
});

test('a rename may carry the id, and keeps the members', async () => {
  const [{ id }, displayName] = [await scim.group(people[0]!), unique('Renamed')];
  await ok(scim.patch(`/Groups/${id}`, { op: 'replace', value: { id, displayName, externalId: 'g-1' } }));
  expect((await ok(kw.admin.get(`/teams/${id}`))).name).toBe(displayName);
  expect(await scim.find('/Groups', `displayName eq "${displayName.toUpperCase()}"`)).toEqual([id]);
  expect(await scim.find('/Groups', 'externalId eq "g-1"')).toEqual([id]);
  const put = (fields: object) => resource(scim.send('PUT', `/Groups/${id}`, { displayName, ...fields }));
  expect((await put({})).members).toMatchObject(some(0));
  expect((await put({ members: some(2) })).members).toMatchObject(some(2));
});

test('members can be left out of an answer, and still be asked about', async () => {
  const { id, displayName } = await scim.group(people[0]!, people[1]!);
  const asking = async (member: number) => {
    const filter = `id eq "${id}" and members[value eq "${people[member]!.id}"]`;
    return (await resource(scim.get('/Groups', { filter, excludedAttributes: 'members,meta' }))).Resources;
  };
  expect([await asking(1), await asking(2)]).toEqual([[{ schemas: [GROUP], id, displayName }], []]);
  expect(await scim.find('/Groups', `members.value eq "${people[0]!.id}"`)).toContain(id);
  expect(await scimOutcome(scim.get('/Groups', { filter: 'members.value co "0"' }))).toBe(
    '400 invalidFilter',
  );
});

test("a directory touches no other team, and no other directory's people", async () => {
  const { org_id } = scim.directory;
  const neighbour = await connect(kw, { org_id });
  const team = await ok(kw.admin.post('/teams', { name: unique('Admins'), org_id }));
  expect(await scimOutcome(scim.postGroup({ displayName: team.name.toLowerCase() }))).toBe('409 uniqueness');
  for (const { id } of [team, await neighbour.group()]) {
    const path = `/Groups/${id}`;
    const add = scim.patch(path, { op: 'add', path: 'members', value: some(0) });
    for (const reply of [
      scim.get(path),
      add,
      scim.send('PUT', path, { displayName: 'x' }),
      scim.send('DELETE', path),
    ])
      expect(await scimOutcome(reply)).toBe('404');
    expect(await scim.find('/Groups', `id eq "${id}"`)).toEqual([]);
  }
  const group = await scim.group();
  for (const { id } of [await neighbour.user(), { id: kw.adminId }, team, { id: 'nul\0' }]) {
    const value = [...some(0), { value: id }];
    expect(await scimOutcome(scim.patch(`/Groups/${group.id}`, { op: 'add', path: 'members', value }))).toBe(
      '400 invalidValue',
    );
  }
  expect(await inTeam(group)).toEqual([]);
});

test('somebody who was put into the team by hand stays when the group is emptied', async () => {
  const group = await scim.group(people[0]!, people[1]!);
  await ok(kw.admin.post(`/teams/${group.id}/members`, { subject_id: people[1]!.id }));
  await ok(scim.patch(`/Groups/${group.id}`, { op: 'remove', path: 'members' }));
  expect([await inGroup(group), await inTeam(group)]).toEqual([[], some(1)]);
});

test('an inactive person stays in their groups, and is in the teams only when they are back', async () => {
  const person = await scim.user();
  const earlier = await scim.group(person);
  await ok(scim.setActive(person, false));
  const later = await scim.group(person);
  for (const group of [earlier, later])
    expect([await inGroup(group), await inTeam(group)]).toEqual([membersOf(person), []]);
  await ok(scim.setActive(person, true));
  for (const group of [earlier, later]) expect(await inTeam(group)).toEqual(membersOf(person));
});

test('a crowd is filtered across slices, and its joining is recorded together', async () => {
  const own = await connect(kw);
  const crowd = await Promise.all(Array.from({ length: 210 }, () => own.user()));
  const page = await resource(
    own.get('/Users', { filter: 'active eq true', startIndex: '196', count: '10' }),
  );
  const ids = crowd.map(({ id }) => id).sort();
  expect([page.totalResults, page.Resources.map(({ id }: any) => id)]).toEqual([210, ids.slice(195, 205)]);
  const group = await own.group(...crowd);
  const [event] = await kw.audit(own.directory.org_id, { target_id: group.id });
  expect([event.action, event.changes.after.members.length, group.members.length]).toEqual([
    'team.add_members',
    210,
    210,
  ]);
  const tooMany = own.postGroup({ members: Array(20_001).fill({ value: ids[0], display: 'x'.repeat(40) }) });
  expect(await scimOutcome(tooMany)).toBe('400 invalidValue');
});
