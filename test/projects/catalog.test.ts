import { beforeEach, describe, expect, test } from '@jest/globals';
import { randomUUID } from 'node:crypto';
import { ok, outcome } from '../support/client.js';
import { all, company, type Company, namesIn } from '../support/company.js';
import { reasonOf } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
let acme: Company;
beforeEach(async () => void (acme = await company(kw)));

type Id = { id: string };
const link = (entry: Id, project: Id, client = kw.admin) =>
  outcome(client.post(`/catalog/${entry.id}/projects`, { project_id: project.id }));
const unlink = (entry: Id, project: Id, client = kw.admin) =>
  outcome(client.delete(`/catalog/${entry.id}/projects/${project.id}`));
const projectsOf = (entry: Id, client = kw.admin) => namesIn(client, `/catalog/${entry.id}/projects`);

async function holder(role: string, ...projects: Id[]) {
  const user = await acme.user();
  for (const project of projects) await acme.grant(user, role, 'projects', project);
  return user;
}

describe('projects', () => {
  test('every organization has a default project, which stays', async () => {
    const path = `/projects/${acme.home.id}`;
    expect(await ok(kw.admin.get('/projects'))).toMatchObject([{ name: 'default', is_default: true }]);
    expect(await outcome(kw.admin.delete(path))).toBe('409 built_in');
    expect(await outcome(kw.admin.patch(path, { name: 'other' }))).toBe('409 built_in');
    expect(await ok(kw.admin.patch(path, { name: 'default', description: 'Shared' }))).toMatchObject({
      description: 'Shared',
    });
  });

  test('a name is taken in one organization, whatever its letter case', async () => {
    const project = await acme.project('Atlas');
    await (await company(kw)).project('Atlas');
    expect(await outcome(kw.admin.post('/projects', { org_id: acme.id, name: 'atlas' }))).toBe(
      '409 already_exists',
    );
    expect(await outcome(kw.admin.patch(`/projects/${project.id}`, { name: 'DEFAULT' }))).toBe(
      '409 already_exists',
    );
  });

  test.each([
    ['project:viewer', ['200', '403', '403', '403', '403', '403'], 3],
    ['project:developer', ['200', '200', '403', '403', '403', '403'], 4],
    ['project:owner', ['200', '200', '200', '201', '201', '204'], 6],
  ])('%s can do what its rung allows', async (role, expected, permissions) => {
    const project = await acme.project();
    const [entry, team] = [await acme.entry('triage', project), await acme.team()];
    const { client } = await holder(role, project);
    const member = { subject_id: team.id, role: 'project:viewer' };
    for (const path of [`/projects/${project.id}`, `/catalog/${entry.id}`]) {
      expect((await ok(client.get(path))).caller_permissions).toHaveLength(permissions);
    }
    const replies = [
      await client.get(`/projects/${project.id}/members`),
      await client.patch(`/catalog/${entry.id}`, { metadata: { model: 'small' } }),
      await client.patch(`/projects/${project.id}`, { description: 'Ours' }),
      await client.post(`/projects/${project.id}/members`, member),
      await client.post(`/catalog/${entry.id}/members`, member),
      await client.delete(`/catalog/${entry.id}`),
    ];
    expect(replies.map(({ status }) => String(status))).toEqual(expected);
    expect(await outcome(client.delete(`/projects/${project.id}`))).toBe('403 forbidden');
    expect(await outcome(client.post('/projects', { name: 'more' }))).toBe('403 forbidden');
  });

  test("a member must be of the organization, and gets no role beyond the giver's", async () => {
    const [project, team] = [await acme.project(), await acme.team()];
    const { client } = await holder('project:owner', project);
    const give = (subject: Id, role: string) =>
      outcome(client.post(`/projects/${project.id}/members`, { subject_id: subject.id, role }));
    expect(await give(await kw.user(), 'project:viewer')).toBe('400 invalid_input');
    expect(await give(team, 'org:admin')).toBe('400 invalid_input');
    expect(await give(team, await acme.role('projects:delete'))).toBe('403 exceeds_own_access');
  });
});

describe('entries', () => {
  const create = (fields: object, client = kw.admin) =>
    client.post('/catalog', { org_id: acme.id, type: 'blueprint', name: 'triage', ...fields });

  test('an entry joins default unless projects are named, and its name never changes', async () => {
    const entry = await ok(create({ description: 'Sorts', metadata: { steps: [1, null] } }));
    expect(entry).toMatchObject({
      resource: 'blueprint/triage',
      projects: [{ id: acme.home.id, name: 'default' }],
    });
    expect(await outcome(kw.admin.patch(`/catalog/${entry.id}`, { name: 'other' }))).toBe(
      '400 invalid_input',
    );
    await ok(kw.admin.patch(`/catalog/${entry.id}`, { description: null }));
    expect(await ok(kw.admin.get(`/catalog/${entry.id}`))).toMatchObject({
      description: null,
      metadata: { steps: [1, null] },
    });
    const { id } = await acme.project();
    expect((await ok(create({ type: 'tool', project_ids: [id, id] }))).project_ids).toEqual([id]);
  });

  test('bad input names its field and makes nothing', async () => {
    await acme.entry('taken');
    const foreign = await (await company(kw)).project();
    for (const [fields, field] of [
      [{ name: 'taken' }, 'name'],
      [{ type: 'a/b' }, 'type'],
      [{ metadata: [] }, 'metadata'],
      [{ project_ids: [acme.home.id, foreign.id] }, 'project_ids'],
      [{ project_ids: [randomUUID()] }, 'project_ids'],
    ] as const) {
      expect((await create(fields)).body.errors).toMatchObject([{ field }]);
    }
    expect(await namesIn(kw.admin, `/catalog?org_id=${acme.id}`)).toEqual(['taken']);
  });

  test('creating one needs catalog:write in each of its projects', async () => {
    const [ours, theirs] = [await acme.project(), await acme.project()];
    const { client } = await holder('project:developer', ours);
    const check = { permission: 'catalog:write', resource: 'blueprint/triage' };
    expect(await outcome(create({}, client))).toBe('403 forbidden');
    expect(await outcome(create({ project_ids: [ours.id, theirs.id] }, client))).toBe('403 forbidden');
    expect(await reasonOf(client, check)).toBe('no_grant');
    const entry = await ok(create({ project_ids: [ours.id] }, client));
    expect(await reasonOf(client, check)).toBe('granted');
    await ok(kw.admin.delete(`/catalog/${entry.id}`));
    expect(await reasonOf(client, check)).toBe('no_grant');
  });

  test('pages hold only what the caller may read, and hide the projects that they may not', async () => {
    const [ours, theirs] = [await acme.project('ours'), await acme.project('theirs')];
    const user = await holder('project:viewer', ours);
    for (const name of ['a', 'c', 'e']) await acme.entry(name, theirs);
    const shared = await acme.entry('b', ours, theirs);
    await acme.grant(user, 'project:viewer', 'catalog', await acme.entry('d', theirs));
    await ok(create({ type: 'tool', name: 'F', project_ids: [ours.id] }));
    expect(await all(user.client, '/catalog', 1)).toMatchObject([
      { name: 'b', project_ids: [ours.id] },
      { name: 'd', project_ids: [] },
      { name: 'F' },
    ]);
    expect(await projectsOf(shared, user.client)).toEqual(['ours']);
    expect(await namesIn(user.client, '/catalog?type=tool')).toEqual(['F']);
    expect(await namesIn(user.client, '/catalog?q=TOOL/f')).toEqual(['F']);
    expect(await namesIn(user.client, `/catalog?project_id=${ours.id}`)).toEqual(['b', 'F']);
    expect(await namesIn(kw.admin, `/catalog?project_id=${ours.id}`)).toEqual([]);
  });
});

describe('links', () => {
  test('an entry whose last project goes returns to default', async () => {
    const [first, second] = [await acme.project('first'), await acme.project('second')];
    const [moved, alone, shared] = [
      await acme.entry(),
      await acme.entry('alone', first),
      await acme.entry('shared', first, second),
    ];
    expect(await unlink(moved, acme.home)).toBe('409 conflict');
    expect(await link(moved, first)).toBe('201');
    expect(await link(moved, first)).toBe('409 already_exists');
    expect(await unlink(moved, second)).toBe('404 not_found');
    expect(await unlink(moved, acme.home)).toBe('204');
    expect(await unlink(moved, first)).toBe('204');
    await ok(kw.admin.delete(`/projects/${first.id}`));
    expect([await projectsOf(moved), await projectsOf(alone), await projectsOf(shared)]).toEqual([
      ['default'],
      ['default'],
      ['second'],
    ]);
    expect((await kw.audit(acme.id, { target_id: moved.id })).map(({ action }) => action).reverse()).toEqual([
      'entry.create',
      'entry.link',
      'entry.unlink',
      'entry.unlink',
      'entry.link',
    ]);
    expect(await kw.audit(acme.id, { action: 'project.delete' })).toMatchObject([
      { changes: { before: { name: 'first', entries_returned_to_default: 1 } } },
    ]);
  });

  test('two requests at once cannot leave an entry without a project', async () => {
    const projects = [await acme.project(), await acme.project()];
    const entry = await acme.entry('triage', ...projects);
    await Promise.all(projects.map((project) => unlink(entry, project)));
    expect(await projectsOf(entry)).toEqual(['default']);
  });

  test('a change needs catalog:write on the entry and in the project', async () => {
    const [ours, also, theirs] = [await acme.project(), await acme.project(), await acme.project()];
    const { client } = await holder('project:developer', ours, also);
    expect(await link(await acme.entry('foreign', theirs), ours, client)).toBe('403 forbidden');
    expect(await link(await acme.entry('own', ours), theirs, client)).toBe('403 forbidden');
    const shared = await acme.entry('shared', ours, theirs);
    expect(await unlink(shared, theirs, client)).toBe('403 forbidden');
    expect(await link(shared, also, client)).toBe('201');
    expect(await link(shared, await (await company(kw)).project())).toBe('400 invalid_input');
  });

  test('nobody gains rights over an entry by linking it, or by sending it back to default', async () => {
    const [here, mine] = [await acme.project('here'), await acme.project()];
    const entry = await acme.entry('triage', here);
    const user = await holder('project:owner', mine, acme.home);
    await acme.grant(user, 'project:developer', 'projects', here);
    await acme.grant(user, await acme.role('projects:delete'), 'projects', here);
    expect(await link(entry, mine, user.client)).toBe('403 exceeds_own_access');
    expect(await unlink(entry, here, user.client)).toBe('403 exceeds_own_access');
    expect(await outcome(user.client.delete(`/projects/${here.id}`))).toBe('403 exceeds_own_access');
    expect(await projectsOf(entry)).toEqual(['here']);
    await acme.grant(user, 'project:owner', 'projects', here);
    expect(await link(entry, mine, user.client)).toBe('201');
  });
});
