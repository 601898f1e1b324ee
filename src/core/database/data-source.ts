import { join } from 'node:path';
import type { Database as SqliteConnection } from 'better-sqlite3';
import type { DataSourceOptions } from 'typeorm';
import type { Config } from '../config/config.js';
import * as entities from './entities/index.js';
import * as migrations from './migrations/index.js';
import { SnakeCaseNaming } from './naming.js';

/** Short enough that a request to a frozen database is answered within five seconds. */
const QUERY_TIMEOUT_MS = 4000;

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
      enableWAL: use !== 'read',
      // In WAL mode the default would let a power cut undo an acknowledged write.
      prepareDatabase: (connection: SqliteConnection) => void connection.pragma('synchronous = FULL'),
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
      use === 'maintenance'
        ? {}
        : {
            keepAlive: true,
            query_timeout: QUERY_TIMEOUT_MS,
            // An instance that hangs inside a transaction must not hold the write lock for the others.
            idle_in_transaction_session_timeout: 15_000,
          },
  };
}
