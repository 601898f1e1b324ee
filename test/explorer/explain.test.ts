import { beforeAll, expect, test } from '@jest/globals';
import { DAY } from '../../src/core/clock.js';
import { type Client, ok, outcome } from '../support/client.js';
import { reasonOf, unique } from '../support/fixtures.js';
import { forward } from '../support/gateway.js';
import { useKeyward } from '../support/keyward.js';
import { MISSING_ID } from '../support/routes.js';

const POLICY = `
permissions:
  runs:create: { granted_to: [org:operator] }
  runs:read: { granted_to: [org:viewer] }
  runs:cancel: {}
roles:
  launcher: { permissions: [runs:create, runs:read] }
  customer: { permissions: [runs:read:own] }
gateways:
  api:
    org: default
    routes:
      - { match: GET /health, public: true }
      - { match: GET /runs, permission: runs:read, own: upstream }
      - { match: DELETE /runs, deny: true }
      - { match: "POST /blueprints/:name/runs", permission: runs:create, resource: "blueprint/:name" }
  theirs: { org: other, otherwise: { permission: runs:read } }
mcp_servers:
  tools:
    org: default
    upstream: http://127.0.0.1:9/mcp
    tools:
      - { match: 'start_*', permission: runs:create, resource: 'blueprint/:name', approval: other }
`;

const kw = useKeyward();
const TRIAGE = { permission: 'runs:create', resource: 'blueprint/triage' };
let [project, entry, team, other] = ['', '', '', ''];

const asking = (query: Record<string, string>, by: Client = kw.admin) =>
  by.get(`/authz/explain?${new URLSearchParams(query)}`);
const explain = (...args: Parameters<typeof asking>) => ok(asking(...args));
const member = (role = 'org:member') => kw.user({ orgs: { [kw.defaultOrgId]: role } });
const inShort = ({ remedies }: any) =>
  remedies.map(({ kind, role, target_name }: any) => [kind, role, target_name].filter(Boolean).join(' '));

beforeAll(async () => {
  other = (await kw.org('other')).id;
  await ok(kw.admin.put('/policy', POLICY));
  project = (await ok(kw.admin.post('/projects', { name: 'Apollo' }))).id;
  entry = (await ok(kw.admin.post('/catalog', { type: 'blueprint', name: 'triage', project_ids: [project] })))
    .id;
  team = (await ok(kw.admin.post('/teams', { name: 'Operators' }))).id;
  await ok(
    kw.admin.post(`/organizations/${kw.defaultOrgId}/members`, { subject_id: team, role: 'org:operator' }),
  );
});

test('a refusal comes with what is held there, and with changes that each allow it, the smallest first', async () => {
  const { id } = await member('org:viewer');
  const answer = await explain({ subject_id: id, ...TRIAGE });
  expect(answer).toMatchObject({ allowed: false, reason: { code: 'no_grant' }, needed: TRIAGE, limits: [] });
  expect(answer.holds).toMatchObject([{ role: 'org:viewer', place_name: 'Default', related: ['runs:read'] }]);
  expect(inShort(answer)).toEqual([
    'role launcher blueprint/triage',
    'role launcher Apollo',
    'role launcher Default',
    'team Operators',
  ]);
  expect(answer.remedies.at(-1).also).toEqual(['catalog:write', 'agents:approve']);
  const collections: Record<string, string> = {
    entry: 'catalog',
    project: 'projects',
    organization: 'organizations',
  };
  for (const { place, target_id, role } of answer.remedies) {
    const { id: subject_id, client } = await member('org:viewer');
    await ok(kw.admin.post(`/${collections[place] ?? 'teams'}/${target_id}/members`, { subject_id, role }));
    expect(await reasonOf(client, TRIAGE)).toBe('granted');
    expect(await explain({ subject_id, ...TRIAGE })).toMatchObject({ allowed: true, remedies: [] });
  }
});

test('where only a far larger role has the permission, a new one comes first', async () => {
  const answer = await explain({ subject_id: (await member()).id, permission: 'runs:cancel' });
  expect(inShort(answer)).toEqual(['new_role runs-cancel Default', 'role org:admin Default']);
});

test('what only the instance has is explained for somebody in no organization too', async () => {
  const answer = await explain({ subject_id: (await kw.user()).id, permission: 'users:read' });
  expect(answer.remedies).toMatchObject([
    { kind: 'role', role: 'viewer', place: 'instance', withheld: null },
  ]);
});

test('what was refused on the instance is explained there, to those who may check there', async () => {
  const { id, client } = await member('org:owner');
  const query = { subject_id: id, permission: 'audit:read', org_id: 'instance' };
  const answer = await explain(query);
  expect([answer.allowed, answer.holds]).toEqual([false, []]);
  expect(answer.remedies).toMatchObject([{ kind: 'role', place: 'instance' }]);
  expect(await outcome(asking(query, client))).toBe('403 forbidden');
});

test('a change that the asker may not make says so, and what they may not read is not named', async () => {
  const query = { subject_id: (await member()).id, ...TRIAGE };
  const { remedies } = await explain(query, (await member('org:admin')).client);
  expect(remedies.filter(({ withheld }: any) => withheld)).toMatchObject([
    { place: 'organization', withheld: expect.stringContaining('members:write') },
  ]);
  const checker = await kw.key({ permissions: ['access:check'] });
  expect(inShort(await explain(query, checker.client))).toEqual(['role org:operator Default']);
  expect(await outcome(asking(query, (await member('org:viewer')).client))).toBe('403 forbidden');
});

test('a key is asked about by its id, with every limit in the way and the one change that lifts them', async () => {
  const limits = { permissions: ['runs:read'], allowed_resources: ['blueprint/other'] };
  const key = await kw.key({ role: 'org:viewer', ...limits, allowed_ips: ['127.0.0.1'] });
  const answer = await explain({ subject_id: key.id, ...TRIAGE });
  expect(answer).toMatchObject({
    reason: { code: 'credential_limit' },
    conditions: [expect.stringContaining('127.0.0.1')],
    limits: [
      { limit: 'resources', allows: ['blueprint/other'] },
      { limit: 'permissions', allows: ['runs:read'] },
    ],
    // Not `launcher`, which would take away what the key has.
    remedies: [
      {
        kind: 'key',
        role: 'org:operator',
        add_permission: 'runs:create',
        add_resource: TRIAGE.resource,
        also: ['runs:read'],
      },
    ],
  });
  expect((await ok(kw.admin.get(`/settings/api-keys/${key.id}`))).last_used_at).toBeNull();

  const listed = await kw.key({ permissions: ['runs:read'], expires_at: kw.after(DAY) });
  const [remedy] = (await explain({ subject_id: listed.id, ...TRIAGE })).remedies;
  expect([remedy.role, remedy.add_permission]).toEqual([undefined, 'runs:create']);
  const tied = await kw.key({ role: 'launcher', project_id: project });
  expect(await explain({ subject_id: tied.id, permission: 'runs:create' })).toMatchObject({
    limits: [{ limit: 'project', allows: ['Apollo'] }],
    remedies: [],
  });
  await ok(kw.admin.delete(`/settings/api-keys/${key.id}`));
  expect((await explain({ subject_id: key.id, ...TRIAGE })).reason.code).toBe('invalid_credential');
});

test("a refusal's event names what it needed, which is enough to explain it, a personal token's limits included", async () => {
  const { id, client } = await member('org:admin');
  const token = await ok(
    client.post('/settings/personal-access-tokens', { name: 'laptop', permissions: ['catalog:read'] }),
  );
  expect(await outcome(kw.as(token.secret).delete(`/catalog/${entry}`))).toBe('403 forbidden');
  const [{ changes, credential_id }] = await kw.audit(kw.defaultOrgId, { actor_id: id, outcome: 'denied' });
  expect(changes.after).toEqual({ permission: 'catalog:delete', resource: TRIAGE.resource });
  expect((await explain({ subject_id: id, credential_id, ...changes.after })).limits).toEqual([
    { limit: 'permissions', allows: ['catalog:read'] },
  ]);
  expect((await explain({ subject_id: id, ...changes.after })).allowed).toBe(true);
  const somebodyElse = { subject_id: (await member()).id, credential_id, ...changes.after };
  expect((await explain(somebodyElse)).limits).toEqual([]);
});

test("gateways, checks and MCP servers name the permission too, and no path or argument that isn't in the catalog", async () => {
  const { id, client } = await kw.key({ role: 'org:viewer' });
  await forward(client, 'api', 'POST /blueprints/triage/runs');
  await forward(client, 'api', 'POST /blueprints/private-word/runs');
  await reasonOf(client, { permission: 'runs:cancel', project_id: project });
  const params = { name: 'start_run', arguments: { name: 'private-word' } };
  await client
    .with({ accept: 'application/json, text/event-stream' })
    .post('~/mcp/tools', { jsonrpc: '2.0', id: 1, method: 'tools/call', params });
  const events = (await kw.audit(kw.defaultOrgId, { actor_id: id })).reverse();
  expect(events.map(({ changes }) => changes.after)).toMatchObject([
    TRIAGE,
    { permission: 'runs:create' },
    { permission: 'runs:cancel', project_id: project },
    { permission: 'runs:create', name: 'start_run' },
  ]);
  expect(JSON.stringify(events)).not.toContain('private-word');
});

test('a request through a gateway is explained as the gateway answers it', async () => {
  const requests = [
    'GET /health',
    'GET /runs',
    'DELETE /runs',
    'POST /blueprints/triage/runs',
    'GET /x',
    'GET /a/../runs',
  ];
  for (const role of ['org:member', 'customer', 'org:operator']) {
    const { id, client } = await kw.key({ role });
    for (const request of requests) {
      const { allowed } = await explain({ subject_id: id, gateway: 'api', request });
      expect([role, request, allowed]).toEqual([
        role,
        request,
        (await forward(client, 'api', request)).status === 200,
      ]);
    }
  }
  const query = { subject_id: (await member()).id, gateway: 'api' };
  const answer = await explain({ ...query, request: 'POST /blueprints/triage/runs' });
  expect(answer.needed).toEqual({ rule: 'api: POST /blueprints/:name/runs', ...TRIAGE });
  expect(inShort(answer)[0]).toBe('role launcher blueprint/triage');
  expect(inShort(await explain({ ...query, request: 'GET /runs' }))[0]).toBe('role customer Default');
  expect((await explain({ ...query, request: 'DELETE /runs' })).remedies).toEqual([]);
});

test("an MCP tool is explained by its rule, with the call's arguments and the approval that it waits for", async () => {
  const query = { mcp_server: 'tools', tool: 'start_run', arguments: '{"name": "triage"}' };
  const [weak, strong] = [(await member()).id, (await member('org:operator')).id];
  const refused = await explain({ ...query, subject_id: weak });
  expect(refused).toMatchObject({ allowed: false, needed: { rule: 'tools: start_*', ...TRIAGE } });
  expect(inShort(refused)[0]).toBe('role launcher blueprint/triage');
  const ask = (fields: object) => explain({ ...query, subject_id: strong, ...fields });
  expect(await ask({})).toMatchObject({ allowed: true, conditions: [expect.stringContaining('approval')] });
  expect((await ask({ arguments: '{}' })).reason.detail).toContain('Give the argument name');
  expect(await ask({ tool: 'wipe' })).toMatchObject({ allowed: false, needed: { rule: null }, remedies: [] });
});

test("another organization's people, keys, projects and gateways are as good as missing", async () => {
  const { id, client } = await member('org:owner');
  const ask = (fields: object) => explain({ subject_id: id, permission: 'runs:read', ...fields }, client);
  const revoked = await kw.key({ org_id: other });
  await ok(kw.admin.delete(`/settings/api-keys/${revoked.id}`));
  const theirs = [
    await kw.user({ orgs: { [other]: 'org:owner' } }),
    await kw.key({ org_id: other }),
    revoked,
  ];
  for (const { id: subject_id } of theirs)
    expect(await ask({ subject_id })).toEqual(await ask({ subject_id: MISSING_ID }));
  const foreign = await ok(kw.admin.post('/projects', { name: unique('project'), org_id: other }));
  expect(await ask({ project_id: foreign.id })).toEqual(await ask({ project_id: MISSING_ID }));
  expect((await ok(client.get('/authz/services'))).map(({ url }: any) => url)).toEqual([
    `${kw.url}/gateway/api`,
    `${kw.url}/mcp/tools`,
  ]);
  expect(await outcome(asking({ subject_id: id, gateway: 'theirs', request: 'GET /' }, client))).toBe(
    '400 invalid_input',
  );
});

test("beside a key of one's own, another organization's id is as good as missing too", async () => {
  const { client } = await member('org:owner');
  const ask = (subject_id: string, credential_id: string) =>
    explain({ subject_id, credential_id, permission: 'runs:read' }, client);
  const liveAndRevoked = async (org_id: string) => {
    const keys = [await kw.key({ org_id }), await kw.key({ org_id })];
    await ok(kw.admin.delete(`/settings/api-keys/${keys[1].id}`));
    return keys;
  };
  const theirs = [await kw.user({ orgs: { [other]: 'org:owner' } }), ...(await liveAndRevoked(other))];
  for (const own of await liveAndRevoked(kw.defaultOrgId))
    for (const { id } of theirs) {
      expect(await ask(id, own.id)).toEqual(await ask(MISSING_ID, own.id));
      expect(await ask(own.id, id)).toEqual(await ask(own.id, MISSING_ID));
    }
});

test.each<[string, Record<string, string>]>([
  ['permission', {}],
  ['permission', { permission: 'runs:fly' }],
  ['role', { role: 'nobody' }],
  ['request', { gateway: 'api' }],
  ['request', { gateway: 'api', request: '/runs' }],
  ['gateway', { permission: 'runs:read', gateway: 'api', request: 'GET /' }],
  ['gateway', { org_id: 'instance', gateway: 'api', request: 'GET /' }],
  ['arguments', { mcp_server: 'tools', tool: 'x', arguments: '[]' }],
])('a bad %s is named: %j', async (field, query) => {
  const { status, body } = await asking({ subject_id: kw.adminId, ...query });
  expect([status, body.errors[0].field]).toEqual([400, field]);
});
