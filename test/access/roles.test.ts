import { expect, test } from '@jest/globals';
import { ok, outcome } from '../support/client.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
const create = (fields: object) =>
  kw.admin.post('/roles', { name: unique('role'), permissions: [], ...fields });

test('the built-in roles hold what the manual says, and cannot be changed', async () => {
  const roles = Object.fromEntries((await ok(kw.admin.get('/roles'))).map((role: any) => [role.name, role]));
  const held = (name: string) => roles[name].permissions.toSorted();
  expect(held('member')).toEqual([]);
  expect(held('editor')).toEqual([
    'catalog:read',
    'catalog:write',
    'roles:read',
    'settings:read',
    'users:read',
  ]);
  expect(held('org:member')).toEqual(['orgs:read']);
  expect(held('project:owner')).toEqual([
    'catalog:delete',
    'catalog:read',
    'catalog:write',
    'projects:read',
    'projects:write',
  ]);
  expect(held('org:owner').filter((name: string) => !held('org:admin').includes(name))).toEqual([
    'members:write',
    'orgs:delete',
    'orgs:write',
    'projects:delete',
  ]);
  expect(await outcome(kw.admin.patch(`/roles/${roles.viewer.id}`, { permissions: [] }))).toBe(
    '409 built_in',
  );
  expect(await outcome(kw.admin.delete(`/roles/${roles.viewer.id}`))).toBe('409 built_in');
});

test('a built-in role is given only at its own level, and a custom one only where it belongs', async () => {
  const [ours, theirs] = [await kw.org(), await kw.org()];
  const foreign = await ok(create({ org_id: theirs.id }));
  for (const role of ['admin', 'project:owner', foreign.name]) {
    const reply = kw.admin.post(`/organizations/${ours.id}/members`, { subject_id: kw.adminId, role });
    expect(await outcome(reply)).toBe('400 invalid_input');
  }
  for (const role of ['org:owner', foreign.name]) {
    expect(await outcome(kw.admin.post('/users', { username: unique('u'), role }))).toBe('400 invalid_input');
  }
});

test("a custom role's name has no colon, and shadows no other", async () => {
  const [ours, theirs] = [await kw.org(), await kw.org()];
  await ok(create({ name: 'local', org_id: ours.id }));
  await ok(create({ name: 'everywhere', org_id: null }));
  for (const name of ['org:boss', 'keyward.boss'])
    expect(await outcome(create({ name }))).toBe('400 invalid_input');
  for (const [name, org_id] of [
    ['Admin', ours.id],
    ['EVERYWHERE', ours.id],
    [' Local ', ours.id],
    ['local', null],
  ]) {
    expect(await outcome(create({ name, org_id }))).toBe('409 already_exists');
  }
  expect(await outcome(create({ name: 'local', org_id: theirs.id }))).toBe('201');
});

test('a role or key that names an undeclared permission is refused', async () => {
  for (const permissions of [['runs:typo'], ['nothing:*'], ['catalog:read:own'], ['users:read']]) {
    expect((await create({ permissions })).body.errors).toMatchObject([{ field: 'permissions' }]);
    expect((await kw.admin.post('/settings/api-keys', { name: 'k', permissions })).body.errors).toMatchObject(
      [{ field: 'permissions' }],
    );
  }
});

test('a role in use cannot be deleted, and every change is audited', async () => {
  const org = await kw.org();
  const role = await ok(create({ org_id: org.id }));
  const key = await kw.key({ org_id: org.id, role: role.name });
  const user = await kw.user({ orgs: { [org.id]: role.name } });
  await ok(kw.admin.patch(`/roles/${role.id}`, { name: 'renamed', description: 'Now described' }));
  for (const holder of [`/users/${user.id}`, `/settings/api-keys/${key.id}`]) {
    expect(await outcome(kw.admin.delete(`/roles/${role.id}`))).toBe('409 in_use');
    await ok(kw.admin.delete(holder));
  }
  expect(await outcome(kw.admin.delete(`/roles/${role.id}`))).toBe('204');
  expect((await kw.audit(org.id, { target_id: role.id })).map(({ action }) => action)).toEqual([
    'role.delete',
    'role.update',
    'role.create',
  ]);
});

test('an application permission is declared once, outside the built-in sections, and deleted when unused', async () => {
  for (const name of ['users:fly', 'keyward.x:read', 'Runs:Create', 'runs', 'runs:*', 'runs:read:own']) {
    expect(await outcome(kw.admin.post('/permissions', { name }))).toBe('400 invalid_input');
  }
  await kw.declare('jobs:run');
  expect(await outcome(kw.admin.post('/permissions', { name: 'jobs:run' }))).toBe('409 already_exists');
  expect(await ok(kw.admin.get('/permissions?q=jobs'))).toMatchObject([
    { name: 'jobs:run', built_in: false },
  ]);
  const role = await ok(create({ permissions: ['jobs:*'] }));
  expect(await outcome(kw.admin.delete('/permissions/jobs:run'))).toBe('409 in_use');
  await ok(kw.admin.delete(`/roles/${role.id}`));
  expect(await outcome(kw.admin.delete('/permissions/jobs%3Arun'))).toBe('204');
  expect(await outcome(kw.admin.post('/authz/check', { permission: 'jobs:run' }))).toBe('400 invalid_input');
  expect(await outcome(kw.admin.delete('/permissions/users:read'))).toBe('409 built_in');
});
