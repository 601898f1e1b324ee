import { closeSync, mkdirSync, openSync } from 'node:fs';
import { DataSource } from 'typeorm';
import type { Config } from '../config/config.js';
import { StartupError } from '../config/startup-error.js';
import { dataSourceOptions, sqliteFile } from './data-source.js';

const MIGRATION_LOCK = 0x6b657977;

/** Opens a connection without time limits. The caller destroys it. */
export async function openForMaintenance(config: Config): Promise<DataSource> {
  try {
    if (!config.databaseUrl) {
      mkdirSync(config.dataDir, { recursive: true, mode: 0o700 });
      // SQLite would make the file readable by everybody.
      closeSync(openSync(sqliteFile(config), 'a', 0o600));
    }
    return await new DataSource(dataSourceOptions(config, 'maintenance')).initialize();
  } catch (error) {
    const setting = config.databaseUrl ? 'KEYWARD_DATABASE_URL' : 'KEYWARD_DATA_DIR';
    const { message, code } = error as NodeJS.ErrnoException;
    throw new StartupError(`Cannot open the database in ${setting}: ${message || code}`);
  }
}

/** Brings the schema up to date, and returns the names of the migrations that ran. */
export async function migrate(config: Config): Promise<string[]> {
  const source = await openForMaintenance(config);
  try {
    // Held until the connection closes, so that instances which start together migrate once.
    if (config.databaseUrl)
      await source.createQueryRunner().query(`SELECT pg_advisory_lock(${MIGRATION_LOCK})`);
    return (await source.runMigrations({ transaction: 'all' })).map(({ name }) => name);
  } finally {
    await source.destroy();
  }
}
