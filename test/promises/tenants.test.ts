import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { type Client, ok, outcome, type Reply } from '../support/client.js';
import { reasonOf } from '../support/fixtures.js';
import { Keyward, useKeyward } from '../support/keyward.js';
import { call, MISSING_ID, nameOf, routesOf, tenantWithObjects } from '../support/routes.js';

const kw = useKeyward();
let theirs: Record<string, string>;
let ours: string;
let owner: Client;
let key: Client;

beforeAll(async () => {
  theirs = await tenantWithObjects(kw);
  ours = (await kw.org()).id;
  owner = (await kw.user({ orgs: { [ours]: 'org:owner' } })).client;
  key = (await kw.key({ org_id: ours, scope: 'admin', role: 'org:owner' })).client;
});

const placed = () => routesOf(kw).filter((route) => !route.public && route.on && route.on !== 'instance');
const seen = ({ status, body }: Reply) => ({ status, ...body, request_id: undefined });
const missing = () => Object.fromEntries(Object.keys(theirs).map((kind) => [kind, MISSING_ID]));

test("another organization's object gives its neighbour's owner the same 404 as a missing one", async () => {
  const routes = placed().filter(({ scopes }) => !scopes);
  expect(routes.length).toBeGreaterThan(50);
  for (const route of routes) {
    const foreign = seen(await call(owner, route, theirs));
    expect([nameOf(route), foreign.status]).toEqual([nameOf(route), 404]);
    expect(foreign).toEqual(seen(await call(owner, route, missing())));
  }
});

test('a key gets 403 for naming another organization, and 404 for its objects, as for missing ones', async () => {
  for (const route of placed().filter(({ scopes, options }) => !scopes && !options.signedIn)) {
    const foreign = seen(await call(key, route, theirs));
    const names = route.on === 'collection' || route.on === 'organization';
    expect([nameOf(route), foreign.code]).toEqual([
      nameOf(route),
      names ? 'other_organization' : 'not_found',
    ]);
    expect(foreign).toEqual(seen(await call(key, route, missing())));
  }
});

test('an organization in a body counts as one in the query does, and the two may not differ', async () => {
  const body = { name: 'k', org_id: theirs.organization };
  expect(await outcome(owner.post('/settings/api-keys', body))).toBe('404 not_found');
  expect(await outcome(key.post('/settings/api-keys', body))).toBe('403 other_organization');
  expect(await outcome(key.post(`/settings/api-keys?org_id=${ours}`, body))).toBe('400 invalid_input');
  expect(await outcome(owner.post('/settings/api-keys', { name: 'k', org_id: null }))).toBe('403 forbidden');
});

test("lists hold nothing of another organization's", async () => {
  const lists = routesOf(kw).filter(
    ({ method, path, options, public: open }) =>
      method === 'GET' && !open && !path.includes(':') && !options.stream,
  );
  for (const route of lists) {
    const { text } = await call(owner, route);
    expect([nameOf(route), Object.values(theirs).filter((id) => text.includes(id))]).toEqual([
      nameOf(route),
      [],
    ]);
  }
});

test("an instance-wide key is out of an organization's sight", async () => {
  const { id } = await kw.key({ org_id: null });
  for (const client of [owner, key])
    expect(await outcome(client.get(`/settings/api-keys/${id}`))).toBe('404 not_found');
});

test("a check reveals nothing of another organization's places, subjects or credentials", async () => {
  const foreignKey = await kw.key({ org_id: theirs.organization, role: 'org:owner' });
  const ask = async (fields: object) =>
    ok(key.post('/authz/check', { permission: 'catalog:read', ...fields }));
  expect(await ask({ project_id: theirs.project })).toEqual(await ask({ project_id: MISSING_ID }));
  expect(await ask({ org_id: theirs.organization })).toEqual(await ask({ org_id: MISSING_ID }));
  expect(await ask({ subject_id: theirs.agent })).toEqual(await ask({ subject_id: MISSING_ID }));
  expect(await ask({ credential: foreignKey.secret })).toMatchObject({
    allowed: false,
    reason: { code: 'other_organization' },
    principal: null,
  });
  expect(await reasonOf(owner, { scopes: ['user'], org_id: theirs.organization })).toBe('other_organization');
});

test("a stranger's refusals do not reach an organization's audit log", async () => {
  await owner.get(`/organizations/${theirs.organization}`);
  await key.get(`/organizations/${theirs.organization}`);
  await reasonOf(owner, { permission: 'orgs:read', org_id: theirs.organization });
  expect(await kw.audit(theirs.organization!, { outcome: 'denied' })).toEqual([]);
});

test("somebody in no organization does not reach the default one's audit log", async () => {
  const { id, client } = await kw.user();
  expect(await outcome(client.get('/roles'))).toBe('403 forbidden');
  expect(await kw.audit(kw.defaultOrgId, { actor_id: id })).toEqual([]);
  expect(await kw.audit('instance', { actor_id: id, outcome: 'denied' })).toHaveLength(1);
});

test('an organization that the policy file names cannot be deleted, or the next start would fail', async () => {
  const own = await new Keyward().start();
  try {
    const [named, other] = [await own.org(), await own.org()];
    const file = join(own.storage.dir, 'policy.yaml');
    writeFileSync(file, `gateways:\n  api: { org: ${named.slug}, otherwise: { role: "org:member" } }\n`);
    await own.restart({ KEYWARD_POLICY_FILE: file });
    expect(await outcome(own.admin.delete(`/organizations/${named.id}`))).toBe('409 managed_by_policy');
    expect(await outcome(own.admin.delete(`/organizations/${other.id}`))).toBe('204');
  } finally {
    await own.stop();
  }
});
