import { describe, expect, it } from '@jest/globals';
import { ok, outcome } from '../support/client.js';
import { unique } from '../support/fixtures.js';
import { useIdentityProvider } from '../support/identity-provider.js';
import { useKeyward } from '../support/keyward.js';
import { attempt, signedIn, UserAgent } from './user-agent.js';

const keyward = useKeyward();
const idp = useIdentityProvider();
const UNKNOWN = '00000000-0000-4000-8000-000000000000';
const create = (fields: object = {}) =>
  keyward.admin.post('/sso/providers', {
    slug: unique('idp'),
    issuer: idp.issuer,
    client_id: 'keyward',
    ...fields,
  });

describe('providers', () => {
  it('are made, listed, changed and deleted, each with its audit event', async () => {
    const made = await create({
      slug: 'company',
      allowed_domains: ['@Example.TEST '],
      access_tokens: { audience: 'api' },
    });
    expect([made.status, made.data]).toMatchObject([
      201,
      {
        name: 'company',
        enabled: true,
        has_client_secret: false,
        trust_email: false,
        allowed_domains: ['example.test'],
        redirect_uri: `${keyward.url}/api/v1/auth/sso/company/callback`,
        access_tokens: { audience: 'api', algorithms: ['RS256'], subject_claim: 'sub' },
      },
    ]);
    const path = `/sso/providers/${made.data.id}`;
    expect(await outcome(create({ slug: 'company' }))).toBe('409 already_exists');
    expect(await ok(keyward.admin.get('/sso/providers?q=COMP'))).toEqual([made.data]);
    await ok(keyward.admin.patch(path, { name: 'Company ID' }));
    expect(await ok(keyward.admin.get(path))).toEqual({ ...made.data, name: 'Company ID' });
    expect(await outcome(keyward.admin.delete(path))).toBe('204');
    expect(await outcome(keyward.admin.get(path))).toBe('404 not_found');
    expect(await keyward.audit('instance', { target_id: made.data.id })).toMatchObject([
      { action: 'sso_provider.delete' },
      {
        action: 'sso_provider.update',
        changes: { before: { name: 'company' }, after: { name: 'Company ID' } },
      },
      { action: 'sso_provider.create' },
    ]);
  });

  it('are for instance admins alone', async () => {
    const { id } = await ok(create());
    await ok(
      keyward.admin.post('/roles', {
        name: 'settings',
        permissions: ['settings:read', 'settings:write'],
        org_id: null,
      }),
    );
    const user = await keyward.user({ role: 'settings', orgs: { [keyward.defaultOrgId]: 'org:owner' } });
    for (const { client } of [user, await keyward.key({ scope: 'admin' })]) {
      const one = `/sso/providers/${id}`;
      const replies = [
        client.get('/sso/providers'),
        client.post('/sso/providers', {}),
        client.get(one),
        client.patch(one, {}),
        client.post(`${one}/test`),
        client.delete(one),
      ];
      expect((await Promise.all(replies)).map(({ status }) => status)).toEqual(Array(6).fill(403));
    }
  });

  it('are listed to anybody by slug and name, while enabled', async () => {
    const { id, slug } = await ok(create({ name: 'Shown' }));
    expect(await ok(keyward.anonymous.get('/auth/sso'))).toContainEqual({ slug, name: 'Shown' });
    await ok(keyward.admin.patch(`/sso/providers/${id}`, { enabled: false }));
    expect((await keyward.anonymous.get('/auth/sso')).text).not.toContain(slug);
  });

  it('keep the client secret out of answers, the audit log and the database', async () => {
    const made = await create({ client_secret: 'first-secret-value' });
    const path = `/sso/providers/${made.data.id}`;
    const changed = await keyward.admin.patch(path, { client_secret: 'second-secret-value' });
    const events = await keyward.audit('instance', { target_id: made.data.id });
    const rows = await keyward.sql('SELECT * FROM sso_providers');
    expect(JSON.stringify([made.text, changed.text, events, rows])).not.toContain('secret-value');
    expect(events[0].action).toBe('sso_provider.set_secret');
    expect((await ok(keyward.admin.patch(path, { name: 'Kept' }))).has_client_secret).toBe(true);
    expect((await ok(keyward.admin.patch(path, { client_secret: null }))).has_client_secret).toBe(false);
  });

  it('never send a stored secret to a new issuer, and keep an issuer that accounts are linked to', async () => {
    const issuer = `${idp.issuer}/other`;
    const unused = `/sso/providers/${(await idp.connect(keyward)).id}`;
    expect((await keyward.admin.patch(unused, { issuer })).body.errors[0].field).toBe('client_secret');
    expect(await outcome(keyward.admin.patch(unused, { issuer, client_secret: 'another' }))).toBe('200');
    const used = await idp.connect(keyward);
    await signedIn(keyward, used, idp.person());
    expect(
      await outcome(keyward.admin.patch(`/sso/providers/${used.id}`, { issuer, client_secret: 'another' })),
    ).toBe('409 in_use');
  });

  it.each(['/', '/.well-known/openid-configuration'])(
    'take an issuer that was copied with %s',
    async (tail) => {
      const sub = idp.person();
      const first = await signedIn(keyward, await idp.connect(keyward), sub);
      expect(
        (await signedIn(keyward, await idp.connect(keyward, { issuer: idp.issuer + tail }), sub)).id,
      ).toBe(first.id);
    },
  );

  it.each<[string, object]>([
    ['issuer', { issuer: 'http://id.example.test' }],
    ['issuer', { issuer: 'http://localhost.example.test' }],
    ['issuer', { issuer: 'https://user:password@id.example.test' }],
    ['issuer', { issuer: 'https://id.example.test/?tenant=1' }],
    ['issuer', { issuer: 'id.example.test' }],
    ['slug', { slug: 'A/B' }],
    ['scopes', { scopes: ['openid email'] }],
    ['allowed_domains', { allowed_domains: ['*.example.test'] }],
    ['access_tokens.algorithms', { access_tokens: { audience: 'api', algorithms: ['HS256'] } }],
    ['access_tokens.audience', { access_tokens: {} }],
    ['mappings[0].value', { mappings: [{ role: 'admin' }] }],
    ['mappings[0].value', { mappings: [{ claim: 'department', value: null, role: 'admin' }] }],
    ['mappings[0].role', { mappings: [{ value: 'a' }] }],
    [
      'mappings[1].role',
      {
        mappings: [
          { value: 'a', role: 'admin' },
          { value: 'a', role: 'amdin' },
        ],
      },
    ],
    ['mappings[0].role', { mappings: [{ value: 'a', role: 'org:admin' }] }],
    ['mappings[0].org_id', { mappings: [{ value: 'a', role: 'org:admin', org_id: UNKNOWN }] }],
    ['mappings[0].team_id', { mappings: [{ value: 'a', team_id: UNKNOWN }] }],
  ])('refuse a bad %s, and store nothing: %j', async (field, fields) => {
    const { status, body } = await create({ name: 'Refused', ...fields });
    expect([status, body.errors[0].field]).toEqual([400, field]);
    expect(await ok(keyward.admin.get('/sso/providers?q=Refused'))).toEqual([]);
  });

  it('sign their users out when turned off, and finish no sign-in under way', async () => {
    const [provider, sub, agent] = [await idp.connect(keyward), idp.person(), new UserAgent(keyward)];
    const user = await signedIn(keyward, provider, sub);
    const other = await signedIn(keyward, await idp.connect(keyward), idp.person());
    const callback = await agent.callbackFor(provider, sub);
    await ok(keyward.admin.patch(`/sso/providers/${provider.id}`, { enabled: false }));
    expect(await outcome(user.client.get('/auth/me'))).toBe('401 invalid_credential');
    expect(await outcome(other.client.get('/auth/me'))).toBe('200');
    expect(await outcome(agent.open(callback))).toBe('404 not_found');
    await ok(keyward.admin.patch(`/sso/providers/${provider.id}`, { enabled: true }));
    expect(await outcome(attempt(keyward, provider, sub))).toBe('302');
  });
});
