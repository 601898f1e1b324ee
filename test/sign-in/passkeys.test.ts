import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, jest, test } from '@jest/globals';
import fc from 'fast-check';
import { TOTP } from 'otpauth';
import { HOUR, MINUTE } from '../../src/core/clock.js';
import { CleanUp } from '../../src/server/operations/clean-up.js';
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
import { type Quirks, SoftPasskey } from '../support/authenticator.js';
import { type Client, cookiesOf, ok, outcome } from '../support/client.js';
import { until } from '../support/event-stream.js';
import { Keyward, useKeyward } from '../support/keyward.js';
import { useMailbox } from '../support/mailbox.js';
import { KeywardProcess } from '../support/process.js';

const ORIGIN = 'https://keyward.test';
const REFUSED = '401 invalid_credential';

const mailbox = useMailbox();
const kw = useKeyward(() => ({ KEYWARD_PUBLIC_URL: ORIGIN, KEYWARD_SMTP_URL: mailbox.url }));

async function holder(fields = {}) {
  const [user, key] = [await kw.user(fields), new SoftPasskey(ORIGIN)];
  return { ...user, key, passkey: await ok(key.add(user.client)) };
}
const enter = async (key: SoftPasskey) => kw.as((await ok(key.signIn(kw.anonymous))).token);
const loginOptions = async () => (await ok(kw.anonymous.post('/auth/passkeys/login/options'))).options;
const send = (credential: unknown, client = kw.anonymous) =>
  outcome(client.post('/auth/passkeys/login', { credential }));
const count = async (table: string) => Number((await kw.sql(`SELECT COUNT(*) AS n FROM ${table}`))[0].n);
const mustEnroll = async (client: Client) => (await ok(client.get('/auth/me'))).must_enroll_totp;

const WRONG: [string, Quirks][] = [
  ['at another origin', { origin: 'https://keyward.test:8443' }],
  ['for another host', { host: 'other.test' }],
  ["in another site's frame", { crossOrigin: true }],
  ['without a PIN or biometric', { unverified: true }],
];

test('a user adds a passkey, signs in with no name, renames it and removes it', async () => {
  const { id, username, client, key, passkey } = await holder();
  expect(passkey).toMatchObject({ name: 'Laptop', host: 'keyward.test', synced: false, last_used_at: null });
  expect((await ok(client.post('/auth/passkeys/options'))).options).toMatchObject({
    authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
    excludeCredentials: [{ id: key.id, transports: ['internal'] }],
  });

  const reply = await key.signIn(kw.anonymous);
  expect([reply.body.user.username, Object.keys(cookiesOf(reply)).length]).toEqual([username, 3]);
  const device = kw.as(reply.body.token);
  expect(await ok(device.get('/auth/me'))).toMatchObject({ signed_in: true });
  expect((await ok(device.get('/auth/sessions')))[0]).toMatchObject({ method: 'passkey', current: true });

  await ok(client.patch(`/auth/passkeys/${passkey.id}`, { name: 'Phone' }));
  expect(await ok(client.get('/auth/passkeys'))).toMatchObject([
    { name: 'Phone', last_used_at: expect.any(String) },
  ]);
  await ok(client.delete(`/auth/passkeys/${passkey.id}`));
  expect([await outcome(key.signIn(kw.anonymous)), await outcome(device.get('/auth/me'))]).toEqual([
    REFUSED,
    REFUSED,
  ]);
  expect((await actionsOn(kw, id)).slice(-4)).toEqual([
    'passkey.add',
    'auth.login',
    'passkey.rename',
    'passkey.remove',
  ]);
});

describe('adding one', () => {
  test.each(WRONG)('is refused %s', async (_, quirks) => {
    const { client } = await kw.user();
    const { status, body } = await new SoftPasskey(ORIGIN).add(client, quirks);
    expect([status, body.errors[0].field, await ok(client.get('/auth/passkeys'))]).toEqual([
      400,
      'credential',
      [],
    ]);
  });

  test('needs a real sign-in from the last ten minutes, which a refresh is not', async () => {
    const { client, refresh_token } = await kw.user();
    const token = await tokenOf(kw, client);
    expect(await outcome(token.client.post('/auth/passkeys/options'))).toBe('403 sign_in_required');
    kw.advance(10 * MINUTE);
    const renewed = kw.as((await ok(kw.as(refresh_token).post('/auth/refresh'))).token);
    expect(await outcome(renewed.post('/auth/passkeys/options'))).toBe('403 recent_sign_in_required');
  });

  test('dates a single sign-on by what its provider said', async () => {
    const { id, client } = await kw.user();
    const outcomes = [];
    for (const at of ['NULL', Date.now() - HOUR, Date.now()]) {
      await kw.sql(`UPDATE sessions SET method = 'sso', authenticated_at = ${at} WHERE user_id = :id`, {
        id,
      });
      outcomes.push((await client.post('/auth/passkeys/options')).status);
    }
    expect(outcomes).toEqual([403, 403, 200]);
  });

  test("takes only this session's options, once, and for five minutes", async () => {
    const { client, username } = await kw.user();
    const begin = async () => (await ok(client.post('/auth/passkeys/options'))).options;
    const finish = (options: object, by = client) =>
      outcome(by.post('/auth/passkeys', { name: 'a', credential: new SoftPasskey(ORIGIN).create(options) }));
    const [first, second] = [await begin(), await begin()];
    const outcomes = [
      await finish(first, (await kw.signIn(username)).client),
      await finish({ ...first, challenge: (await loginOptions()).challenge }),
      await finish(first),
      await finish(first),
    ];
    kw.advance(5 * MINUTE);
    expect([...outcomes, await finish(second)].map((each) => each.slice(0, 3)).join()).toBe(
      '400,400,201,400,400',
    );
  });

  test("cannot take another user's credential, and stops at twenty", async () => {
    const [{ key }, { client }] = [await holder(), await kw.user()];
    expect(await outcome(key.add(client))).toBe('409 already_exists');
    for (let made = 0; made < 20; made++) await ok(new SoftPasskey(ORIGIN).add(client));
    expect(await outcome(client.post('/auth/passkeys/options'))).toBe('409 conflict');
  });

  test("never reads the maker's certificates", async () => {
    const statement = { fmt: 'android-key', attStmt: new Map([['x5c', [new Uint8Array(8)]]]) };
    expect(await outcome(new SoftPasskey(ORIGIN).add((await kw.user()).client, { statement }))).toBe('201');
  });

  test.each<[string, Quirks['key']]>([
    ['ES256', [[-3, 5_000_000]]],
    [
      'Ed25519',
      [
        [1, 1],
        [3, -8],
        [-1, 6],
        [-2, 5_000_000],
      ],
    ],
    [
      'RS256',
      [
        [1, 3],
        [3, -257],
        [-1, 5_000_000],
      ],
    ],
  ])(
    'refuses a key for %s with a number in place of bytes, which would be taken for a size',
    async (_, key) => {
      const { status, body } = await new SoftPasskey(ORIGIN).add((await kw.user()).client, { key });
      expect([status, body.errors?.[0].field]).toEqual([400, 'credential']);
    },
  );

  test('takes keys for Ed25519 and RS256, which then sign in', async () => {
    const { client } = await kw.user();
    const bytes = (part?: string) => new Uint8Array(Buffer.from(part!, 'base64url'));
    const [ed, rsa] = [generateKeyPairSync('ed25519'), generateKeyPairSync('rsa', { modulusLength: 2048 })];
    const [{ x }, { n, e }] = [
      ed.publicKey.export({ format: 'jwk' }),
      rsa.publicKey.export({ format: 'jwk' }),
    ];
    const kinds: [typeof ed, Quirks['key']][] = [
      [
        ed,
        [
          [1, 1],
          [3, -8],
          [-1, 6],
          [-2, bytes(x)],
        ],
      ],
      [
        rsa,
        [
          [1, 3],
          [3, -257],
          [-1, bytes(n)],
          [-2, bytes(e)],
        ],
      ],
    ];
    for (const [keys, key] of kinds) {
      const passkey = new SoftPasskey(ORIGIN);
      await ok(passkey.add(client, { key }));
      expect(await outcome(Object.assign(passkey, { keys }).signIn(kw.anonymous))).toBe('200');
    }
  });

  test('is not for an account that lives at an identity provider', async () => {
    const { id, client } = await kw.user();
    await kw.sql(`UPDATE users SET origin = 'sso', password_hash = NULL WHERE id = :id`, { id });
    expect(await outcome(client.post('/auth/passkeys/options'))).toBe('403 forbidden');
  });
});

describe('signing in', () => {
  test.each(WRONG)('is refused %s', async (_, quirks) => {
    expect(await outcome((await holder()).key.signIn(kw.anonymous, quirks))).toBe(REFUSED);
  });

  test("is refused with another key, another user's handle, or a challenge that is late or not ours", async () => {
    const [{ key }, other] = [await holder(), await holder()];
    const options = await loginOptions();
    const altered = (fields: object) => Object.assign(new SoftPasskey(ORIGIN), key, fields).get(options);
    const later = Buffer.from(options.challenge, 'base64url').toString().replace(/\.\d/, '.9');
    const outcomes = [
      await send(altered({ keys: generateKeyPairSync('ec', { namedCurve: 'P-256' }) })),
      await send(altered({ userHandle: other.key.userHandle })),
      await send(key.get({ challenge: Buffer.from(later).toString('base64url') })),
    ];
    kw.advance(5 * MINUTE);
    expect(tally([...outcomes, await send(key.get(options))])).toEqual({ [REFUSED]: 4 });
  });

  test('an answer works once, though it is sent five times together', async () => {
    const credential = (await holder()).key.get(await loginOptions());
    const outcomes = await Promise.all(Array.from({ length: 5 }, () => send(credential)));
    expect(tally(outcomes)).toEqual({ 200: 1, [REFUSED]: 4 });
  });

  test('a counter must rise, once it counts', async () => {
    const { key } = await holder();
    const outcomes = [];
    for (key.counter of [0, 0, 5, 5, 0, 2 ** 32 - 1]) outcomes.push((await key.signIn(kw.anonymous)).status);
    expect(outcomes).toEqual([200, 200, 200, 401, 401, 200]);
  });

  test('a lock does not stop it, and a disable does', async () => {
    const { id, username, key } = await holder();
    await failLogins(kw, username, 5);
    expect([await outcome(key.signIn(kw.anonymous)), await login(kw, username)]).toEqual([
      '200',
      '423 account_locked',
    ]);
    await ok(kw.admin.patch(`/users/${id}`, { disabled: true }));
    expect(await outcome(key.signIn(kw.anonymous))).toBe(REFUSED);
    await until(async () => (await kw.audit('instance', { target_id: id, outcome: 'denied' })).length > 0);
  });

  test("starts in an organization only if it is the user's", async () => {
    const [own, other] = [await kw.org(), await kw.org()];
    const { key } = await holder({ orgs: { [own.id]: 'org:member' } });
    expect((await ok(key.signIn(kw.anonymous, {}, { org_id: own.id }))).tenant_id).toBe(own.id);
    expect(await outcome(key.signIn(kw.anonymous, {}, { org_id: other.id }))).toBe('404 not_found');
  });

  test('only an answered challenge is stored, and only until clean-up', async () => {
    const { key } = await holder();
    const before = await count('spent_challenges');
    for (let tries = 0; tries < 10; tries++) await new SoftPasskey(ORIGIN).signIn(kw.anonymous);
    await key.signIn(kw.anonymous, { unverified: true });
    expect(await count('spent_challenges')).toBe(before);
    kw.advance(2 * HOUR);
    await kw.app.get(CleanUp).run();
    expect(await count('spent_challenges')).toBe(0);
  });

  test('a challenge that is no text is refused, and not taken for the size of a buffer', async () => {
    const { client, key } = await holder();
    const challenge = { length: 5_000_000 };
    const credential = new SoftPasskey(ORIGIN).create({ challenge, user: { id: key.userHandle } });
    const from = jest.spyOn(Buffer, 'from');
    const outcomes = [
      await send(key.get({ challenge })),
      (await client.post('/auth/passkeys', { name: 'a', credential })).status,
    ];
    const large = from.mock.calls.filter(([value]: any[]) => value?.length === challenge.length).length;
    from.mockRestore();
    expect([...outcomes, large]).toEqual([REFUSED, 400, 0]);
  });

  test('any bytes in place of a part get a 4xx', async () => {
    const { client, key } = await holder();
    const made = new SoftPasskey(ORIGIN).create((await ok(client.post('/auth/passkeys/options'))).options);
    const signed = key.get(await loginOptions());
    const junk = fc.oneof(
      fc.string(),
      fc.uint8Array({ maxLength: 80 }).map((bytes) => Buffer.from(bytes).toString('base64url')),
      fc.json().map((text) => Buffer.from(text).toString('base64url')),
    );
    const parts = fc.constantFrom('clientDataJSON', 'authenticatorData', 'signature', 'userHandle');
    const property = fc.asyncProperty(parts, junk, async (part, value) => {
      expect(await send({ ...signed, response: { ...signed.response, [part]: value } })).toMatch(/^40[01]/);
      const response = { ...made.response, [part === 'clientDataJSON' ? part : 'attestationObject']: value };
      const credential = { ...made, response };
      expect(await outcome(client.post('/auth/passkeys', { name: 'a', credential }))).toMatch(/^400/);
    });
    await fc.assert(property, { seed: 19, numRuns: 40 });
  });
});

describe('where a second factor is required', () => {
  test('a passkey meets it, and the password alone then enrolls nothing', async () => {
    const { client, username } = await kw.user({ totp_required: true });
    const [key, other] = [new SoftPasskey(ORIGIN), (await kw.signIn(username)).client];
    const { secret } = await ok(other.post('/auth/totp'));
    const { options } = await ok(other.post('/auth/passkeys/options'));
    await ok(key.add(client));
    expect(await Promise.all([client, await enter(key), other].map(mustEnroll))).toEqual([
      false,
      false,
      true,
    ]);

    const credential = new SoftPasskey(ORIGIN).create(options);
    const outcomes = [
      await login(kw, username),
      await outcome(other.post('/auth/totp')),
      await outcome(other.post('/auth/totp/confirm', { code: new TOTP({ secret }).generate() })),
      await outcome(other.post('/auth/passkeys', { name: 'a', credential })),
    ];
    expect(tally(outcomes)).toEqual({ '403 passkey_required': 4 });
  });

  test('a session that removes the last one must enroll again', async () => {
    const { client, passkey } = await holder({ totp_required: true });
    const spare = await ok(new SoftPasskey(ORIGIN).add(client));
    const after = [];
    for (const { id } of [passkey, spare]) {
      await ok(client.delete(`/auth/passkeys/${id}`));
      after.push(await mustEnroll(client));
    }
    await ok(new SoftPasskey(ORIGIN).add(client));
    expect([...after, await mustEnroll(client)]).toEqual([false, true, false]);
  });

  test('so must one that removes its last passkey first, and turns off TOTP afterwards', async () => {
    const { client, passkey } = await holder({ totp_required: true });
    const { secret } = await ok(client.post('/auth/totp'));
    const codes = await ok(client.post('/auth/totp/confirm', { code: new TOTP({ secret }).generate() }));
    await ok(client.delete(`/auth/passkeys/${passkey.id}`));
    expect(await mustEnroll(client)).toBe(false);
    await ok(client.delete('/auth/totp', { code: codes.recovery_codes[0] }));
    expect(await mustEnroll(client)).toBe(true);
  });

  test('with TOTP as well, either signs in', async () => {
    const { client, username, key } = await holder({ totp_required: true });
    const { secret } = await ok(client.post('/auth/totp'));
    const codes = await ok(client.post('/auth/totp/confirm', { code: new TOTP({ secret }).generate() }));
    expect(await login(kw, username, undefined, { totp: codes.recovery_codes[0] })).toBe('200');
    expect(await mustEnroll(await enter(key))).toBe(false);
  });

  test('the mailbox alone does not remove the passkey that meets it', async () => {
    const email = uniqueEmail();
    const { client } = await kw.user({ email, totp_required: true });
    const forgot = () => ok(kw.anonymous.post('/auth/password/forgot', { email }));
    await forgot();
    const { secret } = await mailbox.receive(email);
    await ok(new SoftPasskey(ORIGIN).add(client));
    expect(
      await outcome(kw.anonymous.post('/auth/password/reset', { secret, new_password: NEW_PASSWORD })),
    ).toBe('400 invalid_link');
  });
});

describe('an admin', () => {
  const useLink = async (id: string) => {
    const { secret } = await ok(kw.admin.post(`/users/${id}/reset-link`));
    await ok(kw.anonymous.post('/auth/password/reset', { secret, new_password: NEW_PASSWORD }));
  };
  const resetByCommand = async (id: string) => {
    const { username } = await ok(kw.admin.get(`/users/${id}`));
    const command = new KeywardProcess(kw.storage, {}, ['reset-password', username]);
    expect([await command.exited, command.output]).toEqual([
      0,
      expect.stringContaining('Passkeys removed: 1'),
    ]);
  };
  test.each<[string, (id: string, passkeyId: string) => Promise<unknown>]>([
    ['a reset link', useLink],
    ['setting a password', (id) => ok(kw.admin.patch(`/users/${id}`, { password: NEW_PASSWORD }))],
    ['resetting the second factor', (id) => ok(kw.admin.post(`/users/${id}/reset-totp`))],
    ['the command reset-password', resetByCommand],
    ['offboarding', (id) => ok(kw.admin.post(`/users/${id}/offboard`, {}))],
    ['removing it', (id, passkeyId) => ok(kw.admin.delete(`/users/${id}/passkeys/${passkeyId}`))],
  ])('ends a passkey and its session by %s', async (_, end) => {
    const { id, key, passkey } = await holder({ totp_required: true });
    const device = await enter(key);
    await end(id, passkey.id);
    expect(await ok(kw.admin.get(`/users/${id}/passkeys`))).toEqual([]);
    expect([await outcome(key.signIn(kw.anonymous)), await outcome(device.get('/auth/me'))]).toEqual([
      REFUSED,
      REFUSED,
    ]);
    expect(await actionsOn(kw, id)).toContain('passkey.remove');
  });

  test("is needed for another's, and must hold all that they do", async () => {
    const [{ id, passkey }, desk] = [await holder({ role: 'admin' }), await userWith(kw, 'users:write')];
    const own = await ok(new SoftPasskey(ORIGIN).add(desk.client));
    const token = await tokenOf(kw, desk.client, 'users:write');
    expect([
      await outcome(desk.client.patch(`/auth/passkeys/${passkey.id}`, { name: 'a' })),
      await outcome(desk.client.delete(`/auth/passkeys/${passkey.id}`)),
      await outcome(desk.client.delete(`/users/${id}/passkeys/${passkey.id}`)),
      await outcome(token.client.delete(`/users/${desk.id}/passkeys/${own.id}`)),
    ]).toEqual(['404 not_found', '404 not_found', '403 exceeds_own_access', '403 sign_in_required']);
  });
});

test('a ceremony ends on another instance, once, and at another address nothing is asked of a passkey', async () => {
  const { client, username, key } = await holder({ totp_required: true });
  const second = await new Keyward().start({ KEYWARD_PUBLIC_URL: ORIGIN }, kw.storage);
  try {
    const credential = key.get(await loginOptions());
    expect([await send(credential, second.anonymous), await send(credential)]).toEqual(['200', REFUSED]);
    const made = new SoftPasskey(ORIGIN).create((await ok(client.post('/auth/passkeys/options'))).options);
    await ok(second.anonymous.with(client.headers).post('/auth/passkeys', { name: 'b', credential: made }));

    await second.restart({ KEYWARD_PUBLIC_URL: `${ORIGIN}:8443/access` });
    expect(await outcome(key.signIn(second.anonymous, { origin: `${ORIGIN}:8443` }))).toBe('200');

    await second.restart({ KEYWARD_PUBLIC_URL: 'https://moved.test' });
    const moved = { origin: 'https://moved.test', host: 'moved.test' };
    expect(await outcome(key.signIn(second.anonymous, moved))).toBe(REFUSED);
    expect(await mustEnroll((await second.signIn(username)).client)).toBe(true);

    for (const [url, why] of [
      ['https://127.0.0.1', 'IP address'],
      ['http://keyward.test', 'HTTPS'],
    ] as const) {
      await second.restart({ KEYWARD_PUBLIC_URL: url });
      expect((await ok(second.anonymous.get('/auth/passkeys/support'))).obstacle).toContain(why);
      expect(await outcome(second.anonymous.post('/auth/passkeys/login/options'))).toBe(
        '409 passkeys_unavailable',
      );
    }
  } finally {
    await second.stop();
  }
});
