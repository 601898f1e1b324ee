import { expect, test } from '@jest/globals';
import { DAY } from '../../../src/core/clock.js';
import { actionsOn } from '../../support/accounts.js';
import { ok, outcome } from '../../support/client.js';
import { company } from '../../support/company.js';
import { Credentials } from '../../support/credentials.js';
import { connect, ScimClient, scimOutcome } from '../../support/directory.js';
import { reasonOf } from '../../support/fixtures.js';
import { useKeyward } from '../../support/keyward.js';
import { call, MISSING_ID, nameOf, routesOf } from '../../support/routes.js';

const kw = useKeyward();

test('an owner makes a directory, whose secret is shown once and ends when it is rotated', async () => {
  const org = await company(kw);
  const owner = await org.user('org:owner');
  const scim = await connect(kw, { org_id: org.id, name: 'Okta' }, owner.client);
  const { id, secret } = scim.directory;
  await scim.group(await scim.user());
  const listed = await owner.client.get('/directories');
  expect(listed.data).toMatchObject([
    {
      id,
      role: 'org:viewer',
      scim_url: `${kw.url}/scim/v2`,
      user_count: 1,
      group_count: 1,
      created_by: owner.id,
      created_by_name: owner.username,
    },
  ]);
  expect(await outcome(owner.client.post('/directories', { name: 'OKTA' }))).toBe('409 already_exists');
  const rotated = new ScimClient(kw, await ok(owner.client.post(`/directories/${id}/rotate`)));
  expect([await scimOutcome(scim.get('/Users')), await scimOutcome(rotated.get('/Users'))]).toEqual([
    '401',
    '200',
  ]);
  const stored = JSON.stringify([
    listed.text,
    await kw.audit(org.id),
    await kw.sql('SELECT * FROM directories'),
  ]);
  for (const each of [secret, rotated.directory.secret]) expect(stored).not.toContain(each);
  expect(await actionsOn(kw, id, org.id)).toEqual(['directory.create', 'directory.rotate']);
  await ok(kw.admin.delete(`/organizations/${org.id}`));
  expect(await scimOutcome(rotated.get('/Users'))).toBe('401');
});

test('it takes all that an owner holds, by a credential without limits', async () => {
  const org = await company(kw);
  const path = `/directories/${(await connect(kw, { org_id: org.id })).directory.id}`;
  const manager = await org.user(await org.role('orgs:read', 'members:write', 'teams:write'));
  const expiring = await org.key({ role: 'org:owner', expires_at: kw.after(DAY) });
  for (const { client } of [manager, expiring]) {
    for (const reply of [client.post('/directories', { name: 'x' }), client.post(`${path}/rotate`)])
      expect(await outcome(reply)).toBe('403 exceeds_own_access');
  }
  for (const reply of [manager.client.patch(path, { role: 'org:member' }), manager.client.delete(path)])
    expect(await outcome(reply)).toBe('403 exceeds_own_access');
  expect(await outcome(kw.admin.patch(path, { role: 'admin' }))).toBe('400 invalid_input');
});

test('only an instance admin allows adoption, or names the provider', async () => {
  const org = await company(kw);
  const { client } = await org.user('org:owner');
  const path = `/directories/${(await connect(kw, { org_id: org.id, adopt_accounts: true })).directory.id}`;
  expect(await ok(client.patch(path, { adopt_accounts: false }))).toMatchObject({ adopt_accounts: false });
  for (const fields of [{ adopt_accounts: true }, { provider_id: MISSING_ID }]) {
    for (const reply of [client.post('/directories', { name: 'x', ...fields }), client.patch(path, fields)])
      expect(await outcome(reply)).toBe('403 forbidden');
  }
  expect(await outcome(kw.admin.patch(path, { provider_id: MISSING_ID }))).toBe('400 invalid_input');
});

test('its secret works under /scim/v2 alone, where no other credential does', async () => {
  const { secret } = (await connect(kw)).directory;
  const key = await kw.key({ scope: 'service', role: 'org:owner' });
  for (const route of routesOf(kw).filter((each) => !each.public)) {
    const isScim = route.path.startsWith('/scim/');
    for (const client of isScim ? [kw.admin, key.client] : [kw.as(secret)])
      expect([nameOf(route), (await call(client, route)).status]).toEqual([
        nameOf(route),
        isScim ? 403 : 401,
      ]);
  }
  expect(await outcome(kw.anonymous.post('/auth/token', { api_key: secret }))).toMatch(/^401/);
  expect(await new Credentials(kw).introspect(kw.admin, secret)).toEqual({ active: false });
});

test('a new role reaches its people at once, and deleting it hands them over', async () => {
  const org = await company(kw);
  const [scim, neighbour] = [await connect(kw, { org_id: org.id }), await connect(kw, { org_id: org.id })];
  const [person, twice, other] = [await scim.user(), await scim.user(), await neighbour.user()];
  const group = await scim.group(person, twice);
  const may = ({ id }: { id: string }) =>
    reasonOf(kw.admin, { subject_id: id, org_id: org.id, permission: 'catalog:write' });
  const path = `/directories/${scim.directory.id}`;
  expect(await may(person)).toBe('no_grant');
  await ok(kw.admin.patch(path, { role: 'org:operator' }));
  expect([await may(person), await may(other)]).toEqual(['granted', 'no_grant']);

  await org.grant(twice, 'org:operator', 'organizations');
  await org.join(group, twice);
  await ok(kw.admin.delete(path));
  expect([await scimOutcome(scim.get('/Users')), await may(person)]).toEqual(['401', 'granted']);
  const members = await ok(kw.admin.get(`/organizations/${org.id}/members`));
  expect(members.slice(1).map(({ roles }: any) => roles.map(({ source }: any) => source))).toEqual([
    ['manual'],
    ['manual'],
    ['scim'],
  ]);
  expect(await ok(kw.admin.get(`/teams/${group.id}/members`))).toMatchObject(
    Array(2).fill({ sources: ['manual'] }),
  );
});

test('the last hundred requests that failed are kept, without what they sent', async () => {
  const scim = await connect(kw);
  for (let count = 0; count < 100; count++) await scim.get(`/Groups/${scim.directory.secret}`);
  const { headers } = await scim.postUser({ userName: 'admin', password: 'A-placeholder-1' });
  const { data, text } = await kw.admin.get(`/directories/${scim.directory.id}/failures?limit=200`);
  expect(data).toHaveLength(100);
  expect(data[0]).toMatchObject({
    method: 'POST',
    path: '/scim/v2/Users',
    status: 409,
    scim_type: 'uniqueness',
    detail: expect.stringContaining('adopt'),
    request_id: headers.get('x-request-id'),
  });
  expect(text).not.toMatch(/placeholder|agy_/);
});
