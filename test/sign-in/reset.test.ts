import { expect, test } from '@jest/globals';
import { DAY } from '../../src/core/clock.js';
import {
  actionsOn,
  failLogins,
  login,
  NEW_PASSWORD,
  tally,
  tokenOf,
  uniqueEmail,
  userWith,
} from '../support/accounts.js';
import { type Client, ok, outcome } from '../support/client.js';
import { PASSWORD } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
const DEAD = '400 invalid_link';

const linkFor = (id: string, by: Client = kw.admin) => ok(by.post(`/users/${id}/reset-link`));
const reset = (secret: string, new_password = NEW_PASSWORD) =>
  outcome(kw.anonymous.post('/auth/password/reset', { secret, new_password }));

test('a link sets the password, lifts the lock and ends every session', async () => {
  const { id, username, client } = await kw.user({ email: uniqueEmail() });
  await failLogins(kw, username, 5);
  const { secret, link, mailed } = await linkFor(id);
  expect([link, mailed]).toEqual([`${kw.url}/admin/reset-password#secret=${secret}`, false]);
  expect(
    JSON.stringify([await kw.sql('SELECT * FROM password_resets'), await kw.audit('instance')]),
  ).not.toContain(secret);
  expect(await reset(secret, 'weak')).toBe('400 invalid_input');
  expect(await reset(secret)).toBe('200');
  expect(await outcome(client.get('/auth/me'))).toBe('401 invalid_credential');
  expect([await login(kw, username), await login(kw, username, NEW_PASSWORD)]).toEqual([
    '401 invalid_credential',
    '200',
  ]);
  expect((await ok(kw.admin.get(`/users/${id}`))).email_verified).toBe(false);
  expect(await actionsOn(kw, id)).toEqual(expect.arrayContaining(['user.reset_link', 'user.reset_password']));
});

test('it never lifts a disable', async () => {
  const { id, username } = await kw.user();
  await ok(kw.admin.patch(`/users/${id}`, { disabled: true }));
  expect(await reset((await linkFor(id)).secret)).toBe('200');
  expect(await login(kw, username, NEW_PASSWORD)).toBe('401 invalid_credential');
});

test('of five uses at once, one works', async () => {
  const { secret } = await linkFor((await kw.user()).id);
  expect(tally(await Promise.all([1, 2, 3, 4, 5].map(() => reset(secret))))).toEqual({ 200: 1, [DEAD]: 4 });
});

test.each<[string, (user: { id: string; client: Client }) => unknown]>([
  ['a day', () => kw.advance(DAY)],
  ['a newer link', ({ id }) => linkFor(id)],
  [
    'a new password',
    ({ client }) =>
      ok(client.put('/auth/password', { current_password: PASSWORD, new_password: NEW_PASSWORD })),
  ],
  ['a new email', ({ id }) => ok(kw.admin.patch(`/users/${id}`, { email: uniqueEmail() }))],
  ['deleting the user', ({ id }) => ok(kw.admin.delete(`/users/${id}`))],
])('%s ends it', async (_, end) => {
  const user = await kw.user();
  const { secret } = await linkFor(user.id);
  await end(user);
  expect(await reset(secret)).toBe(DEAD);
});

test('nobody gets one for a user who holds more, in any organization', async () => {
  const { client } = await userWith(kw, 'users:write');
  const owner = await kw.user({ orgs: { [(await kw.org()).id]: 'org:owner' } });
  for (const id of [kw.adminId, owner.id])
    expect(await outcome(client.post(`/users/${id}/reset-link`))).toBe('403 exceeds_own_access');
});

test('it stops working once the user holds more than its maker, or the maker may no longer make one', async () => {
  const helpdesk = await userWith(kw, 'users:write');
  const [plain, promoted, late] = [await kw.user(), await kw.user(), await kw.user()];
  const links = await Promise.all([plain, promoted, late].map(({ id }) => linkFor(id, helpdesk.client)));
  await ok(kw.admin.patch(`/users/${promoted.id}`, { role: 'admin' }));
  expect([await reset(links[0].secret), await reset(links[1].secret)]).toEqual(['200', DEAD]);
  await ok(kw.admin.patch(`/users/${helpdesk.id}`, { role: 'member' }));
  expect(await reset(links[2].secret)).toBe(DEAD);
});

test("a token gets none for its own user, and another's ends with the token", async () => {
  const helpdesk = await userWith(kw, 'users:write');
  const token = await tokenOf(kw, helpdesk.client, 'users:write');
  expect(await outcome(token.client.post(`/users/${helpdesk.id}/reset-link`))).toBe('403 sign_in_required');
  const [used, kept] = [
    await linkFor((await kw.user()).id, token.client),
    await linkFor((await kw.user()).id, token.client),
  ];
  expect(await reset(used.secret)).toBe('200');
  await ok(helpdesk.client.delete(`/settings/personal-access-tokens/${token.id}`));
  expect(await reset(kept.secret)).toBe(DEAD);
});

test('without mail, "forgot" says so and makes no link', async () => {
  const email = uniqueEmail();
  const { id } = await kw.user({ email });
  expect(await ok(kw.anonymous.post('/auth/password/forgot', { email }))).toEqual({ mail_enabled: false });
  expect(await kw.sql('SELECT * FROM password_resets WHERE user_id = :id', { id })).toEqual([]);
});

test('a link made with the configured admin key works until the key is changed', async () => {
  const key = 'configured-admin-key-0123456789';
  await kw.restart({ KEYWARD_ADMIN_API_KEY: key });
  const [used, kept] = [
    await linkFor((await kw.user()).id, kw.as(key)),
    await linkFor((await kw.user()).id, kw.as(key)),
  ];
  expect(await reset(used.secret)).toBe('200');
  await kw.restart({ KEYWARD_ADMIN_API_KEY: `${key}-new` });
  expect(await reset(kept.secret)).toBe(DEAD);
});
