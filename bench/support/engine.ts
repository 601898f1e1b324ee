import { execFileSync, spawnSync } from 'node:child_process';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { freePort } from '../../test/support/ports.js';
import { freshStorage, type Storage } from '../../test/support/storage.js';
import { onLoadCore } from './machine.js';

const DEBIAN = '/usr/lib/postgresql';

/** The PostgreSQL server that the suites are measured on at the moment. Without one it is SQLite. */
export const engine: { postgres?: string } = {};

export const engineName = (): string => (engine.postgres ? 'PostgreSQL' : 'SQLite');

/** On the disk: the tests keep theirs in memory, where a commit costs nothing. */
export const durableStorage = (): Promise<Storage> =>
  freshStorage({ postgres: engine.postgres, parent: tmpdir() });

export async function isDurable(url: string): Promise<boolean> {
  const client = new pg.Client(url);
  await client.connect();
  const { rows } = await client
    .query(
      `SELECT current_setting('fsync') = 'on' AND current_setting('synchronous_commit') <> 'off' AS durable`,
    )
    .finally(() => client.end());
  return rows[0].durable;
}

/** Starts a server with PostgreSQL's default settings, until this process ends. `undefined` if it is not installed. */
export async function startPostgres(): Promise<string | undefined> {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const PATH = [process.env.PATH, ...versions.map((version) => join(DEBIAN, version, 'bin'))].join(':');
  const env = { ...process.env, PATH };
  if (spawnSync('initdb', ['--version'], { env }).error) return undefined;
  const dir = mkdtempSync(join(tmpdir(), 'keyward-postgres-'));
  // PostgreSQL does not run as root.
  const idOf = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  const user = process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : null;
  if (user) chownSync(dir, user.uid, user.gid);
  const run = (program: string, ...args: string[]): void =>
    void execFileSync(program, ['-D', dir, ...args], { env, cwd: dir, stdio: 'ignore', ...user });
  const [port, password] = [await freePort(), crypto.randomUUID()];
  run(
    'initdb',
    '-U',
    'postgres',
    '-E',
    'UTF8',
    '--no-sync',
    '--auth-local=trust',
    '--auth-host=scram-sha-256',
  );
  // Left free, it would often wake on the core of the server that had just written to it.
  await onLoadCore(() =>
    run('pg_ctl', '-w', '-l', 'server.log', '-o', `-p ${port} -k ${dir} -h 127.0.0.1`, 'start'),
  );
  process.once('exit', () => {
    run('pg_ctl', '-m', 'immediate', 'stop');
    rmSync(dir, { recursive: true });
  });
  const client = new pg.Client({ host: dir, port, user: 'postgres' });
  await client.connect();
  await client.query(`ALTER ROLE postgres PASSWORD '${password}'`).finally(() => client.end());
  return `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
}
