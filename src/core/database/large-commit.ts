import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Database as SqliteConnection } from 'better-sqlite3';
import type { DataSource } from 'typeorm';

/** SQLite syncs the database only after a pass that no write overlapped. The later passes are short. */
const CHECKPOINT = `const { driver, file } = require('node:worker_threads').workerData;
  const connection = new (require(driver))(file, { fileMustExist: true });
  connection.pragma('synchronous = FULL');
  for (let pass = 0; pass < 3; pass++) connection.pragma('wal_checkpoint(PASSIVE)');
  connection.close();`;

async function checkpointOnAThread(file: string): Promise<void> {
  const driver = createRequire(import.meta.url).resolve('better-sqlite3');
  await once(new Worker(CHECKPOINT, { eval: true, execArgv: [], workerData: { driver, file } }), 'exit');
}

/**
 * Runs one very large SQLite transaction. The commit that fills the write-ahead log would also copy it into the
 * database, and stop every request for as long again. Here a thread does that, or if it fails, the next commit.
 */
export async function asLargeCommit<T>({ driver }: DataSource, write: () => Promise<T>): Promise<T> {
  const { databaseConnection: connection } = driver as object as { databaseConnection: SqliteConnection };
  const pages = Number(connection.pragma('wal_autocheckpoint', { simple: true }));
  connection.pragma('wal_autocheckpoint = 0');
  try {
    return await write();
  } finally {
    await checkpointOnAThread(connection.name).catch(() => undefined);
    if (connection.open) connection.pragma(`wal_autocheckpoint = ${pages}`);
  }
}
