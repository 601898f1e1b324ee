import { describe, expect, jest, test } from '@jest/globals';
import bcrypt from 'bcrypt';
import { MINUTE } from '../../src/core/clock.js';
import {
  actionsOn,
  failLogins,
  login,
  NEW_PASSWORD,
  tally,
  uniqueEmail,
  withSettings,
  WRONG_PASSWORD,
} from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { PASSWORD, unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const WRONG = '401 invalid_credential';
const LOCKED = '423 account_locked';

describe('the lockout', () => {
  const kw = useKeyward();

  test('five wrong passwords lock password sign-in, and nothing else, for 15 minutes', async () => {
    const { id, username, client } = await kw.user();
    expect(tally(await failLogins(kw, username, 5))).toEqual({ [WRONG]: 5 });
    const reply = await kw.anonymous.post('/auth/login', { username, password: PASSWORD });
    expect(reply.status).toBe(423);
    expect(Number(reply.headers.get('retry-after'))).toBeGreaterThan(14 * 60);
    expect(await outcome(client.get('/auth/me'))).toBe('200');
    expect(await ok(kw.admin.get(`/users?status=locked&q=${username}`))).toMatchObject([{ id }]);
    expect(await actionsOn(kw, id)).toContain('user.lock');
    kw.advance(14 * MINUTE);
    expect(await login(kw, username)).toBe(LOCKED);
    kw.advance(MINUTE);
    expect(await failLogins(kw, username, 1)).toEqual([WRONG]);
    expect(await login(kw, username)).toBe('200');
  });

  test('a success resets the count', async () => {
    const { username } = await kw.user();
    for (let round = 0; round < 2; round++) {
      await failLogins(kw, username, 4);
      expect(await login(kw, username)).toBe('200');
    }
  });

  test('every spelling of a name, and the email, share one count', async () => {
    const email = uniqueEmail();
    const { username } = await kw.user({ email });
    for (const name of [username, username.toUpperCase(), ` ${username} `, email, email.toUpperCase()])
      await failLogins(kw, name, 1);
    expect(await login(kw, username)).toBe(LOCKED);
  });

  test.each(['a known', 'an unknown'])(
    'of twenty wrong passwords at once for %s name, five are judged',
    async (which) => {
      const username = which === 'a known' ? (await kw.user()).username : unique('nobody');
      const outcomes = await Promise.all(
        Array.from({ length: 20 }, () => login(kw, username, WRONG_PASSWORD)),
      );
      expect(tally(outcomes)).toEqual({ [WRONG]: 5, [LOCKED]: 15 });
    },
  );

  test('unknown, disabled and passwordless accounts answer as a known one does, after the same work', async () => {
    const disabled = await kw.user();
    await ok(kw.admin.patch(`/users/${disabled.id}`, { disabled: true }));
    const passwordless = await ok(kw.admin.post('/users', { username: unique('user') }));
    const known = await kw.user();
    const compare = jest.spyOn(bcrypt, 'compare');
    const story = async (username: string, password: string) => {
      compare.mockClear();
      const answers = [];
      for (let count = 0; count < 6; count++) {
        const { body } = await kw.anonymous.post('/auth/login', { username, password });
        answers.push({ ...body, request_id: null });
      }
      return { answers, costs: compare.mock.calls.map(([, hash]) => bcrypt.getRounds(hash)) };
    };
    const expected = await story(known.username, WRONG_PASSWORD);
    expect(expected.costs).toEqual([10, 10, 10, 10, 10]);
    for (const username of [unique('nobody'), disabled.username, passwordless.username])
      expect(await story(username, PASSWORD)).toEqual(expected);
    compare.mockRestore();
  });

  test('an admin lifts a lock, which a restart does not', async () => {
    const { id, username } = await kw.user();
    await failLogins(kw, username, 5);
    await kw.restart();
    expect(await login(kw, username)).toBe(LOCKED);
    expect(await ok(kw.admin.post(`/users/${id}/unlock`))).toMatchObject({ locked_until: null });
    expect(await login(kw, username)).toBe('200');
    expect(await actionsOn(kw, id)).toContain('user.unlock');
  });

  test('the number of attempts and the minutes follow the settings', () =>
    withSettings(kw, { lockout_attempts: 2, lockout_minutes: 60 }, async () => {
      const { username } = await kw.user();
      expect(await failLogins(kw, username, 3)).toEqual([WRONG, WRONG, LOCKED]);
      kw.advance(59 * MINUTE);
      expect(await login(kw, username)).toBe(LOCKED);
      kw.advance(MINUTE);
      expect(await login(kw, username)).toBe('200');
    }));

  test('a wrong current password counts too', async () => {
    const { client, username } = await kw.user();
    const change = (current_password: string) =>
      outcome(client.put('/auth/password', { current_password, new_password: NEW_PASSWORD }));
    for (let count = 0; count < 5; count++) expect(await change(WRONG_PASSWORD)).toBe('400 invalid_input');
    expect([await change(PASSWORD), await login(kw, username)]).toEqual([LOCKED, LOCKED]);
  });
});

describe('the limit for each address', () => {
  const kw = useKeyward({ KEYWARD_LOGIN_RATE_LIMIT: '3', KEYWARD_TRUST_PROXY: '127.0.0.1' });
  const from = (address: string) => kw.anonymous.with({ 'x-forwarded-for': address });
  const admin = { username: 'admin', password: PASSWORD };

  test('counts password attempts over all names, and spares other addresses', async () => {
    const client = from('192.0.2.1');
    for (let count = 0; count < 3; count++)
      expect(await outcome(client.post('/auth/login', { ...admin, username: unique('nobody') }))).toBe(WRONG);
    const reply = await client.post('/auth/login', admin);
    expect([reply.status, reply.headers.has('retry-after')]).toEqual([429, true]);
    expect(await outcome(from('192.0.2.2').post('/auth/login', admin))).toBe('200');
  });

  test('counts only the key exchanges that fail', async () => {
    const { secret } = await kw.key({ role: 'org:viewer' });
    const exchange = (api_key: string) => outcome(from('192.0.2.3').post('/auth/token', { api_key }));
    for (let count = 0; count < 5; count++) expect(await exchange(secret)).toBe('200');
    for (let count = 0; count < 3; count++) expect(await exchange(unique('wrong'))).toBe(WRONG);
    expect(await exchange(secret)).toBe('429 rate_limited');
  });

  test('counts requests for a reset link', async () => {
    const forgot = () => outcome(from('192.0.2.4').post('/auth/password/forgot', { email: uniqueEmail() }));
    expect([await forgot(), await forgot(), await forgot(), await forgot()]).toEqual([
      '200',
      '200',
      '200',
      '429 rate_limited',
    ]);
  });
});
