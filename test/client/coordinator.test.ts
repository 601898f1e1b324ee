import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Client, ok, outcome } from '../support/client.js';
import { EventStream, until } from '../support/event-stream.js';
import { Fixtures } from '../support/fixtures.js';
import { freePort } from '../support/ports.js';

const cwd = fileURLToPath(new URL('../..', import.meta.url));
const PROJECT = 'examples/coordinator/tsconfig.json';
const ROLES = ['admin', 'runner', 'user'] as const;
type Role = (typeof ROLES)[number];

const kw = new Fixtures();
let example: ChildProcess;
let printed = '';
let coordinator: Client;

const staticKey = (role: Role) => new RegExp(`${role.toUpperCase()}_KEY=(\\S+)`).exec(printed)![1]!;
const admin = () => coordinator.as(staticKey('admin'));
const mint = (body: object) => admin().post('~/auth/token', body);
const start = async (client: Client) => (await client.post('~/runs', { blueprint: 'triage' })).body;
const follow = (secret: string) => EventStream.open(`${coordinator.url}/sse/sessions?api_key=${secret}`);

const CREDENTIALS: Record<string, (role: Role) => Promise<string>> = {
  'static keys': async (role) => staticKey(role),
  'API keys': async (role) => {
    const fields = {
      admin: { role: 'org:admin', scope: 'admin' },
      runner: { role, scope: 'worker' },
      user: { role, allowed_resources: ['blueprint/triage'] },
    };
    return (await kw.key(fields[role])).secret;
  },
  'minted JWTs': async (role) =>
    (await mint({ role, allowed_blueprints: role === 'user' ? ['triage'] : [], expires_in_days: 7 })).body
      .token,
};

beforeAll(async () => {
  const [PORT, KEYWARD_PORT] = (await Promise.all([freePort(), freePort()])).map(String);
  example = spawn(process.execPath, ['--import', 'tsx', 'examples/coordinator/start.ts'], {
    cwd,
    env: { PATH: process.env.PATH, PORT, KEYWARD_PORT, TSX_TSCONFIG_PATH: PROJECT },
  });
  for (const stream of [example.stdout!, example.stderr!]) stream.on('data', (chunk) => (printed += chunk));
  await until(() => printed.includes('Ctrl-C') || example.exitCode !== null);
  if (example.exitCode !== null) throw new Error(printed);
  coordinator = new Client(`http://127.0.0.1:${PORT}`);
  await kw.connect(`http://127.0.0.1:${KEYWARD_PORT}`, /Password: (\S+)/.exec(printed)![1]);
});
afterAll(() => void example.kill());

/** Each row: the request, then the status for an admin, a runner and a user. `{run}` is somebody else's. */
const MATRIX: [string, object | undefined, number, number, number][] = [
  ['POST /runner/register', { name: 'box' }, 201, 201, 403],
  ['GET /runner/runs?wait=0', undefined, 200, 200, 403],
  ['POST /runner/runs/{run}/status', { status: 'succeeded' }, 200, 200, 403],
  ['POST /runner/heartbeat', undefined, 200, 200, 403],
  ['POST /runs', { blueprint: 'triage' }, 201, 403, 201],
  ['POST /runs', { blueprint: 'deploy' }, 201, 403, 403],
  ['POST /runs', undefined, 400, 403, 400],
  ['GET /sessions/{run}', undefined, 200, 403, 403],
  ['GET /sse/sessions', undefined, 200, 403, 200],
  ['GET /blueprints', undefined, 200, 403, 200],
  ['POST /auth/token', { role: 'user', allowed_blueprints: ['review'], expires_in_days: 1 }, 201, 403, 403],
  ['DELETE /anything/else', undefined, 404, 403, 403],
];

async function statusOf(client: Client, route: string, body?: object) {
  const [method, path] = route.split(' ') as [string, string];
  if (path.startsWith('/sse')) {
    const stream = await EventStream.open(client.url + path, client.headers);
    stream.close();
    return stream.status;
  }
  const stranger = path.includes('{run}') && coordinator.as(await CREDENTIALS['API keys']!('user'));
  const run = stranger ? (await start(stranger)).id : '';
  return (await client.send(method, `~${path.replace('{run}', run)}`, body)).status;
}

describe.each(Object.keys(CREDENTIALS))('with %s', (kind) => {
  const secrets = {} as Record<Role, string>;
  const as = (role: Role) => coordinator.as(secrets[role]);
  beforeAll(async () => {
    for (const role of ROLES) secrets[role] = await CREDENTIALS[kind]!(role);
  });

  test.each(MATRIX)('%s %j gives %i, %i and %i', async (route, body, ...expected) => {
    expect(await Promise.all(ROLES.map((role) => statusOf(as(role), route, body)))).toEqual(expected);
  });

  test('a user lists assigned blueprints only', async () => {
    const names = async (role: Role) =>
      (await as(role).get('~/blueprints')).body.map(({ name }: any) => name);
    expect([await names('user'), await names('admin')]).toEqual([['triage'], ['triage', 'review', 'deploy']]);
  });

  test('a user reads and follows their own runs only, and an admin everybody’s', async () => {
    const [user, everything] = [await follow(secrets.user), await follow(secrets.admin)];
    const [other, own] = [await start(as('admin')), await start(as('user'))];
    await until(() => user.data.length > 0 && everything.data.length > 1);
    expect([user.data, everything.data]).toEqual([[own], [other, own]]);
    expect((await as('user').get(`~/sessions/${own.id}`)).body).toEqual(own);
    expect((await follow(secrets.runner)).status).toBe(403);
    for (const stream of [user, everything]) stream.close();
  });
});

test.each(MATRIX)(
  '%s %j gives 401 without a credential or with a malformed one, and 403 for a wrong one',
  async (route, body) => {
    const callers = [
      coordinator,
      coordinator.with({ authorization: staticKey('admin') }),
      coordinator.as('ak_admin_wrong_wrong_wrong'),
    ];
    expect(await Promise.all(callers.map((client) => statusOf(client, route, body)))).toEqual([
      401, 401, 403,
    ]);
  },
);

test('a run goes from a user to a waiting runner, and its result comes back', async () => {
  const [user, runner] = [coordinator.as(staticKey('user')), coordinator.as(staticKey('runner'))];
  await until(async () => (await runner.get('~/runner/runs?wait=0')).body.run === null);
  const polling = runner.get('~/runner/runs?wait=50');
  const { id } = await start(user);
  expect((await polling).body.run).toMatchObject({ id, status: 'running' });
  await runner.post(`~/runner/runs/${id}/status`, { status: 'succeeded' });
  expect((await user.get(`~/sessions/${id}`)).body.status).toBe('succeeded');
});

test('revoking a minted token closes its stream, and its successor keeps its runs', async () => {
  const request = { name: 'ada', role: 'user', allowed_blueprints: ['triage'] };
  const { id, token } = (await mint(request)).body;
  const run = await start(coordinator.as(token));
  const stream = await follow(token);
  await ok(kw.admin.delete(`/tokens/${id}`));
  await until(() => stream.closed);
  const read = (secret: string) => outcome(coordinator.as(secret).get(`~/sessions/${run.id}`));
  expect([await read(token), await read((await mint(request)).body.token)]).toEqual([
    '403 invalid_credential',
    '200',
  ]);
});

test('a user minted without blueprints has none', async () => {
  const { token } = (await mint({ role: 'user' })).body;
  expect((await coordinator.as(token).get('~/blueprints')).body).toEqual([]);
});

test.each([
  { role: 'org:owner' },
  { role: 'user', allowed_blueprints: ['unknown'] },
  { role: 'runner', allowed_blueprints: ['triage'] },
  { role: 'user', expires_in_days: -1 },
])('minting %j names the faulty field', async (request) => {
  const { status, text } = await mint(request);
  expect([status, text]).toEqual([400, expect.stringContaining(Object.keys(request).at(-1)!)]);
});

test("the example compiles against the package's published types", async () => {
  const compiling = promisify(execFile)(
    process.execPath,
    ['node_modules/typescript/bin/tsc', '-p', PROJECT],
    { cwd },
  );
  expect((await compiling.catch((failure) => failure)).stdout).toBe('');
}, 180_000);

test('stopping the example stops its Keyward too', async () => {
  example.kill();
  expect(await once(example, 'exit')).toEqual([0, null]);
  await expect(kw.anonymous.get('~/healthz')).rejects.toThrow('fetch failed');
});
