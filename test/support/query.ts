import Sqlite from 'better-sqlite3';
import { join } from 'node:path';
import pg from 'pg';
import type { Storage } from './storage.js';

/** Runs SQL on a connection of its own, whether or not a server is running. `script` takes several statements. */
export async function query({ dir, env }: Storage, text: string, { script = false } = {}): Promise<any[]> {
  if (env.KEYWARD_DATABASE_URL) {
    const client = new pg.Client(env.KEYWARD_DATABASE_URL);
    await client.connect();
    return (await client.query(text).finally(() => client.end())).rows ?? [];
  }
  const connection = new Sqlite(join(dir, 'keyward.sqlite'));
  try {
    if (!script && connection.prepare(text).reader) return connection.prepare(text).all();
    connection.exec(text);
    return [];
  } finally {
    connection.close();
  }
}
