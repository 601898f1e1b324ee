import { describe, expect, test } from '@jest/globals';
import { actionsOn, login, NEW_PASSWORD, tokenOf, uniqueEmail, withSettings } from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { PASSWORD, unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
const WRONG = '401 invalid_credential';

const create = (password: string, username = unique('user')) =>
  kw.admin.post('/users', { username, password });

describe('signing in', () => {
  test('a username or email matches in any case, Unicode form and spacing', async () => {
    const email = uniqueEmail();
    const { id } = await kw.user({ username: 'Zoë Straße', email });
    const names = [
      { username: ' ZOE\u0308 STRASSE ' },
      { username: 'Ｚoë straße' },
      { username: email },
      { email: ` ${email.toUpperCase()}` },
    ];
    for (const name of names) {
      const { body } = await kw.anonymous.post('/auth/token', { ...name, password: PASSWORD });
      expect(body.user).toEqual({ id, username: 'Zoë Straße', email, role: 'member' });
    }
  });

  test.each([
    [{}, 'username'],
    [{ username: 'admin' }, 'password'],
    [{ username: ['admin'], password: PASSWORD }, 'username'],
    [{ username: 'admin', password: 'x'.repeat(257) }, 'password'],
    [{ username: 'admin', password: `${PASSWORD}\0` }, 'password'],
    [{ username: 'admin', password: PASSWORD, api_key: 'key' }, 'api_key'],
  ])('bad input %# names its field', async (body, field) => {
    const reply = await kw.anonymous.post('/auth/login', body);
    expect([reply.status, reply.body.errors[0].field]).toEqual([400, field]);
  });

  test("it starts in the organization that is named, if that is one of the user's", async () => {
    const [own, other] = [await kw.org(), await kw.org()];
    const { username } = await kw.user({ orgs: { [kw.defaultOrgId]: 'org:member', [own.id]: 'org:member' } });
    const signedIn = await ok(
      kw.anonymous.post('/auth/login', { username, password: PASSWORD, org_id: own.id }),
    );
    expect(signedIn.tenant_id).toBe(own.id);
    expect(await login(kw, username, PASSWORD, { org_id: other.id })).toBe('404 not_found');
  });
});

describe('a password', () => {
  test.each([
    ['Short-1', '10 characters or more', { password_min_length: 8 }, 'Short-12'],
    ['lower-case-1', 'an upper-case letter', { password_require_uppercase: false }, 'lower-case-1'],
    ['UPPER-CASE-1', 'a lower-case letter', { password_require_lowercase: false }, 'UPPER-CASE-1'],
    ['No-Digits-Here', 'a digit', { password_require_digit: false }, 'No-Digits-Here'],
    ['NoSpecial123', 'a special character', { password_require_special: false }, 'NoSpecial123'],
  ])('%s lacks %s, until the setting changes', async (password, lack, setting, allowed) => {
    expect((await create(password)).body.errors).toEqual([
      { field: 'password', message: `must have ${lack}` },
    ]);
    await withSettings(kw, setting, async () => expect(await outcome(create(allowed))).toBe('201'));
  });

  test('is measured in characters, of any script', async () => {
    expect(await outcome(create('Aa1😀😀😀😀'))).toBe('400 invalid_input');
    expect(await outcome(create('Пароль-дома-1'))).toBe('201');
    expect(await outcome(create(`Aa1${'😀'.repeat(253)}`))).toBe('201');
    expect(await outcome(create(`Aa1-${'x'.repeat(253)}`))).toBe('400 invalid_input');
  });

  test('counts past its 72nd byte', async () => {
    const start = `Aa1-${'x'.repeat(68)}`;
    const { username } = await ok(create(`${start}tail`));
    expect([await login(kw, username, start), await login(kw, username, `${start}fail`)]).toEqual([
      WRONG,
      WRONG,
    ]);
    expect(await login(kw, username, `${start}tail`)).toBe('200');
  });

  test('matches in any Unicode form, but keeps its case and its spaces', async () => {
    const password = ' Crème-Brûlée-1 ';
    const { username } = await ok(create(password));
    expect(await login(kw, username, password.normalize('NFD'))).toBe('200');
    expect(await login(kw, username, password.replace('1', '１'))).toBe('200');
    expect(await login(kw, username, password.trim())).toBe(WRONG);
    expect(await login(kw, username, password.toLowerCase())).toBe(WRONG);
  });

  test('is hashed again at sign-in once the cost has risen, which ends no session', async () => {
    const { id, username, client } = await kw.user();
    const stored = async () =>
      (await kw.sql('SELECT password_hash FROM users WHERE id = :id', { id }))[0].password_hash;
    expect(await stored()).toContain('$2b$10$');
    await kw.restart({ KEYWARD_BCRYPT_COST: '11' });
    expect(await Promise.all([login(kw, username), login(kw, username)])).toEqual(['200', '200']);
    expect(await stored()).toContain('$2b$11$');
    await kw.restart({ KEYWARD_BCRYPT_COST: '10' });
    expect([await login(kw, username), await outcome(client.get('/auth/me'))]).toEqual(['200', '200']);
    expect(await stored()).toContain('$2b$11$');
  });
});

describe('changing the password', () => {
  const change = { current_password: PASSWORD, new_password: NEW_PASSWORD };

  test("ends the user's other sessions, and keeps this one", async () => {
    const { id, username, client } = await kw.user();
    const other = await kw.signIn(username);
    expect(await outcome(other.client.get('/auth/me'))).toBe('200');
    await ok(client.put('/auth/password', change));
    expect(await outcome(client.get('/auth/me'))).toBe('200');
    expect(await outcome(other.client.get('/auth/me'))).toBe(WRONG);
    expect(await outcome(kw.as(other.refresh_token).post('/auth/refresh'))).toBe(WRONG);
    expect([await login(kw, username), await login(kw, username, NEW_PASSWORD)]).toEqual([WRONG, '200']);
    expect(await actionsOn(kw, id)).toContain('user.change_password');
    expect(JSON.stringify(await kw.audit('instance'))).not.toContain(NEW_PASSWORD);
  });

  test('needs the current one, a good new one and a real sign-in', async () => {
    const { username, client } = await kw.user({ role: 'admin' });
    const fieldOf = async (fields: object) =>
      (await client.put('/auth/password', { ...change, ...fields })).body.errors[0].field;
    expect(await fieldOf({ current_password: NEW_PASSWORD })).toBe('current_password');
    expect(await fieldOf({ new_password: 'weak' })).toBe('new_password');
    const token = await tokenOf(kw, client, 'users:write');
    expect(await outcome(token.client.put('/auth/password', change))).toBe('403 sign_in_required');
    expect(await login(kw, username)).toBe('200');
  });

  test('of two changes at once, one stands', async () => {
    const { client, username } = await kw.user();
    const passwords = [NEW_PASSWORD, 'Another-Horse-1'];
    const outcomes = await Promise.all(
      passwords.map((new_password) => outcome(client.put('/auth/password', { ...change, new_password }))),
    );
    expect(outcomes.toSorted()).toEqual(['200', '400 invalid_input']);
    expect(await login(kw, username, passwords[outcomes.indexOf('200')])).toBe('200');
  });
});
