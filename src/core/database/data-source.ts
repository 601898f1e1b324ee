import { join } from 'node:path';
import type { Database as SqliteConnection } from 'better-sqlite3';
import type { Client } from 'pg';
import type { DataSourceOptions } from 'typeorm';
import type { Config } from '../config/config.js';
import { driverUrl } from '../config/postgres-url.js';
import * as entities from './entities/index.js';
import * as migrations from './migrations/index.js';
import { SnakeCaseNaming } from './naming.js';

/** Short enough that a request to a frozen database is answered within five seconds. */
export const QUERY_TIMEOUT_MS = 4000;

/** SQLite waits for a lock with the event loop stopped, so the unit of work does its waiting in short tries. */
const SQLITE_WAIT_MS = { write: 10, read: QUERY_TIMEOUT_MS, maintenance: 60_000 };

async function onConnect(client: Client): Promise<void> {
  // On SQLite the driver is never loaded.
  const { limitStatements } = await import('./postgres/statements.js');
  // Just before the client would give up, so that the connection stays in use.
  limitStatements(client, QUERY_TIMEOUT_MS - 200);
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
        // Each checkpoint syncs twice more, and copies a page once however often it has changed. The default is 1,000.
        if (use === 'write') connection.pragma('wal_autocheckpoint = 4000');
        // For `StagedRows`: the machine may have no directory for temporary files. The memory goes back afterwards.
        if (use === 'write') connection.exec('PRAGMA temp_store = MEMORY; PRAGMA temp.auto_vacuum = FULL');
        connection.pragma(`busy_timeout = ${SQLITE_WAIT_MS[use]}`);
      },
    };
  }
  const url = driverUrl(config.databaseUrl);
  return {
    ...common,
    type: 'postgres',
    applicationName: 'keyward',
    parseInt8: true,
    installExtensions: false,
    connectTimeoutMS: QUERY_TIMEOUT_MS,
    poolSize: use === 'read' ? 8 : 2,
    extra: {
      connectionString: url.href,
      enableChannelBinding: /^(prefer|require)$/.test(url.searchParams.get('channel_binding') ?? ''),
      // A write's statements that do not wait for each other share a round trip.
      pipeline: use === 'write',
      // The client keeps the limit too, for a server that does not answer at all.
      ...(use !== 'maintenance' && { keepAlive: true, query_timeout: QUERY_TIMEOUT_MS, onConnect }),
    },
  };
}
