import { beforeAll, beforeEach, describe, expect, test } from '@jest/globals';
import { type Client, ok, outcome } from '../support/client.js';
import { all, company, type Company, namesIn } from '../support/company.js';
import { reasonOf } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();
let acme: Company;
let ours: { id: string };
let team: { id: string };
let parent: { id: string };
let triage: { id: string };

beforeAll(() => kw.declare('runs:create', 'runs:read'));
beforeEach(async () => {
  acme = await company(kw);
  ours = await acme.project('ours');
  [team, parent] = [await acme.team('backend'), await acme.team('engineering')];
  await acme.join(parent, team);
  await acme.grant(parent, 'project:developer', 'projects', ours);
  triage = await acme.entry('triage', ours);
  await acme.entry('review', ours);
  await acme.entry('payroll', await acme.project('theirs'));
});

const WRITE = { permission: 'catalog:write', resource: 'blueprint/triage' };
const writable = (client: Client) => namesIn(client, '/authz/resources?permission=catalog:write');

describe('keys', () => {
  test("a team's key holds the team's grants, as they are now", async () => {
    const { client } = await acme.key({ team_id: team.id });
    expect((await ok(client.post('/authz/check', WRITE))).reason.via).toEqual(['backend', 'engineering']);
    expect(await namesIn(client, '/catalog')).toEqual(['review', 'triage']);
    expect(await outcome(client.patch(`/catalog/${triage.id}`, { description: 'x' }))).toBe('200');
    expect(await ok(client.get('/auth/me/projects'))).toMatchObject([{ project: { id: ours.id } }]);
    expect(await outcome(client.get('/projects'))).toBe('403 scope_not_allowed');
    await ok(kw.admin.delete(`/teams/${parent.id}/members/${team.id}`));
    expect(await writable(client)).toEqual([]);
  });

  test("a project's key stays in its project, whatever its team holds", async () => {
    await acme.grant(team, 'org:admin', 'organizations');
    await acme.grant(team, 'project:owner', 'projects', acme.home);
    const { client } = await acme.key({ team_id: team.id, project_id: ours.id, scope: 'service' });
    expect(await namesIn(client, '/projects')).toEqual(['ours']);
    expect(await namesIn(client, '/catalog')).toEqual(['review', 'triage']);
    expect(await writable(client)).toEqual(['review', 'triage']);
    expect(await ok(client.get('/auth/me/projects'))).toMatchObject([{ project: { id: ours.id } }]);
    expect(await reasonOf(client, { ...WRITE, resource: 'blueprint/payroll' })).toBe('credential_limit');
    expect(await outcome(client.post('/catalog', { type: 'tool', name: 'x' }))).toBe('403 forbidden');
    expect(await outcome(client.post(`/catalog/${triage.id}/projects`, { project_id: acme.home.id }))).toBe(
      '403 forbidden',
    );
    expect(await outcome(client.get('/teams'))).toBe('403 forbidden');
  });

  test('a resource list binds lists, reads and new entries', async () => {
    const allowed_resources = ['blueprint/payroll', 'blueprint/new'];
    const { client } = await acme.key({ role: 'org:admin', allowed_resources });
    expect(await namesIn(client, '/catalog')).toEqual(['payroll']);
    expect(await namesIn(client, '/projects')).toEqual([]);
    expect(await outcome(client.get(`/catalog/${triage.id}`))).toBe('403 forbidden');
    expect(await outcome(client.post('/catalog', { type: 'blueprint', name: 'other' }))).toBe(
      '403 forbidden',
    );
    await ok(client.post('/catalog', { type: 'blueprint', name: 'new' }));
    expect(await writable(client)).toEqual(['new', 'payroll']);
    expect(await writable((await acme.key({ role: 'org:admin', allowed_resources: [] })).client)).toEqual([]);
  });

  test('a permission list binds lists', async () => {
    const { client } = await acme.key({ team_id: team.id, scope: 'service', permissions: ['catalog:read'] });
    expect(await namesIn(client, '/catalog')).toEqual(['review', 'triage']);
    expect(await writable(client)).toEqual([]);
    expect(await ok(client.get('/auth/me/projects'))).toEqual([]);
    expect(await outcome(client.get('/projects'))).toBe('403 forbidden');
  });
});

describe('who has a permission', () => {
  const holders = (query: string, client = kw.admin) =>
    namesIn(client, `/authz/subjects?org_id=${acme.id}&${query}`, 1);

  test('an :own permission counts for the owner alone', async () => {
    const user = await acme.user();
    await acme.join(team, user);
    await acme.grant(parent, await acme.role('runs:read:own'), 'catalog', triage);
    const resources = '/authz/resources?permission=runs:read';
    expect(await namesIn(user.client, resources)).toEqual([]);
    expect(await namesIn(user.client, `${resources}&owner_id=${user.id}`)).toEqual(['triage']);
    expect(await holders('permission=runs:read&resource=blueprint/triage')).toEqual(['admin']);
    expect(await holders(`permission=runs:read&resource=blueprint/triage&owner_id=${user.id}`)).toEqual([
      'admin',
      user.username,
    ]);
  });

  test('a permission of every user is held by the members of the organization', async () => {
    await ok(kw.admin.post('/permissions', { name: 'status:read', granted_to: ['member'] }));
    const [user, outsider] = [await acme.user(), await kw.user()];
    expect(await holders('permission=status:read')).toEqual(['admin', user.username]);
    expect(await namesIn(kw.admin, '/authz/subjects?org_id=instance&permission=status:read')).toContain(
      outsider.username,
    );
  });

  test('agents are listed only while active, and only for what their scope reaches', async () => {
    const key = await acme.key({ team_id: team.id });
    const { agent } = await ok(key.client.post(`/teams/${team.id}/agents/register`, { name: 'scout' }));
    const onProject = `project_id=${ours.id}&type=agent&permission`;
    expect(await holders(`${onProject}=catalog:read`)).toEqual(['scout']);
    expect(await holders(`${onProject}=projects:read`)).toEqual([]);
    await ok(kw.admin.post(`/agents/${agent.id}/stop`));
    expect(await holders(`${onProject}=catalog:read`)).toEqual([]);
  });

  test('asking needs access:read there, and a declared permission', async () => {
    const user = await acme.user();
    const ask = (query: string, client = user.client) => outcome(client.get(`/authz/subjects?${query}`));
    await acme.grant(user, await acme.role('access:read'), 'projects', ours);
    expect(await ask(`permission=runs:read&project_id=${ours.id}`)).toBe('200');
    expect(await ask(`permission=runs:read&project_id=${ours.id}`, kw.admin)).toBe('200');
    expect(await ask(`permission=runs:read&project_id=${ours.id}&resource=blueprint/payroll`)).toBe(
      '403 forbidden',
    );
    expect(await ask('permission=runs:read')).toBe('403 forbidden');
    expect(await ask(`permission=runs:raed&project_id=${ours.id}`)).toBe('400 invalid_input');
    expect(await ask(`permission=runs:read&project_id=${(await company(kw)).home.id}`)).toBe('404 not_found');
    expect(await outcome(user.client.get('/authz/resources?permission=runs:raed'))).toBe('400 invalid_input');
  });
});

describe('deletion', () => {
  const REFERENCES = {
    grants: ['subject_id', 'place_id', 'org_id'],
    team_members: ['team_id', 'member_id'],
    team_closure: ['descendant_id', 'ancestor_id'],
    project_entries: ['entry_id', 'project_id'],
    api_keys: ['org_id', 'team_id', 'project_id'],
    subjects: ['id', 'org_id'],
  };

  test.each([
    ['organizations', ['401', '401']],
    ['teams', ['401', '200']],
    ['projects', ['200', '401']],
    ['catalog', ['200', '200']],
    ['users', ['200', '200']],
  ])('in /%s leaves nothing that gives access, and keeps the audit log', async (kind, keysAfter) => {
    const user = await acme.user();
    await acme.join(team, user);
    await acme.grant(parent, 'project:viewer', 'catalog', triage);
    const keys = [
      await acme.key({ team_id: team.id }),
      await acme.key({ project_id: ours.id, role: 'project:viewer' }),
    ];
    const statuses = () =>
      Promise.all(keys.map(async ({ client }) => String((await client.get('/auth/me')).status)));
    const allowed = async () =>
      (await user.client.post('/authz/check', { ...WRITE, org_id: acme.id })).data?.allowed ?? false;
    expect([await allowed(), await statuses()]).toEqual([true, ['200', '200']]);

    const { id } = { organizations: acme, teams: team, projects: ours, catalog: triage, users: user }[kind]!;
    await ok(kw.admin.delete(`/${kind}/${id}`));
    expect([await allowed(), await statuses()]).toEqual([false, keysAfter]);
    for (const [table, columns] of Object.entries(REFERENCES)) {
      expect(await kw.sql(`SELECT * FROM ${table} WHERE :id IN (${columns.join(', ')})`, { id })).toEqual([]);
    }
    expect(await all(kw.admin, `/audit?org_id=${acme.id}&target_id=${id}`)).not.toEqual([]);
  });
});
