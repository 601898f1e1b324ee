import { expect, test } from '@jest/globals';
import { ok, outcome } from '../support/client.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();

/** An organization whose chain has at least six events. */
async function chain() {
  const { id } = await kw.org();
  for (let count = 0; count < 5; count++) await kw.key({ org_id: id });
  const verify = (query = '') => ok(kw.admin.get(`/audit/verify?org_id=${id}${query}`));
  const tamper = (statement: string) => kw.sql(`${statement} AND chain = :id`, { id });
  return { id, verify, tamper, ...(await verify()) };
}

test.each([
  "action = 'user.create'",
  "outcome = 'denied'",
  "actor_name = 'somebody else'",
  'actor_id = NULL',
  'at = at - 1',
  'count = 2',
  "changes = '{}'",
  "ip = '192.0.2.1'",
  "target_id = 'another'",
])('verification names an event that was edited with %s', async (edit) => {
  const { verify, tamper, valid } = await chain();
  expect(valid).toBe(true);
  await tamper(`UPDATE audit_events SET ${edit} WHERE seq = 4`);
  expect(await verify()).toMatchObject({ valid: false, first_bad_seq: 4, events: 3 });
});

test.each([1, 4])('verification names removed event %i', async (seq) => {
  const { verify, tamper } = await chain();
  await tamper(`DELETE FROM audit_events WHERE seq = ${seq}`);
  expect(await verify()).toMatchObject({ valid: false, first_bad_seq: seq });
});

test('verification names the first of two events that changed places', async () => {
  const { verify, tamper } = await chain();
  for (const [from, to] of [
    [3, 99],
    [4, 3],
    [99, 4],
  ])
    await tamper(`UPDATE audit_events SET seq = ${to} WHERE seq = ${from}`);
  expect(await verify()).toMatchObject({ valid: false, first_bad_seq: 3 });
});

test('a cut tail shows, also after later events', async () => {
  const { id, verify, tamper } = await chain();
  await tamper('DELETE FROM audit_events WHERE seq > 4');
  expect(await verify()).toMatchObject({ valid: false, first_bad_seq: 5 });
  await kw.key({ org_id: id });
  expect(await verify()).toMatchObject({ valid: false, first_bad_seq: 5 });
});

test('a chain that was rolled back whole shows against an earlier head', async () => {
  const { id, verify, tamper, events } = await chain();
  const [ends] = await kw.sql('SELECT * FROM audit_chains WHERE chain = :id', { id });
  await kw.key({ org_id: id });
  const { head } = await verify();
  await tamper(`DELETE FROM audit_events WHERE seq > ${events}`);
  await kw.sql('UPDATE audit_chains SET seq = :seq, hash = :hash, mac = :mac WHERE chain = :chain', ends);
  expect(await verify()).toMatchObject({ valid: true });
  expect(await verify(`&head=${head}`)).toMatchObject({ valid: false, first_bad_seq: events + 1 });
  await kw.key({ org_id: id });
  expect(await verify(`&head=${head}`)).toMatchObject({ valid: false, first_bad_seq: events + 1 });
});

test('an earlier head passes while the chain only grows', async () => {
  const { id, verify, head, events } = await chain();
  await kw.key({ org_id: id });
  expect(await verify(`&head=${head}`)).toMatchObject({ valid: true, events: events + 1 });
});

test('an event says who did what, from where, and what changed', async () => {
  const { id } = await kw.org();
  const key = await kw.key({ org_id: id, name: 'before' });
  const { headers } = await kw.admin.patch(`/settings/api-keys/${key.id}`, { name: 'after' });
  expect(await kw.audit(id, { action: 'api_key.update' })).toMatchObject([
    {
      outcome: 'success',
      actor: { id: kw.adminId, type: 'user', name: 'admin' },
      on_behalf_of: null,
      target: { type: 'api_key', id: key.id },
      changes: { before: { name: 'before' }, after: { name: 'after' } },
      ip: '127.0.0.1',
      request_id: headers.get('x-request-id'),
    },
  ]);
});

test('filters narrow the list, which is newest first', async () => {
  const { id } = await kw.org();
  const key = await kw.key({ org_id: id, role: 'org:admin' });
  kw.advance(3_600_000);
  await ok(key.client.post('/roles', { name: 'by-key', permissions: [] }));
  await key.client.get('/users');
  const actions = async (filters: Record<string, string>) =>
    (await kw.audit(id, filters)).map(({ action }) => action);
  expect(await actions({ actor_id: key.id })).toEqual(['request.refuse', 'role.create']);
  expect(await actions({ outcome: 'denied' })).toEqual(['request.refuse']);
  expect(await actions({ target_id: key.id })).toEqual(['api_key.create']);
  expect(await actions({ action: 'role.*', from: kw.after(-60_000) })).toEqual(['role.create']);
  expect(await actions({ action: 'role.*', to: kw.after(-60_000) })).toEqual([]);
});

test('a flood of refusals is folded into counts', async () => {
  const { id } = await kw.org();
  const { client } = await kw.key({ org_id: id });
  for (let sent = 0; sent < 300; sent += 20)
    await Promise.all(Array.from({ length: 20 }, () => client.get('/roles')));
  const events = await kw.audit(id, { outcome: 'denied' });
  expect(events.length).toBeLessThan(10);
  expect(events.reduce((sum, { count }) => sum + count, 0)).toBe(300);
});

test('a flood of refusals that all differ is bounded too, and hides nobody else', async () => {
  const { id } = await kw.org();
  const { client } = await kw.key({ org_id: id });
  for (let batch = 0; batch < 20; batch++) {
    const checks = Array.from({ length: 100 }, (_, index) => ({
      permission: 'catalog:read',
      resource: `a/${batch}-${index}`,
    }));
    await ok(client.post('/authz/check-many', { checks }));
  }
  await kw.audit(id);
  const [{ events, refusals }] = await kw.sql(
    "SELECT COUNT(*) AS events, SUM(count) AS refusals FROM audit_events WHERE chain = :id AND outcome = 'denied'",
    { id },
  );
  expect(Number(refusals)).toBe(2000);
  expect(events).toBeLessThan(250);
  const quiet = await kw.key({ org_id: id });
  await quiet.client.get('/roles');
  expect(await kw.audit(id, { actor_id: quiet.id })).toMatchObject([
    { target: { name: 'GET /api/v1/roles' } },
  ]);
});

test("an organization's history outlives it, for instance admins", async () => {
  const { id, verify } = await chain();
  const owner = await kw.user({ orgs: { [id]: 'org:owner' } });
  await ok(owner.client.delete(`/organizations/${id}`));
  expect((await kw.audit(id))[0].action).toBe('organization.delete');
  expect(await verify()).toMatchObject({ valid: true });
  expect(await outcome(owner.client.get(`/audit?org_id=${id}`))).toBe('404 not_found');
});
