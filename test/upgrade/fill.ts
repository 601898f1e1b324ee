import { expect } from '@jest/globals';
import bcrypt from 'bcrypt';
import { TOTP } from 'otpauth';
import { DAY } from '../../src/core/clock.js';
import { CleanUp } from '../../src/server/operations/clean-up.js';
import { signedIn, UserAgent } from '../sso/user-agent.js';
import { failLogins, importCsv } from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { company } from '../support/company.js';
import { Credentials, KEYS } from '../support/credentials.js';
import { PASSWORD, reasonOf } from '../support/fixtures.js';
import { sha256 } from '../support/gateway.js';
import type { IdentityProvider } from '../support/identity-provider.js';
import type { Keyward } from '../support/keyward.js';
import type { Notes } from './dump-files.js';

export const SETTINGS = {
  KEYWARD_SECRET: 'the-master-secret-of-this-dump-alone',
  KEYWARD_OPERATOR_API_KEY: 'the-operator-key-of-this-dump',
};
const STATIC_KEY = 'the-static-key-of-this-dump';

const POLICY = `permissions:
  runs:create: { granted_to: [project:developer] }
  runs:read: { granted_to: [org:viewer] }
roles:
  runner: { permissions: [runs:create] }
static_keys:
  - { name: runner-1, sha256: "${sha256(STATIC_KEY)}", scope: worker, role: runner }
gateways:
  runs:
    org: default
    routes:
      - { match: POST /runs, permission: runs:create }
`;

/** Leaves the instance's chain pruned, and that of a deleted organization too. */
async function addHistory(kw: Keyward) {
  await ok(kw.admin.delete(`/organizations/${(await kw.org('Gone')).id}`));
  await ok(kw.admin.patch('/settings', { audit_retention_days: 1, lockout_attempts: 2 }));
  kw.advance(3 * DAY);
  await kw.app.get(CleanUp).run();
  await kw.connect(kw.url);
  await ok(kw.admin.patch('/settings', { audit_retention_days: 3650 }));
}

/** Makes every kind of object through the API, and notes what each credential and decision must give. */
export async function fill(kw: Keyward, idp: IdentityProvider) {
  await addHistory(kw);
  const post = (path: string, body?: object) => ok(kw.admin.post(path, body));
  await ok(kw.admin.with({ 'content-type': 'application/yaml' }).put('/policy', POLICY));
  await kw.declare('reports:read');

  const acme = await company(kw);
  const org_id = acme.id;
  const [engineering, backend] = [await acme.team('Engineering'), await acme.team('Zoë\'s "team" 工')];
  const project = await acme.project('Triage');
  const [entry, other] = [await acme.entry('triage', project), await acme.entry('billing')];
  const ada = await kw.user({ username: 'ada', email: 'ada@example.com', orgs: { [org_id]: 'org:member' } });
  await acme.join(engineering, backend);
  await acme.join(backend, ada);
  await acme.grant(engineering, 'project:developer', 'projects', project);
  await acme.grant(ada, 'project:viewer', 'catalog', other);
  await acme.grant(ada, await acme.role('runs:read:own'), 'organizations');

  const grace = await kw.user({ username: 'grace', role: 'viewer' });
  const { secret: seed } = await ok(grace.client.post('/auth/totp'));
  const code = new TOTP({ secret: seed }).generate({ timestamp: Date.parse(kw.after(0)) });
  const { recovery_codes } = await ok(grace.client.post('/auth/totp/confirm', { code }));
  const locked = await kw.user({ username: 'locked' });
  await failLogins(kw, 'locked', 2);
  const disabled = await kw.user({ username: 'disabled' });
  await ok(kw.admin.patch(`/users/${disabled.id}`, { disabled: true }));
  await ok(importCsv(kw.admin, `username,password_hash\nimported,${await bcrypt.hash(PASSWORD, 10)}\n`));

  const provider = await idp.connect(kw, {
    slug: 'company',
    mappings: [{ value: 'backend', team_id: backend.id }],
  });
  const sso = await signedIn(kw, provider, idp.person({ preferred_username: 'lin', groups: ['backend'] }));
  await new UserAgent(kw).start(provider);

  const make = new Credentials(kw);
  const key = await acme.key({
    role: 'org:admin',
    allowed_resources: [entry.resource],
    allowed_ips: ['127.0.0.0/8'],
    rate_limit: { limit: 1000, window_seconds: 60 },
  });
  const rotated = await post(`${KEYS}/${key.id}/rotate`, { grace_seconds: 3600 });
  const revoked = await acme.key({});
  await ok(kw.admin.delete(`${KEYS}/${revoked.id}`));
  const agent = await make.registered(org_id, backend.id);
  const stopped = await make.enrolled({ org_id });
  await post(`/agents/${stopped.id}/stop`);
  const operator = { operator_id: 'night-shift', api_key: SETTINGS.KEYWARD_OPERATOR_API_KEY };

  const live = {
    session: ada.token,
    sso: sso.token,
    operator: (await ok(kw.anonymous.post('~/operator/login', operator))).token,
    key: rotated.secret,
    keyInGrace: key.secret,
    keySession: (await make.session(rotated.secret)).token,
    static: STATIC_KEY,
    personal: (await make.personal(ada.client, { org_id, permissions: ['catalog:read'] })).token,
    minted: (await make.minted({ org_id, role: 'org:viewer' })).token,
    agent: agent.token,
    delegated: (await make.delegated(ada.token, { actor_token: agent.token, scope: 'runs:create' })).token,
  };
  const credentials: Notes['credentials'] = {
    ...Object.fromEntries(Object.entries(live).map(([name, secret]) => [name, { secret, outcome: '200' }])),
    revoked: { secret: revoked.secret, outcome: '401 invalid_credential' },
    disabled: { secret: disabled.token, outcome: '401 invalid_credential' },
    stopped: { secret: stopped.token, outcome: '403 agent_stopped' },
  };
  for (const [name, { secret, outcome: expected }] of Object.entries(credentials))
    expect([name, await outcome(kw.as(secret).get('/auth/me'))]).toEqual([name, expected]);

  const run = (resource: string) => ({ org_id, permission: 'runs:create', resource });
  const decisions = [
    ...['session', 'sso', 'key', 'agent', 'delegated'].map((name) => [name, run(entry.resource), 'granted']),
    ['session', run(other.resource), 'no_grant'],
    ['session', { org_id, permission: 'runs:read', owner_id: ada.id }, 'granted'],
    ['session', { org_id, permission: 'runs:read', owner_id: grace.id }, 'not_owner'],
    ['keySession', run(other.resource), 'credential_limit'],
    ['personal', run(entry.resource), 'credential_limit'],
    ['minted', { permission: 'runs:read' }, 'granted'],
    ['static', { permission: 'runs:create' }, 'granted'],
  ].map(([credential, question, reason]) => ({ credential, question, reason })) as Notes['decisions'];
  for (const decision of decisions) {
    const reason = await reasonOf(kw.as(credentials[decision.credential].secret), decision.question);
    expect({ ...decision, reason }).toEqual(decision);
  }

  const oneUse = {
    refresh: ada.refresh_token,
    invite: (await post(`/organizations/${org_id}/invites`, { email: 'new@example.com', role: 'org:viewer' }))
      .secret,
    reset: (await post(`/users/${locked.id}/reset-link`)).secret,
    enrollment: (await make.enrollmentToken({ org_id })).secret,
  };
  const ofOrg = [
    '/teams',
    '/projects',
    '/catalog',
    '/roles',
    '/agents',
    '/tokens',
    '/enrollment-tokens',
    KEYS,
  ];
  const lists = [
    '/users',
    '/organizations',
    '/sso/providers',
    ...ofOrg.map((path) => `${path}?org_id=${org_id}`),
  ];
  const totp = { seed, recoveryCode: recovery_codes[0] };
  return { credentials, decisions, totp, oneUse, ssoClientSecret: provider.client_secret as string, lists };
}
