import { afterAll, beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { Module } from '@nestjs/common';
import {
  KeywardModule,
  type KeywardOptions,
  RequirePermission,
  RequireRole,
  RequireScope,
} from '../../src/client/nest.js';
import { ok, outcome } from '../support/client.js';
import { EventStream, until } from '../support/event-stream.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';
import { freePort } from '../support/ports.js';
import { Application, logged } from './application.js';
import { FAULTS, withStandIn } from './stand-in.js';

const kw = useKeyward();
let org: { id: string; slug: string };
let options: KeywardOptions;

const key = (fields: object = {}) => kw.key({ org_id: org.id, permissions: ['runs:read'], ...fields });
const keyWithRole = (role: string, fields: object = {}) => kw.key({ org_id: org.id, role, ...fields });

beforeAll(async () => {
  org = await kw.org();
  await kw.declare('runs:read');
  const { secret } = await key({ permissions: ['access:check'] });
  options = { url: kw.url, key: secret, org: org.slug, timeoutMs: 30_000 };
});

beforeEach(() => void logged.splice(0));

describe.each(['Express', 'Fastify'] as const)('on %s', (platform) => {
  const app = new Application();
  beforeAll(async () => void (await app.start(platform, KeywardModule.forRoot(options))));
  afterAll(() => app.stop());

  const get = (path: string, holder?: { secret: string }) => outcome(app.as(holder?.secret).get(`~${path}`));

  async function withOptions(changes: Partial<KeywardOptions>, use: (other: Application) => Promise<void>) {
    const other = await new Application().start(platform, KeywardModule.forRoot({ ...options, ...changes }));
    await use(other).finally(() => other.stop());
  }

  test('gives the principal, however the credential is sent', async () => {
    const { id, secret } = await key({ name: 'reporter', allowed_resources: [] });
    const ways: Record<string, string>[] = [
      { authorization: `bearer ${secret}` },
      { authorization: `ApiKey ${secret}` },
      { 'x-api-key': secret },
    ];
    for (const headers of ways) {
      expect((await app.as().with(headers).get('~/me')).body).toEqual({
        id,
        type: 'key',
        name: 'reporter',
        org_id: org.id,
        scope: 'service',
        actor_id: null,
        own_only: false,
      });
    }
    await ok(kw.admin.delete(`/settings/api-keys/${id}`));
    expect(await get('/me', { secret })).toBe('401 invalid_credential');
  });

  test('refuses a missing, malformed or wrong credential with problem details', async () => {
    const { secret } = await key();
    const { status, headers } = await app.as().get('~/me');
    expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
    expect(headers.get('content-type')).toContain('application/problem+json');
    const malformed = app.as().with({ authorization: `Basic ${secret}`, 'x-api-key': secret });
    expect(await outcome(malformed.get('~/me'))).toBe('401 missing_credential');
    expect(await get(`/me?api_key=${secret}`)).toBe('401 missing_credential');
    for (const wrong of ['x', secret.slice(0, -1), 'a.b.c', 'tab\there'])
      expect(await get('/me', { secret: wrong })).toBe('401 invalid_credential');
    for (const wrong of ['%00', 'a&api_key=b']) expect(await get(`/events?api_key=${wrong}`)).toMatch(/^401/);
  });

  test('answers a wrong credential with 403 where it is told to', () =>
    withOptions({ invalidCredentialStatus: 403 }, async (other) => {
      expect(await outcome(other.as('wrong').get('~/me'))).toBe('403 invalid_credential');
      expect(await outcome(other.as().get('~/me'))).toBe('401 missing_credential');
    }));

  test("refuses another organization's owner and key, on every kind of route", async () => {
    const other = await kw.org();
    const owner = await kw.user({ orgs: { [other.id]: 'org:owner' } });
    const foreign = await kw.key({ org_id: other.id, role: 'org:owner', scope: 'admin' });
    for (const secret of [owner.token, foreign.secret]) {
      for (const path of ['/me', '/role', '/scope', '/runs'])
        expect(await get(path, { secret })).toBe('403 other_organization');
    }
  });

  test('is closed by default', async () => {
    const [owner, viewer] = [await keyWithRole('org:owner'), await keyWithRole('org:viewer')];
    expect(await get('/public')).toBe('200');
    expect(await get('/undeclared', owner)).toBe('403 forbidden');
    expect(await get('/twice', owner)).toBe('500');
    expect(logged.join()).toMatch(/Routes.undeclared is closed.*Routes.twice must declare/);
    await withOptions({ otherwise: { role: 'org:admin' } }, async (other) => {
      expect(await outcome(other.as(owner.secret).get('~/undeclared'))).toBe('200');
      expect(await outcome(other.as(viewer.secret).get('~/undeclared'))).toBe('403 no_grant');
    });
  });

  test('holds callers to roles, scopes and the declaration of the controller', async () => {
    const [admin, viewer] = [await keyWithRole('org:admin'), await keyWithRole('org:viewer')];
    const worker = await key({ scope: 'worker' });
    const statuses = (path: string) =>
      Promise.all([admin, viewer, worker].map(async (holder) => (await get(path, holder)).slice(0, 3)));
    expect(await statuses('/role')).toEqual(['200', '403', '403']);
    expect(await statuses('/scope')).toEqual(['403', '403', '200']);
    expect(await statuses('/both')).toEqual(['403', '403', '200']);
    expect(await statuses('/reports/inherited')).toEqual(['200', '403', '403']);
    expect(await statuses('/reports/overridden')).toEqual(['200', '200', '200']);
  });

  test("a controller keeps its base class's demand, and is not opened by its @Public", () =>
    withOptions({ otherwise: { role: 'org:viewer' } }, async (other) => {
      const [viewer, admin] = [await keyWithRole('org:viewer'), await keyWithRole('org:admin')];
      expect((await other.as(viewer.secret).get('~/archive/inherited')).status).toBe(403);
      expect((await other.as(admin.secret).get('~/archive/inherited')).status).toBe(200);
      expect((await other.as().get('~/drafts')).status).toBe(401);
    }));

  test("a handler's question whose permission or role is missing lets nobody in", async () => {
    const caller = app.as((await key()).secret);
    for (const need of ['permission', 'role'])
      expect((await caller.post('~/ask', { need })).status).toBe(500);
  });

  test('a bad name in a list to filter is a 400, and no outage', async () => {
    const reply = await app.as((await key()).secret).post('~/filter', { names: ['blueprint/a', 'no-type'] });
    expect([reply.status, reply.text, logged]).toEqual([400, expect.stringContaining('resource'), []]);
  });

  test('takes the resource from the path or the body', async () => {
    const narrow = await key({ allowed_resources: ['blueprint/a b'] });
    const post = (body: unknown) => outcome(app.as(narrow.secret).post('~/runs', body));
    expect(await get('/blueprints/a%20b', narrow)).toBe('200');
    expect(await get('/blueprints/other', narrow)).toBe('403 credential_limit');
    expect(await get('/runs', narrow)).toBe('403 credential_limit');
    expect(await post({ resource: 'blueprint/a b' })).toBe('201');
    for (const resource of [
      undefined,
      '',
      'blueprint/a b ',
      ['blueprint/a b'],
      'no-type',
      'a/\0',
      'a/'.repeat(999),
    ])
      expect(await post({ resource })).toBe('400 invalid_input');
    expect(await outcome(app.as('wrong').post('~/runs'))).toBe('401 invalid_credential');
  });

  test('takes the project from the path', async () => {
    const project = () => ok(kw.admin.post('/projects', { org_id: org.id, name: unique('project') }));
    const [mine, other] = [await project(), await project()];
    const tied = await key({ project_id: mine.id });
    expect(await get(`/projects/${mine.id}`, tied)).toBe('200');
    expect(await get(`/projects/${other.id}`, tied)).toBe('403 credential_limit');
    expect(await get('/projects/not-an-id', tied)).toBe('400 invalid_input');
  });

  test('keeps an :own holder to their own, by the route or in the handler', async () => {
    const [own, any] = [await key({ permissions: ['runs:read:own'] }), await key()];
    expect((await app.as(own.secret).get('~/runs')).body.own_only).toBe(true);
    expect((await app.as(any.secret).get('~/runs')).body.own_only).toBe(false);
    expect(await kw.audit(org.id, { actor_id: own.id })).toEqual([]);
    for (const base of ['/owned', '/runs']) {
      expect(await get(`${base}/${own.id}`, own)).toBe('200');
      expect(await get(`${base}/${any.id}`, own)).toBe('403 not_owner');
      expect(await get(`${base}/ownerless`, own)).toBe('403 not_owner');
      expect(await get(`${base}/${own.id}`, any)).toBe('200');
    }
    expect(await get('/owned/missing', own)).toBe('404');
    expect(await get('/owned/missing', await keyWithRole('org:member'))).toBe('403 no_grant');
  });

  test('filters a list for one charge and no refusal, and keeps 429 as 429', async () => {
    const { id, secret } = await key({
      allowed_resources: ['blueprint/b3', 'blueprint/b140'],
      rate_limit: { limit: 1, window_seconds: 3600 },
    });
    expect((await app.as(secret).get('~/blueprints')).body).toEqual(['b3', 'b140']);
    expect(await kw.audit(org.id, { actor_id: id })).toEqual([]);
    const { status, headers } = await app.as(secret).get('~/blueprints');
    expect(status).toBe(429);
    expect(Number(headers.get('retry-after'))).toBeGreaterThan(60);
  });

  test("passes on the client's address", async () => {
    const [listed, free] = [await key({ allowed_ips: ['203.0.113.0/24'] }), await key()];
    const from = (address: string, { secret } = listed) =>
      outcome(app.as(secret).with({ 'x-forwarded-for': address }).get('~/me'));
    expect(await from('203.0.113.9')).toBe('200');
    expect(await from('198.51.100.1')).toBe('403 credential_limit');
    expect(await kw.audit(org.id, { actor_id: listed.id })).toMatchObject([{ ip: '198.51.100.1' }]);
    expect([await from('unknown'), await from('unknown', free)]).toEqual(['403 credential_limit', '200']);
  });

  test.each(['revoked', 'cut down to :own'])(
    'a stream outlasts its rate limit, until its key is %s',
    async (end) => {
      const role = await ok(
        kw.admin.post('/roles', { org_id: org.id, name: unique('role'), permissions: ['runs:read'] }),
      );
      const { id, secret } = await keyWithRole(role.name, { rate_limit: { limit: 1, window_seconds: 3600 } });
      const stream = await EventStream.open(`${app.url}/events?api_key=${secret}`);
      await until(() => stream.data.length > 12 || stream.closed);
      expect([stream.status, stream.closed]).toEqual([200, false]);
      if (end === 'revoked') await ok(kw.admin.delete(`/settings/api-keys/${id}`));
      else await ok(kw.admin.patch(`/roles/${role.id}`, { permissions: ['runs:read:own'] }));
      await until(() => stream.closed);
    },
  );

  describe('fails closed with 503, and logs why, when', () => {
    const failsClosed = (changes: Partial<KeywardOptions>, why: RegExp, path = '~/me') =>
      withOptions(changes, async (other) => {
        const { secret } = await keyWithRole('org:owner');
        const { status, headers, text } = await other.as(secret).get(path);
        expect([status, headers.get('retry-after')]).toEqual([503, '1']);
        expect(text).not.toContain('127.0.0.1');
        expect(logged).toEqual([expect.stringMatching(why)]);
        expect(await outcome(other.as().get('~/public'))).toBe('200');
      });

    test('Keyward is stopped', async () =>
      failsClosed({ url: `http://127.0.0.1:${await freePort()}` }, /cannot be reached/));
    test('Keyward does not answer', () =>
      withStandIn(FAULTS['never answers']!, (url) => failsClosed({ url, timeoutMs: 50 }, /within 50 ms/)));
    test('its own key is wrong', () => failsClosed({ key: 'wrong' }, /with 401/));
    test('its own key may not ask', async () => failsClosed({ key: (await key()).secret }, /access:check/));
    test('its organization is mistyped', () => failsClosed({ org: 'no-such-org' }, /another organization/));
    test('a permission is mistyped', () => failsClosed({}, /runs:tpyo/, '~/typo'));
  });
});

test('a decorator whose name is missing is refused at once, and lets nobody in', () => {
  for (const decorator of [RequirePermission, RequireRole, RequireScope])
    for (const name of [undefined, ''])
      expect(() => decorator(name as never)).toThrow('that this route needs');
});

test('forRootAsync takes its options from another module', async () => {
  @Module({ providers: [{ provide: 'org', useValue: org.id }], exports: ['org'] })
  class Settings {}
  const useFactory = async (id: string) => ({ ...options, org: id });
  const module = KeywardModule.forRootAsync({ imports: [Settings], inject: ['org'], useFactory });
  const app = await new Application().start('Fastify', module);
  const reply = await app.as((await key()).secret).get('~/me');
  await app.stop();
  expect(reply.body.org_id).toBe(org.id);
});

test.each([
  { org: undefined },
  { org: ' ' },
  { url: 'localhost:8080' },
  { key: undefined },
  { timeoutMs: 0 },
  { invalidCredentialStatus: 200 },
  { otherwise: {} },
])('%p stops start-up, and is named', async (changes) => {
  const module = KeywardModule.forRoot({ ...options, ...changes } as KeywardOptions);
  await expect(new Application().start('Fastify', module)).rejects.toThrow(`${Object.keys(changes)[0]} must`);
});
