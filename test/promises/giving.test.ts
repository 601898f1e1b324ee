import { beforeAll, expect, test } from '@jest/globals';
import { ok, outcome } from '../support/client.js';
import { Credentials } from '../support/credentials.js';
import { PASSWORD, unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
const EXCEEDS = '403 exceeds_own_access';
beforeAll(() => kw.declare('runs:create', 'runs:read'));

async function roleWith(
  org_id: string | null,
  ...permissions: string[]
): Promise<{ id: string; name: string }> {
  return ok(kw.admin.post('/roles', { name: unique('role'), org_id, permissions }));
}

async function memberWith(...permissions: string[]) {
  const orgId = (await kw.org()).id;
  const role = await roleWith(orgId, 'orgs:read', ...permissions);
  return { orgId, role, ...(await kw.user({ orgs: { [orgId]: role.name } })) };
}

test('a role holds only what its author holds', async () => {
  const { client, role } = await memberWith('roles:write', 'runs:read:own', 'runs:create');
  const create = (...permissions: string[]) =>
    outcome(client.post('/roles', { name: unique('r'), permissions }));
  expect(await create('runs:create', 'runs:read:own')).toBe('201');
  expect(await create('keys:write')).toBe(EXCEEDS);
  expect(await create('runs:read')).toBe(EXCEEDS);
  expect(await create('runs:*')).toBe(EXCEEDS);
  expect(
    await outcome(client.patch(`/roles/${role.id}`, { permissions: ['roles:write', 'keys:write'] })),
  ).toBe(EXCEEDS);
});

test('nobody edits a role that holds more than they do', async () => {
  const { client, orgId } = await memberWith('roles:write');
  const stronger = await roleWith(orgId, 'keys:write');
  expect(await outcome(client.patch(`/roles/${stronger.id}`, { permissions: [] }))).toBe(EXCEEDS);
});

test('a manager of members neither gives nor takes away a role above their own', async () => {
  const { client, orgId, id } = await memberWith('members:write');
  const members = `/organizations/${orgId}/members`;
  const owner = await kw.user({ orgs: { [orgId]: 'org:owner' } });
  expect(await outcome(client.post(members, { subject_id: id, role: 'org:owner' }))).toBe(EXCEEDS);
  expect(await outcome(client.patch(`${members}/${id}`, { roles: ['org:admin'] }))).toBe(EXCEEDS);
  expect(await outcome(client.patch(`${members}/${owner.id}`, { roles: ['org:member'] }))).toBe(EXCEEDS);
  expect(await outcome(client.delete(`${members}/${owner.id}`))).toBe(EXCEEDS);
  expect(await outcome(client.post(members, { subject_id: owner.id, role: 'org:member' }))).toBe('201');
});

test('a key holds only what its maker holds, when it is made, changed or rotated', async () => {
  const { client, orgId } = await memberWith('keys:write', 'runs:create');
  const create = (fields: object) => client.post('/settings/api-keys', { name: 'k', ...fields });
  const own = await ok(create({ permissions: ['runs:create'] }));
  const stronger = await kw.key({ org_id: orgId, role: 'org:admin' });
  expect(await outcome(create({ role: 'org:admin' }))).toBe(EXCEEDS);
  expect(await outcome(create({ permissions: ['runs:read'] }))).toBe(EXCEEDS);
  expect(await outcome(create({ scope: 'admin', permissions: ['runs:create'] }))).toBe('403 forbidden');
  expect(await outcome(client.patch(`/settings/api-keys/${own.id}`, { role: 'org:admin' }))).toBe(EXCEEDS);
  expect(await outcome(client.post(`/settings/api-keys/${stronger.id}/rotate`))).toBe(EXCEEDS);
});

test("a credential's permission list binds what an admin gives with it", async () => {
  const { client } = await kw.key({ org_id: null, role: 'admin', permissions: ['users:write'] });
  expect(await outcome(client.post('/users', { username: unique('u'), role: 'admin' }))).toBe(EXCEEDS);
  expect(await outcome(client.post('/users', { username: unique('u') }))).toBe('201');
});

test('nobody edits a user who holds anything, anywhere, that they do not', async () => {
  const helpdesk = await kw.user({ role: (await roleWith(null, 'users:*', 'sessions:write')).name });
  const owner = await kw.user({ orgs: { [(await kw.org()).id]: 'org:owner' } });
  for (const id of [owner.id, kw.adminId]) {
    expect(await outcome(helpdesk.client.patch(`/users/${id}`, { password: `${PASSWORD}!` }))).toBe(EXCEEDS);
    expect(await outcome(helpdesk.client.patch(`/users/${id}`, { email: 'mine@example.com' }))).toBe(EXCEEDS);
    expect(await outcome(helpdesk.client.post(`/users/${id}/sign-out`))).toBe(EXCEEDS);
    expect(await outcome(helpdesk.client.delete(`/users/${id}`))).toBe(EXCEEDS);
  }
  expect(await outcome(helpdesk.client.patch(`/users/${helpdesk.id}`, { role: 'admin' }))).toBe(EXCEEDS);
  expect(await outcome(helpdesk.client.patch(`/users/${(await kw.user()).id}`, { name: 'Renamed' }))).toBe(
    '200',
  );
});

test('no custom role holds policy:write', async () => {
  for (const permission of ['policy:write', 'policy:*', '*', '*:*']) {
    const body = { name: unique('r'), org_id: null, permissions: [permission] };
    expect(await outcome(kw.admin.post('/roles', body))).toBe('400 invalid_input');
  }
});

test("an owner holds a built-in section's wildcard, and whoever lacks one of its permissions does not", async () => {
  const { client, orgId } = await memberWith('roles:write', 'catalog:read', 'catalog:write');
  const owner = await kw.user({ orgs: { [orgId]: 'org:owner' } });
  const role = { name: 'cataloguer', permissions: ['catalog:*'] };
  expect(await outcome(client.post('/roles', role))).toBe(EXCEEDS);
  expect(await outcome(owner.client.post('/roles', role))).toBe('201');
});

test("holding :own is not enough to take over somebody else's own objects", async () => {
  const helpdesk = await kw.user({ role: (await roleWith(null, 'users:write', 'runs:read:own')).name });
  const other = await kw.user({ role: (await roleWith(null, 'runs:read:own')).name });
  expect(await outcome(helpdesk.client.patch(`/users/${other.id}`, { password: `${PASSWORD}!` }))).toBe(
    EXCEEDS,
  );
});

test('a delegated token gives its own agent nothing', async () => {
  const creds = new Credentials(kw);
  const user = await kw.user({ orgs: { [kw.defaultOrgId]: 'org:admin' } });
  const project = await ok(user.client.post('/projects', { name: unique('p') }));
  const agent = await creds.enrolled({ org_id: kw.defaultOrgId });
  const scope = 'projects:write projects:read catalog:read';
  const { client } = await creds.delegated(user.token, { actor_token: agent.token, scope });
  const grant = { subject_id: agent.id, role: 'project:viewer' };
  expect(await outcome(client.post(`/projects/${project.id}/members`, grant))).toBe(EXCEEDS);
});

test("an invitee's username cannot take somebody else's email", async () => {
  const invite = { email: 'invited@example.com', role: 'org:member' };
  const { secret } = await ok(kw.admin.post(`/organizations/${kw.defaultOrgId}/invites`, invite));
  const accept = (username: string) =>
    outcome(kw.anonymous.post('/invites/accept', { secret, username, password: PASSWORD }));
  expect([await accept('other@example.com'), await accept(invite.email)]).toEqual([
    '400 invalid_input',
    '200',
  ]);
});
