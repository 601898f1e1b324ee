import { describe, expect, it } from '@jest/globals';
import { MINUTE } from '../../src/core/clock.js';
import { cookiesOf, ok, outcome, withCookies } from '../support/client.js';
import { useIdentityProvider } from '../support/identity-provider.js';
import { Keyward, useKeyward } from '../support/keyward.js';
import { attempt, locationOf, signedIn, UserAgent } from './user-agent.js';

const keyward = useKeyward({ KEYWARD_LOG_LEVEL: 'silent' });
const idp = useIdentityProvider();
const browser = () => new UserAgent(keyward, { accept: 'text/html,application/xhtml+xml,*/*;q=0.8' });

describe('the code flow', () => {
  it('makes an account, signs it in with cookies, and leads to the panel', async () => {
    const provider = await idp.connect(keyward);
    const sub = idp.person({ preferred_username: 'ada', name: 'Ada Example', email: 'ada@example.test' });
    const reply = await browser().signIn(provider, sub);
    expect([reply.status, locationOf(reply)]).toEqual([302, `${keyward.url}/admin/`]);

    const client = withCookies(keyward.anonymous, cookiesOf(reply));
    const me = await ok(client.get('/auth/me'));
    expect(me).toMatchObject({
      signed_in: true,
      user: {
        username: 'ada',
        name: 'Ada Example',
        email: 'ada@example.test',
        role: 'member',
        has_password: false,
      },
    });
    expect(await ok(client.get('/auth/sessions'))).toMatchObject([{ method: 'sso' }]);
    expect(await outcome(keyward.as(cookiesOf(reply).keyward_refresh_token!).post('/auth/refresh'))).toBe(
      '200',
    );
    const events = await keyward.audit('instance', { target_id: me.user.id, actor_id: me.user.id });
    expect(events.map(({ action }) => action).reverse()).toEqual([
      'user.create',
      'sso.link',
      'sso.authenticate',
      'auth.login',
    ]);
  });

  it('asks with PKCE, a state and a nonce that are new each time, and stores none of them', async () => {
    const provider = await idp.connect(keyward, { scopes: ['email'] });
    const ask = async () =>
      Object.fromEntries(new URL(locationOf(await browser().start(provider))).searchParams);
    const [first, second] = [await ask(), await ask()];
    expect(first).toMatchObject({
      response_type: 'code',
      code_challenge_method: 'S256',
      scope: 'openid email',
      redirect_uri: provider.redirect_uri,
    });
    const stored = JSON.stringify(await keyward.sql('SELECT * FROM sso_attempts'));
    for (const name of ['state', 'nonce', 'code_challenge']) {
      expect(first[name]!.length).toBeGreaterThanOrEqual(43);
      expect(first[name]).not.toBe(second[name]);
      expect(stored).not.toContain(first[name]);
    }
  });

  it.each([
    ['a Basic header', { client_auth: 'client_secret_basic' }, {}, true],
    [
      'the body',
      { client_auth: 'client_secret_post' },
      { token_endpoint_auth_method: 'client_secret_post' },
      false,
    ],
    ['no secret at all', { client_secret: null }, { token_endpoint_auth_method: 'none' }, false],
  ])('authenticates the client by %s', async (_how, fields, client, inHeader) => {
    const provider = await idp.connect(keyward, fields, client);
    const seen: boolean[] = [];
    idp.fault = ({ url, headers }) => void (url === '/token' && seen.push('authorization' in headers));
    await signedIn(keyward, provider, idp.person());
    expect(seen).toEqual([inHeader]);
  });

  it('gives cookies with no expiry when asked', async () => {
    const reply = await browser().signIn(await idp.connect(keyward), idp.person(), {
      persistent_session: 'false',
    });
    const cookie = reply.headers.getSetCookie().find((line) => line.startsWith('keyward_refresh_token='));
    expect(cookie).toMatch(/HttpOnly/);
    expect(cookie).not.toMatch(/Max-Age/);
  });

  it('limits how many sign-ins one address starts, apart from its passwords', async () => {
    const limited = await new Keyward().start({ KEYWARD_LOGIN_RATE_LIMIT: '2' });
    try {
      const provider = await idp.connect(limited);
      const starts = await Promise.all(
        Array.from({ length: 21 }, () => outcome(new UserAgent(limited).start(provider))),
      );
      expect(starts.filter((each) => each !== '302')).toEqual(['429 rate_limited']);
      await limited.signIn('admin');
    } finally {
      await limited.stop();
    }
  });
});

describe('state', () => {
  it('is kept for each attempt, so two tabs both finish', async () => {
    const [provider, sub, agent] = [await idp.connect(keyward), idp.person(), browser()];
    const first = await agent.callbackFor(provider, sub, { return_to: '/admin/users' });
    const second = await agent.callbackFor(provider, sub, { return_to: '/admin/audit' });
    expect(locationOf(await agent.open(first))).toBe(`${keyward.url}/admin/users`);
    expect(locationOf(await agent.open(second))).toBe(`${keyward.url}/admin/audit`);
    expect(Object.keys(agent.cookies()).filter((name) => name.includes('sso'))).toEqual([]);
  });

  it('works only in the browser that began, and another cannot spend it', async () => {
    const [provider, agent] = [await idp.connect(keyward), new UserAgent(keyward)];
    const callback = await agent.callbackFor(provider, idp.person());
    const other = new UserAgent(keyward);
    await other.start(provider);
    const refused = await other.open(callback);
    expect([refused.status, refused.body.detail]).toEqual([400, expect.stringContaining('another browser')]);
    const [name] = Object.keys(agent.cookies()) as [string];
    expect(await outcome(other.send('GET', callback, undefined, { cookie: `${name}=guess` }))).toBe(
      '400 invalid_link',
    );
    expect(await outcome(agent.open(callback))).toBe('302');
  });

  it('is used once, also when callbacks race', async () => {
    const agent = new UserAgent(keyward);
    const { pathname, search } = new URL(await agent.callbackFor(await idp.connect(keyward), idp.person()));
    const client = withCookies(keyward.anonymous, agent.cookies());
    const outcomes = await Promise.all(
      Array.from({ length: 5 }, () => outcome(client.get(`~${pathname}${search}`))),
    );
    expect(outcomes.sort()).toEqual(['302', ...Array(4).fill('400 invalid_link')]);
  });

  it('expires', async () => {
    const agent = new UserAgent(keyward);
    const callback = await agent.callbackFor(await idp.connect(keyward), idp.person());
    keyward.advance(15 * MINUTE);
    expect(await outcome(agent.open(callback))).toBe('400 invalid_link');
  });

  it("does not work at another provider's callback", async () => {
    const [one, other, agent] = [
      await idp.connect(keyward),
      await idp.connect(keyward),
      new UserAgent(keyward),
    ];
    const callback = await agent.callbackFor(one, idp.person());
    expect(await outcome(agent.open(callback.replace(one.slug, other.slug)))).toBe('400 invalid_link');
  });

  it("does not work with another attempt's code", async () => {
    const [provider, agent] = [await idp.connect(keyward), new UserAgent(keyward)];
    const stolen = new URL(await browser().callbackFor(provider, idp.person()));
    const own = new URL(await agent.callbackFor(provider, idp.person()));
    own.searchParams.set('code', stolen.searchParams.get('code')!);
    expect(await outcome(agent.open(own.href))).toBe('502 provider_failed');
    expect(agent.cookies()).toEqual({});
  });

  it('refuses an ID token with another nonce', async () => {
    const [provider, agent] = [await idp.connect(keyward), new UserAgent(keyward)];
    const address = new URL(locationOf(await agent.start(provider)));
    address.searchParams.set('nonce', 'another');
    const reply = await agent.open(await agent.authorize(address.href, idp.person()));
    expect([reply.status, reply.body.detail]).toEqual([502, expect.stringContaining('ID token')]);
  });

  it.each(['', '?code=x', '?state=unknown&code=x', '?state=a&state=b', '?state=%00'])(
    'refuses the callback %j',
    async (query) => {
      const { slug } = await idp.connect(keyward);
      expect(await outcome(keyward.anonymous.get(`/auth/sso/${slug}/callback${query}`))).toBe(
        '400 invalid_link',
      );
    },
  );

  it('lets another instance finish the sign-in', async () => {
    const second = await new Keyward().start({ KEYWARD_PUBLIC_URL: keyward.url }, keyward.storage);
    try {
      const agent = new UserAgent(keyward);
      const { pathname, search } = new URL(await agent.callbackFor(await idp.connect(keyward), idp.person()));
      const reply = await withCookies(second.anonymous, agent.cookies()).get(`~${pathname}${search}`);
      expect(await outcome(keyward.as(cookiesOf(reply).keyward_access_token!).get('/auth/me'))).toBe('200');
    } finally {
      await second.stop();
    }
  });
});

describe('return_to', () => {
  it('takes our own paths and addresses', async () => {
    const [provider, sub] = [await idp.connect(keyward), idp.person()];
    for (const return_to of ['/docs?a=1#b', `${keyward.url}/docs?a=1#b`]) {
      expect(locationOf(await browser().signIn(provider, sub, { return_to }))).toBe(
        `${keyward.url}/docs?a=1#b`,
      );
    }
  });

  it('refuses any other', async () => {
    const provider = await idp.connect(keyward);
    const others = [
      'https://other.test/',
      '//other.test',
      '/\\other.test',
      '/\t/other.test',
      'javascript:alert(1)',
      `${keyward.url}@other.test/`,
      `${keyward.url}0/`,
      `blob:${keyward.url}/x`,
      idp.issuer,
    ];
    for (const return_to of others) {
      const { status, body } = await new UserAgent(keyward).start(provider, { return_to });
      expect([return_to, status, body.errors[0].field]).toEqual([return_to, 400, 'return_to']);
    }
  });
});

describe('under a sub-path and https', () => {
  const base = 'https://keyward.example.test/id';
  const behind = useKeyward({ KEYWARD_PUBLIC_URL: base });

  it('takes the redirect URI, the cookie and every redirect from the public URL', async () => {
    const [provider, agent] = [await idp.connect(behind), new UserAgent(behind, { accept: 'text/html' })];
    expect(provider.redirect_uri).toBe(`${base}/api/v1/auth/sso/${provider.slug}/callback`);
    const started = await agent.start(provider);
    expect(started.headers.getSetCookie()[0]!.split('; ').slice(1).sort()).toEqual([
      'HttpOnly',
      'Max-Age=900',
      `Path=/id/api/v1/auth/sso/${provider.slug}/callback`,
      'SameSite=Lax',
      'Secure',
    ]);
    const { pathname, search } = new URL(await agent.authorize(locationOf(started), idp.person()));
    expect(locationOf(await agent.open(pathname + search))).toBe(`${base}/admin/`);
    for (const return_to of ['/elsewhere', '/idle', '/id/../elsewhere']) {
      expect(locationOf(await agent.start(provider, { return_to }))).toContain(
        `${base}/admin/sign-in?error=invalid_input`,
      );
    }
  });
});

describe('a failure', () => {
  it('leads a browser to the sign-in page, gives others problem details, and is audited for both', async () => {
    const provider = await idp.connect(keyward, { create_accounts: false });
    const page = new URL(locationOf(await browser().signIn(provider, idp.person())));
    const problem = await attempt(keyward, provider, idp.person());
    expect([problem.status, problem.headers.get('content-type')]).toEqual([
      403,
      expect.stringContaining('problem+json'),
    ]);
    expect(page.origin + page.pathname).toBe(`${keyward.url}/admin/sign-in`);
    expect(Object.fromEntries(page.searchParams)).toEqual({
      error: 'sso_no_account',
      detail: problem.body.detail,
    });
    const events = await keyward.audit('instance', {
      target_id: provider.id,
      outcome: 'denied',
      action: 'auth.login',
    });
    expect(events.reduce((sum, { count }) => sum + (count ?? 1), 0)).toBe(2);
  });

  it('says so when the person cancels at the provider', async () => {
    const reply = await attempt(keyward, await idp.connect(keyward), 'nobody');
    expect(await outcome(reply)).toBe('403 sso_cancelled');
  });

  it("repeats none of the provider's words", async () => {
    const [provider, agent] = [await idp.connect(keyward), browser()];
    const state = new URL(locationOf(await agent.start(provider))).searchParams.get('state')!;
    const query = new URLSearchParams({
      state,
      iss: idp.issuer,
      error: '<b>Call 555</b>',
      error_description: 'Call 555',
    });
    const page = locationOf(await agent.open(`${provider.redirect_uri}?${query}`));
    expect(page).toContain('error=provider_failed');
    expect(page).not.toContain('Call');
  });

  it('is not found for a provider that is unknown or turned off', async () => {
    for (const provider of [{ slug: 'unknown' }, await idp.connect(keyward, { enabled: false })]) {
      expect(await outcome(new UserAgent(keyward).start(provider))).toBe('404 not_found');
      expect(locationOf(await browser().start(provider))).toContain('/admin/sign-in?error=not_found');
    }
  });
});
