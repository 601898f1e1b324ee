import { join } from 'node:path';
import type { Database as SqliteConnection } from 'better-sqlite3';
import type { Client } from 'pg';
import type { DataSourceOptions } from 'typeorm';
import type { Config } from '../config/config.js';
import * as entities from './entities/index.js';
import * as migrations from './migrations/index.js';
import { SnakeCaseNaming } from './naming.js';

/** Short enough that a request to a frozen database is answered within five seconds. */
export const QUERY_TIMEOUT_MS = 4000;

/** SQLite waits for a lock with the event loop stopped, so the unit of work does its waiting in short tries. */
const SQLITE_WAIT_MS = { write: 10, read: QUERY_TIMEOUT_MS, maintenance: 60_000 };

/**
 * `pg` gives a connection whose query timed out back to the pool, still waiting for that answer. After a
 * failover none ever comes, and the pool would be full of such connections for good.
 */
function closeOnTimeout(client: Client): void {
  const query = client.query.bind(client) as (...args: unknown[]) => unknown;
  const close = (error: Error): void => {
    if (error.message === 'Query read timeout') client.end().catch(() => undefined);
  };
  client.query = ((...args: unknown[]) => {
    const result = query(...args) as Partial<Promise<unknown>> | undefined;
    void result?.catch?.(close);
    return result;
  }) as Client['query'];
}

async function prepare(client: Client): Promise<void> {
  closeOnTimeout(client);
  // An instance that hangs inside a transaction must not hold the write lock for the others. And on large
  // tables, compiling one of our queries takes longer than running it.
  await client.query("SET idle_in_transaction_session_timeout = '15s'; SET jit = off");
}

export const sqliteFile = (config: Config): string => join(config.dataDir, 'keyward.sqlite');

/** `maintenance` is for migrations and the like, which may take as long as they need. */
export function dataSourceOptions(config: Config, use: 'read' | 'write' | 'maintenance'): DataSourceOptions {
  const common = {
    entities: Object.values(entities).filter((value) => typeof value === 'function'),
    migrations: Object.values(migrations),
    namingStrategy: new SnakeCaseNaming(),
  };
  if (!config.databaseUrl) {
    return {
      ...common,
      type: 'better-sqlite3',
      database: sqliteFile(config),
      readonly: use === 'read',
      prepareDatabase: (connection: SqliteConnection) => {
        if (use !== 'read') connection.pragma('journal_mode = WAL');
        // In WAL mode the default would let a power cut undo an acknowledged write.
        connection.pragma('synchronous = FULL');
        connection.pragma(`busy_timeout = ${SQLITE_WAIT_MS[use]}`);
      },
    };
  }
  return {
    ...common,
    type: 'postgres',
    url: config.databaseUrl,
    applicationName: 'keyward',
    parseInt8: true,
    installExtensions: false,
    connectTimeoutMS: QUERY_TIMEOUT_MS,
    poolSize: use === 'read' ? 8 : 2,
    extra:
      use === 'maintenance' ? {} : { keepAlive: true, query_timeout: QUERY_TIMEOUT_MS, onConnect: prepare },
  };
}
