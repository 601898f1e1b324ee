import { expect, test } from '@jest/globals';
import { ok, outcome } from '../support/client.js';
import { useKeyward } from '../support/keyward.js';

const ROOT_KEY = 'a-static-admin-key-for-tests';
const kw = useKeyward({ ADMIN_API_KEY: ROOT_KEY });

/** An organization whose only owners are the users returned. */
async function ownedBy(count: number) {
  const { id } = await ok(kw.as(ROOT_KEY).post('/organizations', { name: `Owned ${crypto.randomUUID()}` }));
  const owners = [];
  while (owners.length < count) owners.push(await kw.user({ orgs: { [id]: 'org:owner' } }));
  return { id, owners, member: (userId: string) => `/organizations/${id}/members/${userId}` };
}

test('the last admin is not demoted, disabled or deleted, and a disabled admin does not count', async () => {
  const spare = await kw.user({ role: 'admin' });
  await ok(kw.admin.patch(`/users/${spare.id}`, { disabled: true }));
  await kw.user({ orgs: { [kw.defaultOrgId]: 'org:owner' } });
  for (const client of [kw.admin, kw.as(ROOT_KEY)]) {
    expect(await outcome(client.patch(`/users/${kw.adminId}`, { role: 'editor' }))).toBe('409 last_admin');
    expect(await outcome(client.patch(`/users/${kw.adminId}`, { disabled: true }))).toBe('409 last_admin');
    expect(await outcome(client.delete(`/users/${kw.adminId}`))).toBe('409 last_admin');
  }
  expect(await ok(kw.admin.get(`/users/${kw.adminId}`))).toMatchObject({ role: 'admin', disabled: false });
});

test('the last owner is not demoted, removed or deleted, and an owning team does not count', async () => {
  const { id, owners, member } = await ownedBy(1);
  const owner = owners[0]!;
  const team = await ok(kw.admin.post('/teams', { name: 'owners', org_id: id }));
  await ok(kw.admin.post(`/organizations/${id}/members`, { subject_id: team.id, role: 'org:owner' }));
  await ok(kw.admin.post(`/teams/${team.id}/members`, { subject_id: owner.id }));
  expect(await outcome(owner.client.patch(member(owner.id), { roles: ['org:admin'] }))).toBe(
    '409 last_owner',
  );
  expect(await outcome(kw.admin.delete(member(owner.id)))).toBe('409 last_owner');
  expect(await outcome(kw.admin.delete(`/users/${owner.id}`))).toBe('409 last_owner');
});

test('an instance admin may disable the last owner, and the organization is flagged', async () => {
  const { id, owners } = await ownedBy(1);
  await ok(kw.admin.patch(`/users/${owners[0]!.id}`, { disabled: true }));
  expect((await ok(kw.admin.get(`/organizations/${id}`))).has_owner).toBe(false);
});

test('of two owners who demote each other at once, one stays', async () => {
  for (let round = 0; round < 5; round++) {
    const { id, owners, member } = await ownedBy(2);
    const replies = await Promise.all(
      owners.map((owner, index) =>
        outcome(owner.client.patch(member(owners[1 - index]!.id), { roles: ['org:member'] })),
      ),
    );
    expect(replies.sort()).toEqual(['200', expect.stringMatching(/^(409 last_owner|403 forbidden)$/)]);
    expect((await ok(kw.admin.get(`/organizations/${id}`))).has_owner).toBe(true);
  }
});

test('of two admins who are disabled at once, one stays', async () => {
  const second = await kw.user({ role: 'admin' });
  const replies = [second.id, kw.adminId].map((id) =>
    outcome(kw.as(ROOT_KEY).patch(`/users/${id}`, { disabled: true })),
  );
  expect((await Promise.all(replies)).sort()).toEqual(['200', '409 last_admin']);
});
