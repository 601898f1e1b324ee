import { createHash } from 'node:crypto';
import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { decodeJwt, SignJWT, UnsecuredJWT } from 'jose';
import { SYSTEM } from '../../src/core/audit-entry.js';
import { HOUR, MINUTE, SECOND } from '../../src/core/clock.js';
import { User } from '../../src/core/database/entities/index.js';
import type { Transaction } from '../../src/core/database/transaction.js';
import { UnitOfWork } from '../../src/core/unit-of-work.js';
import { Client, ok, outcome, withCookies } from '../support/client.js';
import { until } from '../support/event-stream.js';
import { unique } from '../support/fixtures.js';
import { API_AUDIENCE, IdentityProvider } from '../support/identity-provider.js';
import { useKeyward } from '../support/keyward.js';
import { stoppedClock } from './stopped-clock.js';
import { signedIn, UserAgent } from './user-agent.js';

const keyward = useKeyward({ KEYWARD_LOG_LEVEL: 'silent' });
const DEAD = '401 invalid_credential';
const AT_JWT = { typ: 'at+jwt' };

// Keys are cached by issuer, so each test has an issuer of its own.
let idp: IdentityProvider;
let provider: any;
let sub: string;
let user: any;

beforeEach(async () => {
  idp = await new IdentityProvider().start();
  provider = await idp.connect(keyward, {
    access_tokens: { audience: API_AUDIENCE },
    mappings: [{ value: null, role: 'viewer' }],
  });
  sub = idp.person();
  user = await signedIn(keyward, provider, sub);
  idp.requests = [];
});
afterEach(() => idp.stop());

const use = async (token: string | Promise<string>) => outcome(keyward.as(await token).get('/auth/me'));
const accessToken = (claims = {}) => idp.sign({ sub, ...claims }, AT_JWT);
const change = (fields: object) => ok(keyward.admin.patch(`/sso/providers/${provider.id}`, fields));

/** What an application gets from the provider's own token endpoint. */
async function issued(): Promise<{ access_token: string; id_token: string }> {
  const { client_id, client_secret, redirect_uri } = provider;
  const code_verifier = 'v'.repeat(43);
  const code_challenge = createHash('sha256').update(code_verifier).digest('base64url');
  const asked = {
    client_id,
    redirect_uri,
    code_challenge,
    code_challenge_method: 'S256',
    response_type: 'code',
    scope: 'openid api',
    resource: API_AUDIENCE,
  };
  const callback = await new UserAgent(keyward).authorize(
    `${idp.issuer}/auth?${new URLSearchParams(asked)}`,
    sub,
  );
  const code = new URL(callback).searchParams.get('code')!;
  const form = {
    grant_type: 'authorization_code',
    code,
    code_verifier,
    client_id,
    client_secret,
    redirect_uri,
  };
  return (await new Client(idp.issuer).post('~/token', new URLSearchParams(form))).body;
}

describe("a provider's access token", () => {
  it('is the user with what they hold now, and is not a sign-in', async () => {
    const { access_token } = await issued();
    const client = keyward.as(access_token);
    expect(await ok(client.get('/auth/me'))).toMatchObject({
      signed_in: false,
      user: { id: user.id, role: 'viewer' },
    });
    expect(await outcome(client.post(`/auth/sso/${provider.slug}/link`))).toBe('403 sign_in_required');
    expect(await outcome(keyward.anonymous.post('/auth/token', { api_key: access_token }))).toBe(DEAD);
    expect(
      await outcome(withCookies(keyward.anonymous, { keyward_access_token: access_token }).get('/auth/me')),
    ).toBe(DEAD);

    expect(await outcome(client.get('/settings/api-keys'))).toBe('403 forbidden');
    await ok(keyward.admin.patch(`/users/${user.id}`, { role: 'admin' }));
    expect(await outcome(client.get('/settings/api-keys'))).toBe('200');
    expect(await outcome(client.post('/settings/api-keys', { name: 'lasting' }))).toBe(
      '403 exceeds_own_access',
    );
  });

  it('is never an ID token, even where both have one audience', async () => {
    await change({ access_tokens: { audience: provider.client_id } });
    const { id_token } = await issued();
    expect(decodeJwt(id_token).aud).toBe(provider.client_id);
    expect((await keyward.as(id_token).get('/auth/me')).body).toMatchObject({
      status: 401,
      detail: expect.stringContaining('ID token'),
    });
    expect(await use(idp.sign({ sub, aud: provider.client_id, scp: 'access' }))).toBe('200');
  });

  it("is told from an ID token in each provider's shape", async () => {
    const shapes: [string, object, string][] = [
      ['Keycloak', { typ: 'Bearer', nonce: 'n' }, '200'],
      ['Keycloak ID', { typ: 'ID', scope: 'openid' }, DEAD],
      ['Auth0', { scope: 'openid', aud: [API_AUDIENCE, `${idp.issuer}/userinfo`] }, '200'],
      ['ID with a scope', { scope: 'openid', nonce: 'n' }, DEAD],
      ['ID with a hash', { scp: 'access', at_hash: 'h' }, DEAD],
      ['bound to a key', { scope: 'openid', cnf: { jkt: 'thumbprint' } }, DEAD],
    ];
    for (const [name, claims, expected] of shapes)
      expect([name, await use(idp.sign({ sub, ...claims }))]).toEqual([name, expected]);
  });

  it("may name the user in another claim, as Okta's does", async () => {
    await change({ access_tokens: { audience: API_AUDIENCE, subject_claim: 'uid' } });
    expect(await use(idp.sign({ sub: 'ada@example.test', uid: sub, scp: ['openid'] }))).toBe('200');
    expect(await use(accessToken())).toBe(DEAD);
  });

  it('is held to its issuer, audience, algorithms, signature and times', async () => {
    const good = await accessToken();
    const [claims, now] = [decodeJwt(good), Math.floor(Date.now() / 1000)];
    const tokens = {
      audience: accessToken({ aud: 'another' }),
      issuer: accessToken({ iss: `${idp.issuer}/` }),
      expired: accessToken({ exp: now - 1 }),
      endless: accessToken({ exp: undefined }),
      early: accessToken({ nbf: now + 600 }),
      subject: accessToken({ sub: 'a\0b' }),
      algorithm: idp.sign({ sub }, { ...AT_JWT, alg: 'PS256' }),
      shared: new SignJWT(claims)
        .setProtectedHeader({ ...AT_JWT, alg: 'HS256' })
        .sign(new TextEncoder().encode(provider.client_secret)),
      unsigned: new UnsecuredJWT(claims).encode(),
      truncated: good.slice(0, -8),
      altered: good.replace(/\.[^.]+/, `.${(await accessToken()).split('.')[1]}`),
    };
    for (const [name, token] of Object.entries(tokens))
      expect([name, await use(token)]).toEqual([name, DEAD]);
    expect(await use(good)).toBe('200');
    await change({ access_tokens: { audience: API_AUDIENCE, algorithms: ['PS256'] } });
    expect([await use(good), await use(tokens.algorithm)]).toEqual([DEAD, '200']);
  });

  it('makes no account, and needs a sign-in through the provider that accepts it', async () => {
    const stranger = idp.person();
    expect((await keyward.as(await accessToken({ sub: stranger })).get('/auth/me')).body.detail).toContain(
      'Sign in to Keyward',
    );
    await signedIn(keyward, await idp.connect(keyward), stranger);
    expect(await use(accessToken({ sub: stranger }))).toBe(DEAD);
    await signedIn(keyward, provider, stranger);
    expect(await use(accessToken({ sub: stranger }))).toBe('200');
  });

  it.each<[string, () => unknown]>([
    ['it expires', () => keyward.advance(HOUR)],
    ['the user is disabled', () => ok(keyward.admin.patch(`/users/${user.id}`, { disabled: true }))],
    ['the user is deleted', () => ok(keyward.admin.delete(`/users/${user.id}`))],
    ['the provider is turned off', () => change({ enabled: false })],
    ['the provider is deleted', () => ok(keyward.admin.delete(`/sso/providers/${provider.id}`))],
    ['tokens are turned off', () => change({ access_tokens: null })],
    ['the audience changes', () => change({ access_tokens: { audience: 'another' } })],
    [
      'the identity is unlinked',
      async () => {
        const [{ id }] = await ok(user.client.get('/auth/identities'));
        await ok(keyward.admin.delete(`/users/${user.id}/identities/${id}`));
      },
    ],
  ])('is refused on the next request once %s', async (_when, end) => {
    const token = await accessToken();
    expect(await use(token)).toBe('200');
    await end();
    expect(await use(token)).toBe(DEAD);
  });
});

describe("the provider's keys", () => {
  it('are fetched once for many tokens', async () => {
    expect(await Promise.all(Array.from({ length: 5 }, () => use(accessToken())))).toEqual(
      Array(5).fill('200'),
    );
    keyward.advance(10 * SECOND);
    expect(await use(accessToken())).toBe('200');
    expect(idp.requests).toEqual(['/jwks']);
  });

  it('are followed when they rotate, and unknown ones cause one fetch in a pause', async () => {
    const clock = stoppedClock(keyward);
    const [old, unused] = [await accessToken(), await accessToken()];
    expect(await use(old)).toBe('200');
    await idp.rotateKey({ keepOld: false });
    clock.advance(5 * SECOND);
    expect([await use(accessToken()), await use(unused)]).toEqual(['200', DEAD]);
    for (const kid of ['a', 'b', 'c']) expect(await use(idp.sign({ sub }, { ...AT_JWT, kid }))).toBe(DEAD);
    expect(idp.requests).toEqual(['/jwks', '/jwks']);
  });

  it('that cannot be fetched give a readable error, while known ones go on working', async () => {
    const clock = stoppedClock(keyward);
    expect(await use(accessToken())).toBe('200');
    idp.fault = (_request, response) => Boolean(response.writeHead(500).end());
    clock.advance(5 * SECOND);
    for (const kid of ['a', 'b'])
      expect(await use(idp.sign({ sub }, { ...AT_JWT, kid }))).toBe('502 provider_failed');
    expect(await use(accessToken())).toBe('200');
    expect(idp.requests).toEqual(['/jwks', '/jwks']);
  });

  it('are never asked of an issuer or an address that only the token names', async () => {
    const stranger = await new IdentityProvider().start();
    try {
      expect(await use(stranger.sign({ sub }, AT_JWT))).toBe(DEAD);
      expect(idp.requests).toEqual([]);
      expect(
        await use(stranger.sign({ sub, iss: idp.issuer }, { ...AT_JWT, jku: `${stranger.issuer}/jwks` })),
      ).toBe(DEAD);
      expect(stranger.requests).toEqual([]);
    } finally {
      await stranger.stop();
    }
  });

  it('are not asked for while a write holds the lock, which still finds out that its caller is gone', async () => {
    const unitOfWork = keyward.app.get(UnitOfWork);
    const client = keyward.as(await accessToken({ exp: Math.floor((Date.now() + 24 * HOUR) / SECOND) }));
    const writeAfter = async (change: (tx: Transaction) => Promise<unknown>) => {
      let release: (() => void) | undefined;
      const holding = unitOfWork.run(SYSTEM, async (tx) => {
        await new Promise<void>((resolve) => (release = resolve));
        await change(tx);
        tx.touch(user.id);
      });
      await until(() => release !== undefined);
      const run = jest.spyOn(unitOfWork, 'run');
      const writing = outcome(client.post('/teams', { name: unique('team') }));
      // Keyward's own writes queue too, and only a request's has a caller to confirm.
      await until(() => run.mock.calls.some(([{ confirm }]) => confirm));
      run.mockRestore();
      // What Keyward kept of the provider is now too old to use.
      keyward.advance(11 * MINUTE);
      idp.requests = [];
      release!();
      await holding;
      return [await writing, ...idp.requests];
    };
    await ok(keyward.admin.patch(`/users/${user.id}`, { role: 'admin' }));
    expect(await writeAfter(async () => {})).toEqual(['201']);
    expect(await writeAfter(({ db }) => db.update(User, { id: user.id }, { disabled: true }))).toEqual([
      DEAD,
    ]);
  });
});
