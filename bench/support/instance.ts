import assert from 'node:assert/strict';
import pg from 'pg';
import { Client, ok, type Reply } from '../../test/support/client.js';
import { Fixtures } from '../../test/support/fixtures.js';
import { KeywardProcess } from '../../test/support/process.js';
import { freshStorage, type Storage } from '../../test/support/storage.js';
import { type Company, fillCompany } from './company.js';
import type { Call, Load } from './load.js';
import { pin } from './machine.js';

const POLICY = {
  permissions: { 'runs:create': { granted_to: ['project:developer'] }, 'runs:delete': {} },
  gateways: {
    api: {
      org: 'default',
      routes: [
        { match: 'GET /health', public: true },
        { match: 'DELETE /runs/:id', permission: 'runs:delete' },
        { match: 'POST /blueprints/:name/runs', permission: 'runs:create', resource: 'blueprint/:name' },
      ],
    },
  },
};

/** The settings that the tests relax, back at their defaults. */
export const AS_SHIPPED = { KEYWARD_LOG_LEVEL: '', KEYWARD_BCRYPT_COST: '', KEYWARD_LOGIN_RATE_LIMIT: '' };

export interface Instance extends Company {
  storage: Storage;
  server: KeywardProcess;
  kw: Fixtures;
  /** A thousand different credentials of each kind. */
  secrets: { key: string[]; session: string[] };
  stop: () => Promise<void>;
}

/** What autovacuum does within a minute of a bulk load. */
export async function analyze({ env }: Storage): Promise<void> {
  if (!env.KEYWARD_DATABASE_URL) return;
  const client = new pg.Client(env.KEYWARD_DATABASE_URL);
  await client.connect();
  await client.query('VACUUM ANALYZE').finally(() => client.end());
}

/** The built server on one core, with a company in it. */
export async function startInstance(
  users: number,
  eventsEach = 0,
  settings: Record<string, string> = {},
): Promise<Instance> {
  const storage = await freshStorage();
  const company = await fillCompany(storage, users, eventsEach);
  const server = await KeywardProcess.serve(storage, { ...AS_SHIPPED, ...settings });
  process.once('exit', () => server.child.kill());
  pin(server.child, 'server');
  const kw = await new Fixtures().connect(server.url);
  await ok(kw.admin.put('/policy', POLICY));
  const secrets: Instance['secrets'] = { key: [], session: [] };
  for (const [n, refreshToken] of company.refreshTokens.entries()) {
    secrets.session.push((await ok(kw.as(refreshToken).post('/auth/refresh'))).token);
    secrets.key.push(
      (await kw.key({ scope: 'service', team_id: company.teamIds[n % company.teamIds.length] })).secret,
    );
  }
  await analyze(storage);
  const stop = async (): Promise<void> => {
    await server.stop();
    await storage.remove();
  };
  return { ...company, storage, server, kw, secrets, stop };
}

export const health = ({ server }: Instance): Load => ({
  name: '/healthz',
  url: server.url,
  calls: [{ method: 'GET', path: '/healthz' }],
  expect: 'ok',
});

/** Each credential asks about its own team's entry. A wrong question must be refused, or the load would prove nothing. */
export async function decisions(
  { server, secrets, teamIds }: Instance,
  route: 'check' | 'gateway',
  by: 'key' | 'session',
): Promise<Load> {
  const call = (secret: string, entry: string): Call => {
    const authorization = `Bearer ${secret}`;
    const forwarded = {
      authorization,
      'x-forwarded-method': 'POST',
      'x-forwarded-uri': `/blueprints/${entry}/runs`,
    };
    const body = { permission: 'runs:create', resource: `blueprint/${entry}` };
    return route === 'check'
      ? { method: 'POST', path: '/api/v1/authz/check', headers: { authorization }, body }
      : { method: 'GET', path: '/gateway/api', headers: forwarded };
  };
  const send = ({ method, path, headers, body }: Call): Promise<Reply> =>
    new Client(server.url, headers).send(method, `~${path}`, body);
  const calls = secrets[by].map((secret, n) => call(secret, `entry-${n % teamIds.length}`));
  // A short warm-up would end before it had loaded every credential.
  for (const each of calls) await ok(send(each));
  const refusal = await send(call(secrets[by][0]!, 'entry-1'));
  assert(route === 'check' ? refusal.data.reason.code === 'no_grant' : refusal.status === 403);
  return {
    name: `${route === 'check' ? '/authz/check' : 'gateway'} by ${by}`,
    url: server.url,
    calls,
    expect: route === 'check' ? '"allowed":true' : 'x-auth-subject',
  };
}
