import { describe, expect, test } from '@jest/globals';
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
import { ok, outcome } from '../support/client.js';
import { PASSWORD, unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const DEAD = '401 invalid_credential';
const EXCEEDS = '403 exceeds_own_access';

describe('users', () => {
  const kw = useKeyward();
  const create = (fields: object = {}) => kw.admin.post('/users', { username: unique('user'), ...fields });
  const edit = (id: string, fields: object) => kw.admin.patch(`/users/${id}`, fields);

  test('are made, read, changed and deleted, and the log has it without the password', async () => {
    const email = uniqueEmail();
    const { status, data: user } = await create({
      username: ' Ada ',
      email,
      name: 'Ada L.',
      password: PASSWORD,
    });
    expect([status, user]).toMatchObject([
      201,
      { username: 'Ada', email, role: 'member', has_password: true, email_verified: false },
    ]);
    expect(await ok(kw.admin.get(`/users/${user.id}`))).toEqual(user);
    expect(await ok(edit(user.id, { username: 'Countess', name: null }))).toEqual({
      ...user,
      username: 'Countess',
      name: null,
    });
    expect([await login(kw, 'Ada'), await login(kw, 'countess')]).toEqual([DEAD, '200']);
    expect(await outcome(kw.admin.delete(`/users/${user.id}`))).toBe('204');
    for (const id of [user.id, 'nonsense'])
      expect(await outcome(kw.admin.get(`/users/${id}`))).toBe('404 not_found');
    expect(await actionsOn(kw, user.id)).toEqual(['user.create', 'user.update', 'auth.login', 'user.delete']);
    expect(JSON.stringify([user, await kw.audit('instance')])).not.toMatch(/Correct-Horse|\$2b\$/);
  });

  test.each([
    [{ username: '  ' }, 'username'],
    [{ username: 'x'.repeat(201) }, 'username'],
    [{ username: 'two\nlines' }, 'username'],
    [{ email: 'nobody' }, 'email'],
    [{ role: 'emperor' }, 'role'],
    [{ role: 'org:owner' }, 'role'],
    [{ password_hash: 'x' }, 'password_hash'],
  ])('bad input %# names its field and makes nobody', async (fields, field) => {
    const { status, body } = await create({ username: 'refused', ...fields });
    expect([status, body.errors[0].field]).toEqual([400, field]);
    expect(await ok(kw.admin.get('/users?q=refused'))).toEqual([]);
  });

  test("a name or email is one user's, in any spelling and in either field", async () => {
    const [email, other] = [uniqueEmail(), await ok(create())];
    await ok(create({ username: 'René', email }));
    for (const fields of [{ username: 'RENE\u0301' }, { email: email.toUpperCase() }, { username: email }]) {
      expect(await outcome(create(fields))).toBe('409 already_exists');
      expect(await outcome(edit(other.id, fields))).toBe('409 already_exists');
    }
    const twins = await Promise.all([1, 2, 3].map(() => outcome(create({ username: 'twin' }))));
    expect(tally(twins)).toEqual({ 201: 1, '409 already_exists': 2 });
  });

  test('the list searches, filters and pages', async () => {
    const made = [];
    for (const fields of [
      { username: 'a 100%_x' },
      { username: 'b', name: 'Ms 100%_X' },
      { username: 'c 100ab' },
    ])
      made.push(await ok(create(fields)));
    await ok(edit(made[1].id, { disabled: true }));
    const search = `/users?q=${encodeURIComponent('100%_x')}`;
    const first = await kw.admin.get(`${search}&limit=1`);
    const second = await kw.admin.get(`${search}&limit=1&cursor=${first.body.next_cursor}`);
    expect([first.data[0].id, second.data[0].id, second.body.next_cursor]).toEqual([
      made[0].id,
      made[1].id,
      null,
    ]);
    expect(await ok(kw.admin.get(`${search}&status=disabled`))).toMatchObject([{ id: made[1].id }]);
  });

  test('a new role holds from the next request', async () => {
    const { id, client } = await kw.user();
    for (const [role, expected] of [
      ['viewer', '200'],
      ['member', '403 forbidden'],
    ]) {
      expect((await ok(edit(id, { role }))).role).toBe(role);
      expect(await outcome(client.get('/users'))).toBe(expected);
    }
  });

  test('disabling ends sessions for good, and enabling lets the user sign in again', async () => {
    const { id, username, client } = await kw.user();
    await ok(client.get('/auth/me'));
    await ok(edit(id, { disabled: true }));
    expect([await outcome(client.get('/auth/me')), await login(kw, username)]).toEqual([DEAD, DEAD]);
    await ok(edit(id, { disabled: false }));
    expect([await outcome(client.get('/auth/me')), await login(kw, username)]).toEqual([DEAD, '200']);
  });

  test('a password that an admin sets ends sessions and lifts the lock', async () => {
    const { id, username, client } = await kw.user();
    await failLogins(kw, username, 5);
    await ok(edit(id, { password: NEW_PASSWORD }));
    expect([await outcome(client.get('/auth/me')), await login(kw, username, NEW_PASSWORD)]).toEqual([
      DEAD,
      '200',
    ]);
  });

  test('only an instance admin marks an email as verified, and a change clears that', async () => {
    const helpdesk = (await userWith(kw, 'users:write')).client;
    const { id, email } = await ok(create({ email: uniqueEmail() }));
    const verified = { email: uniqueEmail(), email_verified: true };
    expect(await outcome(helpdesk.patch(`/users/${id}`, verified))).toBe('403 forbidden');
    expect(await outcome(helpdesk.post('/users', { username: unique('user'), ...verified }))).toBe(
      '403 forbidden',
    );
    expect((await ok(edit(id, { email_verified: true }))).email_verified).toBe(true);
    expect((await ok(edit(id, { email: email.toUpperCase() }))).email_verified).toBe(true);
    expect((await ok(edit(id, { email: uniqueEmail() }))).email_verified).toBe(false);
  });

  test('nobody gives a role that they lack, or acts on a user who holds more', async () => {
    const { id, client } = await userWith(kw, 'users:write', 'users:delete');
    const owner = await kw.user({ orgs: { [(await kw.org()).id]: 'org:owner' } });
    const attempts = [
      client.post('/users', { username: unique('user'), role: 'viewer' }),
      client.patch(`/users/${id}`, { role: 'admin' }),
      client.patch(`/users/${owner.id}`, { password: NEW_PASSWORD }),
      client.post(`/users/${owner.id}/unlock`),
      client.delete(`/users/${owner.id}`),
    ];
    expect(tally(await Promise.all(attempts.map(outcome)))).toEqual({ [EXCEEDS]: 5 });
    expect(await outcome(client.delete(`/users/${(await ok(create())).id}`))).toBe('204');
  });

  test('a token cannot change how its own user signs in', async () => {
    const { id, client } = await userWith(kw, 'users:write');
    const token = (await tokenOf(kw, client, 'users:write')).client;
    for (const fields of [{ password: NEW_PASSWORD }, { email: uniqueEmail() }, { totp_required: false }])
      expect(await outcome(token.patch(`/users/${id}`, fields))).toBe('403 sign_in_required');
    expect(await outcome(token.patch(`/users/${id}`, { name: 'Renamed' }))).toBe('200');
  });
});

describe('somebody stays in charge', () => {
  const KEY = 'configured-admin-key-0123456789';
  const kw = useKeyward({ KEYWARD_ADMIN_API_KEY: KEY });

  test('the last admin is not demoted, disabled or deleted', async () => {
    const path = `/users/${kw.adminId}`;
    for (const fields of [{ role: 'editor' }, { disabled: true }])
      expect(await outcome(kw.admin.patch(path, fields))).toBe('409 last_admin');
    expect(await outcome(kw.admin.delete(path))).toMatch(/^409 last_/);
  });

  test('a last owner is not deleted, but an admin may disable them', async () => {
    const org = await kw.org();
    const { id } = await kw.user({ orgs: { [org.id]: 'org:owner' } });
    await ok(kw.admin.delete(`/organizations/${org.id}/members/${kw.adminId}`));
    expect(await outcome(kw.admin.delete(`/users/${id}`))).toBe('409 last_owner');
    expect(await outcome(kw.admin.patch(`/users/${id}`, { disabled: true }))).toBe('200');
  });

  test('of two admins who are demoted at once, one stays', async () => {
    const ids = [kw.adminId, (await kw.user({ role: 'admin' })).id];
    const outcomes = await Promise.all(
      ids.map((id) => outcome(kw.as(KEY).patch(`/users/${id}`, { role: 'member' }))),
    );
    expect(tally(outcomes)).toEqual({ 200: 1, '409 last_admin': 1 });
  });
});
