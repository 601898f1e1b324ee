// Better Auth called in process behind bare node:http, which is the least that a service built on it could do.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { apiKey } from '@better-auth/api-key';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { fromNodeHeaders } from 'better-auth/node';
import { organization } from 'better-auth/plugins';
import Sqlite from 'better-sqlite3';
import pg from 'pg';
import { announce, type Peer } from './announce.js';

const { KEYWARD_DATA_DIR: dir = '', KEYWARD_DATABASE_URL: postgres } = process.env;
const count = Number(process.argv[2]);
const cached = process.argv[3] === 'cached';

function sqlite(): Sqlite.Database {
  const database = new Sqlite(join(dir, 'better-auth.sqlite'));
  database.pragma('journal_mode = WAL');
  return database;
}

/** In this process's memory, which is quicker than the Redis that several instances would need. */
const memory = new Map<string, string>();
const customStorage = {
  get: (key: string) => memory.get(key) ?? null,
  set: (key: string, value: string) => void memory.set(key, value),
  delete: (key: string) => void memory.delete(key),
};

const options = {
  database: postgres ? new pg.Pool({ connectionString: postgres }) : sqlite(),
  secret: randomBytes(32).toString('hex'),
  baseURL: 'http://127.0.0.1',
  telemetry: { enabled: false },
  rateLimit: { enabled: false },
  logger: { disabled: true },
  // Signing up is not measured, so its hash is skipped.
  emailAndPassword: {
    enabled: true,
    password: { hash: async (text: string) => text, verify: async () => false },
  },
  session: { cookieCache: { enabled: cached, maxAge: 3600 } },
  ...(cached && { advanced: { backgroundTasks: { handler: (task: Promise<unknown>) => void task } } }),
  plugins: [
    organization({ membershipLimit: count + 1 }),
    apiKey({
      rateLimit: { enabled: false },
      ...(cached && { storage: 'secondary-storage' as const, customStorage, deferUpdates: true }),
    }),
  ],
};
await (await getMigrations(options)).runMigrations();
const { api } = betterAuth(options);

const signUp = (name: string) =>
  api.signUpEmail({
    body: { name, email: `${name}@example.com`, password: 'not-measured' },
    returnHeaders: true,
  });
const ownerId = (await signUp('owner')).response.user.id;
const { id: organizationId } = await api.createOrganization({
  body: { name: 'Org', slug: 'org', userId: ownerId },
});

const calls: Peer['calls'] = { key: [], session: [] };
for (let n = 0; n < count; n++) {
  const { headers, response } = await signUp(`user-${n}`);
  const userId = response.user.id;
  await api.addMember({ body: { userId, organizationId, role: 'admin' } });
  const { key } = await api.createApiKey({ body: { userId, permissions: { member: ['create'] } } });
  const cookie = headers
    .getSetCookie()
    .map((line) => line.split(';')[0])
    .join('; ');
  calls.key.push({ method: 'GET', path: '/', headers: { 'x-api-key': key } });
  calls.session.push({ method: 'GET', path: '/', headers: { cookie } });
}

async function allows(
  headers: IncomingHttpHeaders,
  permissions: { member?: ['create']; organization?: ['delete'] },
): Promise<boolean> {
  const key = headers['x-api-key'];
  if (typeof key === 'string') return (await api.verifyApiKey({ body: { key, permissions } })).valid;
  return (
    await api.hasPermission({ headers: fromNodeHeaders(headers), body: { organizationId, permissions } })
  ).success;
}

for (const call of [calls.key[0], calls.session[0]])
  assert(!(await allows(call?.headers ?? {}, { organization: ['delete'] })));

const server = createServer((request, response) => {
  void allows(request.headers, { member: ['create'] })
    .catch(() => false)
    .then((allowed) =>
      response.setHeader('content-type', 'application/json').end(JSON.stringify({ allowed })),
    );
});
announce(server, calls);
