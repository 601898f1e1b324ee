import { describe, expect, test } from '@jest/globals';
import { tally } from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { Fixtures, PASSWORD, reasonOf } from '../support/fixtures.js';
import { expectChainsValid, underLoad, useSite } from '../support/site.js';
import { POSTGRES } from '../support/storage.js';

const site = useSite();

test('three instances started at once on an empty database migrate once, and make one admin', async () => {
  const servers = await Promise.all([1, 2, 3].map(() => site.spawn({ KEYWARD_ADMIN_PASSWORD: '' })));
  const passwords = servers.flatMap(({ output }) => /Password: (\S+)/.exec(output)?.[1] ?? []);
  expect(passwords).toHaveLength(1);
  for (const { url } of servers) {
    const kw = await new Fixtures().connect(url, passwords[0]);
    expect(await ok(kw.admin.get('/users'))).toHaveLength(1);
    expect(await ok(kw.admin.get('/organizations'))).toHaveLength(1);
    await expectChainsValid(kw);
  }
  const names = (await site.query('SELECT name FROM migrations')).map(({ name }) => name);
  expect(names).toEqual([...new Set(names)]);
}, 120_000);

test('1,000 rounds of revoking on one instance and using on another, under load, accept nothing stale', async () => {
  const pair = await Promise.all([site.serve(), site.serve()]);
  await pair[0].declare('runs:create');
  const question = { permission: 'runs:create' };
  const steady = await pair[0].key({ permissions: ['runs:create'] });
  const lanes = [0, 1, 2, 3];
  // The load asks with the very keys that are being revoked, so that cache fills race the evictions.
  const current = lanes.map(() => steady.secret);
  const stop = underLoad(8, async (client) => {
    const kw = pair[(client + 1) % 2];
    if (client >= 4) return expect(await reasonOf(kw.as(steady.secret), question)).toBe('granted');
    expect([200, 401]).toContain((await kw.as(current[client]).post('/authz/check', question)).status);
  });

  const after: string[] = [];
  await Promise.all(
    lanes.map(async (lane) => {
      const [here, there] = [pair[lane % 2], pair[(lane + 1) % 2]];
      for (let round = 0; round < 250; round++) {
        const key = await here.key({ permissions: ['runs:create'] });
        current[lane] = key.secret;
        // Every other key is cached for certain; the rest only by the load.
        if (round % 2 === 0) expect(await reasonOf(there.as(key.secret), question)).toBe('granted');
        await ok(here.admin.delete(`/settings/api-keys/${key.id}`));
        after.push(await outcome(there.as(key.secret).post('/authz/check', question)));
      }
    }),
  ).finally(async () => expect(await stop()).toBeGreaterThan(1000));
  expect(tally(after)).toEqual({ '401 invalid_credential': 1000 });
  await expectChainsValid(pair[0]);
}, 600_000);

test('a logout, a role change and a disable on one instance hold on another at once', async () => {
  const [a, b] = await site.pair();
  const user = await a.user({ role: 'viewer' });
  const second = await b.signIn(user.username);
  const there = b.as(user.token);
  expect([await outcome(there.get('/users')), await outcome(second.client.get('/users'))]).toEqual([
    '200',
    '200',
  ]);
  await ok(a.as(second.token).post('/auth/logout'));
  expect(await outcome(second.client.get('/users'))).toBe('401 invalid_credential');
  await ok(a.admin.patch(`/users/${user.id}`, { role: 'member' }));
  expect(await outcome(there.get('/users'))).toBe('403 forbidden');
  await ok(a.admin.patch(`/users/${user.id}`, { disabled: true }));
  expect(await outcome(there.get('/auth/me'))).toBe('401 invalid_credential');
}, 120_000);

test('wrong passwords sent to two instances at once count towards one lockout', async () => {
  const pair = await site.pair();
  const { username } = await pair[0].user();
  const attempt = (index: number, password: string) =>
    outcome(pair[index % 2].anonymous.post('/auth/login', { username, password }));
  const outcomes = await Promise.all(Array.from({ length: 12 }, (_, index) => attempt(index, 'wrong')));
  expect(tally(outcomes)).toEqual({ '401 invalid_credential': 5, '423 account_locked': 7 });
  for (const index of [0, 1]) expect(await attempt(index, PASSWORD)).toBe('423 account_locked');
}, 120_000);

(POSTGRES ? describe : describe.skip)('on PostgreSQL (needs KEYWARD_TEST_DATABASE_URL)', () => {
  test("a key's rate limit counts across instances", async () => {
    const pair = await site.pair();
    const { secret } = await pair[0].key({ rate_limit: { limit: 10, window_seconds: 3600 } });
    const outcomes = await Promise.all(
      Array.from({ length: 30 }, (_, index) => outcome(pair[index % 2].as(secret).get('/auth/me'))),
    );
    expect(tally(outcomes)).toEqual({ '200': 10, '429 rate_limited': 20 });
  }, 120_000);

  test("an address's sign-in limit counts across instances", async () => {
    const settings = { KEYWARD_LOGIN_RATE_LIMIT: '4', KEYWARD_TRUST_PROXY: 'loopback' };
    const pair = await site.pair(settings);
    const outcomes = await Promise.all(
      Array.from({ length: 8 }, (_, index) => {
        const client = pair[index % 2].anonymous.with({ 'x-forwarded-for': '203.0.113.7' });
        return outcome(client.post('/auth/login', { username: `nobody-${index}`, password: 'wrong' }));
      }),
    );
    expect(tally(outcomes)).toEqual({ '401 invalid_credential': 4, '429 rate_limited': 4 });
  }, 120_000);
});
