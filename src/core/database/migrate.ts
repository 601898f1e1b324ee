import { closeSync, mkdirSync, openSync } from 'node:fs';
import { DataSource, MigrationExecutor } from 'typeorm';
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

/** The names of the migrations that have yet to run. Throws if one has run that this release does not know. */
export async function pendingMigrations(source: DataSource): Promise<string[]> {
  const known = source.migrations.map((migration) => migration.constructor.name);
  const ran = (await new MigrationExecutor(source).getExecutedMigrations()).map(({ name }) => name);
  const unknown = ran.find((name) => !known.includes(name));
  if (unknown) {
    throw new StartupError(
      `The database was written by a newer release of Keyward (migration ${unknown}). Upgrade, or restore a backup.`,
    );
  }
  return known.filter((name) => !ran.includes(name));
}

/** Brings the schema up to date, and returns the names of the migrations that ran. */
export async function migrate(config: Config): Promise<string[]> {
  const source = await openForMaintenance(config);
  try {
    // One locked transaction, so that processes which start together migrate once. Closing rolls it back.
    const runner = source.createQueryRunner();
    await runner.beforeMigration();
    await runner.query(
      config.databaseUrl ? `BEGIN; SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})` : 'BEGIN IMMEDIATE',
    );
    const pending = await pendingMigrations(source);
    const executor = new MigrationExecutor(source, runner);
    executor.transaction = 'none';
    await executor.executePendingMigrations();
    await runner.query('COMMIT');
    return pending;
  } finally {
    await source.destroy();
  }
}
