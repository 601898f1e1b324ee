import { beforeAll, describe, expect, test } from '@jest/globals';
import { type Client, cookiesOf, ok, outcome, type Reply, withCookies } from '../support/client.js';
import { until } from '../support/event-stream.js';
import { forward, identityIn } from '../support/gateway.js';
import { Keyward, useKeyward } from '../support/keyward.js';

const WIKI = 'https://wiki.example.org';
const COOKIE = '__Host-keyward_gateway_wiki';
const PAGE = { accept: 'text/html', 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'document' };
const MINUTE = 60_000;

const policy = (url = WIKI) => `
permissions:
  pages:read: { granted_to: [org:viewer] }
  pages:write: { granted_to: [org:operator] }
gateways:
  wiki:
    org: default
    url: ${url}
    sign_in: true
    invalid_credential_status: 403
    otherwise: { permission: pages:read }
    routes:
      - { match: GET /health, public: true }
      - { match: GET /feed, permission: pages:read, query_key: true }
      - { match: 'GET /edit/:name', permission: pages:write, resource: 'page/:name' }
  docs: { org: caller, url: 'http://intranet/docs/', sign_in: true, otherwise: { authenticated: true } }
  api: { org: default, url: 'https://api.example.org', otherwise: { authenticated: true } }
`;

const kw = useKeyward({ KEYWARD_SECRET: 'a-master-secret-that-every-instance-shares' });
beforeAll(() => ok(kw.admin.put('/policy', policy())));

const viewer = () => kw.user({ orgs: { [kw.defaultOrgId]: 'org:viewer' } });
const locationOf = (reply: Reply) => new URL(reply.headers.get('location')!);
const pathOf = ({ pathname, search }: URL) => pathname + search;

/** The refusals of codes in a log, once they stand for `count`. They are written in the background, and may be folded. */
async function refusedCodes(log: string, count: number, filters: Record<string, string>) {
  let events: any[] = [];
  const total = () => events.reduce((sum, event) => sum + event.count, 0);
  await until(async () => {
    const all = await kw.audit(log, { action: 'gateway.refuse', ...filters });
    events = all.filter(({ reason }) => reason === 'invalid_link');
    return total() >= count;
  });
  expect(total()).toBe(count);
  return events;
}

/** A browser at one gateway, with the cookies of the application's host. */
class Visitor {
  cookies: Record<string, string> = {};
  constructor(readonly gateway = 'wiki') {}

  async send(line: string, headers: Record<string, string> = {}, server: Client = kw.anonymous) {
    const reply = await forward(withCookies(server.with(headers), this.cookies), this.gateway, line);
    Object.assign(this.cookies, cookiesOf(reply));
    return reply;
  }

  open(path: string, server?: Client) {
    return this.send(`GET ${path}`, PAGE, server);
  }

  /** Goes as far as Keyward's redirect to the callback. */
  async callback(token: string, path = '/') {
    const signIn = pathOf(locationOf(await this.open(path)));
    return pathOf(
      locationOf(await withCookies(kw.anonymous, { keyward_access_token: token }).get(`~${signIn}`)),
    );
  }

  async signIn(token: string, path?: string) {
    expect((await this.open(await this.callback(token, path))).status).toBe(302);
    return this;
  }
}

test('sign_in needs url', async () => {
  const reply = await kw.admin.put('/policy', { gateways: { wiki: { org: 'default', sign_in: true } } });
  expect([reply.status, reply.text]).toEqual([400, expect.stringContaining('needs url')]);
});

describe('without a session', () => {
  test.each([
    ['a page', PAGE, 302],
    ['a page over plain HTTP', { accept: 'text/html,*/*;q=0.8' }, 302],
    ['a script', {}, 401],
    [
      'a page’s fetch',
      { accept: 'text/html', 'sec-fetch-dest': 'empty', 'sec-fetch-site': 'same-origin' },
      401,
    ],
    ['XMLHttpRequest', { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' }, 401],
    ['an image', { 'sec-fetch-dest': 'image' }, 401],
    ['a page with a wrong key', { ...PAGE, 'x-api-key': 'wrong-wrong-wrong-wrong' }, 403],
    ['a script with an ended cookie', { cookie: `${COOKIE}=agw_0` }, 401],
  ])('%s gets its status', async (_, headers, status) => {
    expect((await forward(kw.anonymous.with(headers), 'wiki', 'GET /')).status).toBe(status);
  });

  test('a public page, a key and a gateway without sign_in are as ever', async () => {
    expect((await new Visitor().open('/health')).status).toBe(200);
    expect((await forward((await kw.key({ role: 'org:viewer' })).client, 'wiki', 'GET /')).status).toBe(200);
    expect((await new Visitor('api').open('/')).status).toBe(401);
    expect(await outcome(kw.anonymous.get('~/gateway/api/sign-in'))).toBe('404 not_found');
  });

  test('a form is not sent to the sign-in, which would lose it', async () => {
    const reply = await new Visitor().send('POST /save', { ...PAGE, origin: WIKI });
    expect([reply.status, reply.text]).toEqual([401, expect.stringContaining('nothing was changed')]);
  });

  test("Keyward's own cookie does not count", async () => {
    const browser = withCookies(kw.anonymous, { keyward_access_token: (await viewer()).token });
    for (const path of ['/', '/feed?api_key=a&api_key=b'])
      expect((await forward(browser, 'wiki', `GET ${path}`)).status).toBe(401);
  });

  test('a wrong key in the address is refused, as signing in would lead back to it for ever', async () => {
    const visitor = await new Visitor().signIn((await viewer()).token);
    expect(await outcome(visitor.open('/feed?api_key=wrong-wrong-wrong-wrong'))).toBe(
      '403 invalid_credential',
    );
    const { secret } = await kw.key({ role: 'org:viewer' });
    for (const query of [`api_key=${secret}`, 'api_key=', 'api_key=a&api_key=b'])
      expect((await visitor.open(`/feed?${query}`)).status).toBe(200);
  });

  test('the way to the sign-in writes nothing, and leaves one cookie however often it is begun', async () => {
    const [visitor, count] = [new Visitor(), () => kw.sql('SELECT COUNT(*) AS n FROM gateway_cookies')];
    const before = await count();
    for (const path of ['/a', '/b', '/c']) {
      const next = await kw.anonymous.get(`~${pathOf(locationOf(await visitor.open(path)))}`);
      expect(locationOf(next).pathname).toBe('/admin/continue');
    }
    expect([Object.keys(visitor.cookies).length, await count()]).toEqual([1, before]);
  });

  test("a state that is missing, made up or another gateway's leads to the gateway's url", async () => {
    const { client } = await viewer();
    const others = locationOf(await new Visitor('docs').open('/docs/')).search;
    for (const query of ['', '?state=a.b.c.d.e', '?state=https://elsewhere.example', others])
      expect((await client.get(`~/gateway/wiki/sign-in${query}`)).headers.get('location')).toBe(WIKI);
  });
});

describe('the way back', () => {
  test.each(['/', '/caf%C3%A9%201?q=a%26b+c&&next=//elsewhere.example&=', `/find?q=${'x'.repeat(7000)}`])(
    'ends at the exact address (%#)',
    async (path) => {
      const visitor = new Visitor();
      const back = await visitor.open(await visitor.callback((await viewer()).token, path));
      expect(back.headers.get('location')).toBe(WIKI + path);
      expect(back.headers.get('set-cookie')).toMatch(
        /^__Host-\w+=agw_\w+; Max-Age=\d+; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
      );
    },
  );

  test('drops a query that is too long, and takes no host from the request', async () => {
    const visitor = new Visitor();
    const callback = await visitor.callback((await viewer()).token, `/find?q=${'x'.repeat(9000)}`);
    const back = await visitor.send(`GET ${callback}`, { ...PAGE, 'x-forwarded-host': 'elsewhere.example' });
    expect(back.headers.get('location')).toBe(`${WIKI}/find`);
  });

  test('is under the path of the url, and keeps the organization of the session', async () => {
    const [visitor, org] = [new Visitor('docs'), await kw.org()];
    const callback = await visitor.callback(
      (await kw.user({ orgs: { [org.id]: 'org:member' } })).token,
      '/docs/a',
    );
    expect(callback).toMatch(/^\/docs\/\.keyward\/callback\?code=/);
    expect((await visitor.open(callback)).headers.get('location')).toBe('http://intranet/docs/a');
    expect(identityIn((await visitor.open('/docs/a')).headers).org).toBe(org.id);
  });

  test('a code works once, also in a race and after a sign-out', async () => {
    const visitor = new Visitor();
    const callback = await visitor.callback((await viewer()).token);
    const replies = await Promise.all([1, 2, 3, 4].map(() => visitor.open(callback)));
    expect(replies.map(({ status }) => status).sort()).toEqual([302, 400, 400, 400]);
    await visitor.open('/.keyward/sign-out');
    expect((await visitor.open(callback)).status).toBe(400);
  });

  test('a code works only in its own browser, at its own gateway, in time, and while its session lasts', async () => {
    const [user, visitor, other] = [await viewer(), new Visitor(), new Visitor()];
    const [callback, strayed] = [await visitor.callback(user.token), await visitor.callback(user.token)];
    await other.open('/');
    const elsewhere = Object.assign(new Visitor('docs'), { cookies: { ...visitor.cookies } });
    const refused = [
      await other.open(strayed),
      await new Visitor().open(strayed),
      await elsewhere.open(`/docs${callback}`),
    ];
    kw.advance(3 * MINUTE);
    refused.push(await visitor.open(callback));
    kw.resetClock();
    await ok(user.client.post('/auth/logout'));
    refused.push(await visitor.open(callback), await visitor.open('/.keyward/callback'));
    for (const reply of refused) expect([reply.status, cookiesOf(reply)]).toEqual([400, {}]);
    // Another gateway's code names nobody.
    expect(await refusedCodes('instance', 1, { target_id: 'docs' })).toMatchObject([{ actor: { id: null } }]);
  });

  test('a code that arrives in another browser is spent, so whoever began the sign-in cannot use it', async () => {
    const [user, sender, reader] = [await viewer(), new Visitor(), new Visitor()];
    // The reader opens the sender's link with their own session, and stops at an address that has the code.
    const callback = await sender.callback(user.token);
    for (const browser of [reader, reader, sender]) {
      const reply = await browser.open(callback);
      expect([reply.status, cookiesOf(reply)]).toEqual([400, {}]);
    }
    await refusedCodes(kw.defaultOrgId, 3, { actor_id: user.id });
    expect(await kw.audit(kw.defaultOrgId, { actor_id: user.id, outcome: 'success' })).toEqual([]);
  });

  test("a used or expired code is audited, and an outsider's stays out of the organization's log", async () => {
    for (const [user, log] of [
      [await viewer(), kw.defaultOrgId],
      [await kw.user({ orgs: { [(await kw.org()).id]: 'org:member' } }), 'instance'],
    ] as const) {
      const visitor = new Visitor();
      const [used, late] = [await visitor.callback(user.token), await visitor.callback(user.token)];
      const replies = [await visitor.open(used), await visitor.open(used)];
      kw.advance(3 * MINUTE);
      replies.push(await visitor.open(late));
      kw.resetClock();
      expect(replies.map(({ status }) => status)).toEqual([302, 400, 400]);
      for (const event of await refusedCodes(log, 2, { actor_id: user.id }))
        expect(event).toMatchObject({ outcome: 'denied', target: { type: 'gateway', name: 'wiki' } });
    }
  });

  test('a key cannot be traded for a cookie', async () => {
    const signIn = pathOf(locationOf(await new Visitor().open('/')));
    const { client } = await kw.key({ role: 'org:viewer' });
    expect(locationOf(await client.get(`~${signIn}`)).pathname).toBe('/admin/continue');
  });

  test('another instance finishes it, and sees its end at once', async () => {
    const second = await new Keyward().start({ KEYWARD_SECRET: kw.settings.KEYWARD_SECRET! }, kw.storage);
    try {
      const [user, visitor] = [await viewer(), new Visitor()];
      await visitor.open(await visitor.callback(user.token), second.anonymous);
      expect((await visitor.send('GET /', {}, second.anonymous)).status).toBe(200);
      await ok(user.client.post('/auth/logout'));
      expect((await visitor.send('GET /', {}, second.anonymous)).status).toBe(401);
    } finally {
      await second.stop();
    }
  });
});

describe('the cookie', () => {
  test('names its holder, is audited, and is stored only as a hash', async () => {
    const user = await viewer();
    const visitor = await new Visitor().signIn(user.token);
    expect(identityIn((await visitor.open('/')).headers)).toMatchObject({ subject: user.id, type: 'user' });
    const events = await kw.audit(kw.defaultOrgId, { actor_id: user.id, action: 'gateway.sign_in' });
    expect(events).toHaveLength(1);
    const stored = JSON.stringify([events, await kw.sql('SELECT * FROM gateway_cookies')]);
    expect(stored).not.toContain(visitor.cookies[COOKIE]);
  });

  test('opens no other gateway, and nothing in the API', async () => {
    const visitor = await new Visitor().signIn((await viewer()).token);
    const secret = visitor.cookies[COOKIE]!;
    expect((await visitor.send('GET /')).status).toBe(200);
    const names = [COOKIE, 'keyward_gateway_docs', 'keyward_access_token', 'keyward_refresh_token'];
    for (const client of [
      kw.as(secret),
      withCookies(kw.anonymous, Object.fromEntries(names.map((name) => [name, secret]))),
    ]) {
      expect((await client.get('/auth/me')).status).toBe(401);
      expect((await client.post('/auth/refresh')).status).toBeGreaterThanOrEqual(401);
      for (const gateway of ['docs', 'api'])
        expect((await forward(client, gateway, 'GET /docs/')).status).toBe(401);
    }
    expect((await kw.anonymous.post('/auth/token', { api_key: secret })).status).toBe(401);
    const check = await ok(kw.admin.post('/authz/check', { credential: secret, permission: 'pages:read' }));
    expect(check.reason.code).toBe('invalid_credential');
  });

  type User = Awaited<ReturnType<typeof viewer>>;
  test.each<[string, (user: User) => unknown, number]>([
    ['a logout', ({ client }) => ok(client.post('/auth/logout')), 401],
    ['a sign-out by an admin', ({ id }) => ok(kw.admin.post(`/users/${id}/sign-out`)), 401],
    ['a disabled account', ({ id }) => ok(kw.admin.patch(`/users/${id}`, { disabled: true })), 401],
    ['a deleted account', ({ id }) => ok(kw.admin.delete(`/users/${id}`)), 401],
    ['the expiry of the session', () => kw.advance(400 * 24 * 60 * MINUTE), 401],
    ['a removal', ({ id }) => ok(kw.admin.delete(`/organizations/${kw.defaultOrgId}/members/${id}`)), 403],
  ])('is refused right after %s', async (_, end, status) => {
    const user = await viewer();
    const visitor = await new Visitor().signIn(user.token);
    expect((await visitor.send('GET /')).status).toBe(200);
    await end(user);
    expect((await visitor.send('GET /')).status).toBe(status);
    expect((await visitor.open('/')).status).toBe(status === 401 ? 302 : 403);
  });

  test('leads to the panel, and gets no new code, once its holder must set up TOTP', async () => {
    const user = await viewer();
    const visitor = await new Visitor().signIn(user.token);
    await ok(kw.admin.patch(`/users/${user.id}`, { totp_required: true }));
    expect(await outcome(visitor.send('GET /'))).toBe('403 totp_enrollment_required');
    expect(await visitor.callback(user.token)).toMatch(/^\/admin\/continue\?/);
  });

  test('is no good once the gateway has another url', async () => {
    const visitor = await new Visitor().signIn((await viewer()).token);
    expect((await visitor.send('GET /')).status).toBe(200);
    await ok(kw.admin.put('/policy', policy('https://new.example.org')));
    const { status } = await visitor.send('GET /');
    await ok(kw.admin.put('/policy', policy()));
    expect(status).toBe(401);
  });

  test('keeps the limits of a session that was made from a key, and ends with the key', async () => {
    const key = await kw.key({ role: 'org:viewer', rate_limit: { limit: 6, window_seconds: 3600 } });
    const { token } = await ok(kw.anonymous.post('/auth/login', { api_key: key.secret }));
    const visitor = await new Visitor().signIn(token);
    const statuses = new Set<number>();
    for (let count = 0; count < 7; count++) statuses.add((await visitor.send('GET /')).status);
    expect([...statuses]).toEqual([200, 429]);
    await ok(kw.admin.delete(`/settings/api-keys/${key.id}`));
    expect((await visitor.send('GET /')).status).toBe(401);
  });

  test('takes a change from the application itself, and from nowhere else', async () => {
    const visitor = await new Visitor().signIn((await viewer()).token);
    const socket = { 'sec-websocket-version': '13' };
    const cases: [string, Record<string, string>, number][] = [
      ['POST', { 'sec-fetch-site': 'same-origin', origin: WIKI }, 200],
      ['POST', { 'sec-fetch-site': 'same-origin', origin: 'null' }, 200],
      ['POST', { origin: WIKI }, 200],
      ['GET', { 'sec-fetch-site': 'cross-site' }, 200],
      ['GET', { ...socket, origin: WIKI }, 200],
      ['POST', { 'sec-fetch-site': 'cross-site' }, 403],
      ['DELETE', { 'sec-fetch-site': 'same-site', origin: 'https://blog.example.org' }, 403],
      ['POST', { origin: 'http://wiki.example.org' }, 403],
      ['POST', { origin: 'null' }, 403],
      ['GET', { ...socket, origin: 'https://blog.example.org' }, 403],
    ];
    for (const [method, headers, status] of cases)
      expect([method, headers, (await visitor.send(`${method} /`, headers)).status]).toEqual([
        method,
        headers,
        status,
      ]);
  });
});

describe('signing out', () => {
  test("ends this gateway's cookies of the session, and nothing else", async () => {
    const user = await viewer();
    const [first, second] = [await new Visitor().signIn(user.token), await new Visitor().signIn(user.token)];
    const docs = await new Visitor('docs').signIn(user.token, '/docs/');
    const kept = { ...first.cookies };
    for (const tab of [first, second]) expect((await tab.send('GET /')).status).toBe(200);
    const out = await first.open('/.keyward/sign-out');
    expect([pathOf(locationOf(out)), cookiesOf(out)]).toEqual([
      '/admin/signed-out?gateway=wiki',
      { [COOKIE]: '' },
    ]);
    first.cookies = kept;
    for (const tab of [first, second]) expect((await tab.send('GET /')).status).toBe(401);
    expect([(await docs.send('GET /docs/')).status, (await user.client.get('/auth/me')).status]).toEqual([
      200, 200,
    ]);
    expect(await kw.audit(kw.defaultOrgId, { actor_id: user.id, action: 'gateway.sign_out' })).toHaveLength(
      1,
    );
  });

  test.each<Record<string, string>>([
    { 'sec-fetch-site': 'cross-site' },
    { referer: 'https://elsewhere.example/' },
    { 'sec-fetch-site': 'same-origin', 'sec-purpose': 'prefetch' },
  ])('asks first with %j', async (headers) => {
    const visitor = await new Visitor().signIn((await viewer()).token);
    expect((await visitor.send('GET /.keyward/sign-out', { ...PAGE, ...headers })).status).toBe(403);
    expect((await visitor.send('GET /')).status).toBe(200);
  });
});

describe('somebody who is not allowed', () => {
  const linksOf = ({ text }: Reply) =>
    [...text.matchAll(/<a href="(.*?)"/g)].map(([, href]) => href!.replaceAll('&#38;', '&'));

  test('is told why, can ask for what is missing, and is in the log', async () => {
    const user = await viewer();
    const visitor = await new Visitor().signIn(user.token);
    const page = await visitor.open('/edit/plans');
    expect([page.status, page.text]).toEqual([403, expect.stringContaining('No grant gives pages:write')]);
    expect(linksOf(page)[0]).toBe(
      `${kw.url}/admin/approvals/new?org_id=${kw.defaultOrgId}&permission=pages%3Awrite&resource=page%2Fplans`,
    );
    expect(await kw.audit(kw.defaultOrgId, { actor_id: user.id, action: 'gateway.refuse' })).toHaveLength(1);
    expect(await outcome(visitor.send('GET /edit/plans'))).toBe('403 forbidden');
  });

  test('from outside the organization learns nothing of it, and does not write its sign-in there', async () => {
    const user = await kw.user();
    const page = await (await new Visitor().signIn(user.token)).open('/');
    expect([page.status, linksOf(page)[0]]).toEqual([403, expect.stringMatching(/^mailto:/)]);
    expect(page.text).not.toContain(kw.defaultOrgId);
    expect(await kw.audit(kw.defaultOrgId, { actor_id: user.id })).toEqual([]);
  });

  test('sees their name as text', async () => {
    const key = await kw.key({ name: '<img src=x> "Żółć"' });
    const { token } = await ok(kw.anonymous.post('/auth/login', { api_key: key.secret }));
    const { text } = await (await new Visitor().signIn(token)).open('/');
    expect(text).toContain('&#60;img src=x&#62; &#34;&#379;');
    expect(text).toMatch(/^[ -~]+$/);
  });
});
