import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Database, sql } from '../database/database.js';
import { EVERYTHING, type Transaction } from '../database/transaction.js';
import { Problem } from '../errors/problem.js';
import { AccessCache } from './access-cache.js';

/** Past these, dropping the whole cache is cheaper than telling it what changed. */
const MOST_TAGS = 2000;
const MOST_ROWS = 1000;

interface Row {
  seq: number;
  at: number;
  tags: string;
}

/** Writes what a transaction touched into the feed, and returns it. */
export async function appendToFeed(tx: Transaction): Promise<string[]> {
  if (tx.touched.size === 0) return [];
  const tags = tx.touched.size > MOST_TAGS ? [EVERYTHING] : [...tx.touched];
  await sql(tx.db, 'INSERT INTO changes (seq, at, tags) SELECT MAX(seq) + 1, :at, :tags FROM changes', {
    at: tx.now,
    tags: JSON.stringify(tags),
  });
  return tags;
}

/** Keeps this instance's cache in step with what any instance has committed. */
@Injectable()
export class ChangeFeed {
  private last = { seq: -1, at: -1 };
  private running: Promise<void> | null = null;
  private waiting: Promise<void> | null = null;
  private readonly query: string;

  constructor(
    private readonly database: Database,
    private readonly cache: AccessCache,
  ) {
    const [first, second] = database.isPostgres ? ['$1', '$2'] : ['?', '?'];
    this.query = `SELECT seq, at, CASE WHEN seq = ${first} THEN '' ELSE tags END AS tags
      FROM changes WHERE seq >= ${second} ORDER BY seq LIMIT ${MOST_ROWS}`;
  }

  /**
   * Waits for a read of the feed that begins after this call. A read that is already under way will not do: it
   * may have missed a change that was answered just before. Everybody who is waiting shares the next one.
   */
  catchUp(): Promise<void> {
    return (this.waiting ??= this.readNext());
  }

  private async readNext(): Promise<void> {
    try {
      // If the read before fails, so does this one, rather than making its requests wait twice.
      await this.running;
      // Lets every request that has arrived in this turn of the event loop join.
      await nextTurn();
    } finally {
      this.waiting = null;
    }
    this.running = this.read().finally(() => (this.running = null));
    return this.running;
  }

  private async read(): Promise<void> {
    try {
      const rows = await this.database.read.query<Row[]>(this.query, [this.last.seq, this.last.seq]);
      const [known, ...news] = rows;
      // Without the row that was read last, the feed was pruned past it or the database was restored.
      if (known?.seq !== this.last.seq || known.at !== this.last.at || rows.length === MOST_ROWS) {
        return await this.startAfresh();
      }
      for (const row of news) {
        this.cache.evict(JSON.parse(row.tags) as string[]);
        this.last = row;
      }
    } catch (cause) {
      throw new Problem('unavailable', undefined, { cause });
    }
  }

  private async startAfresh(): Promise<void> {
    const [newest] = await sql<Row>(
      this.database.read,
      'SELECT seq, at FROM changes ORDER BY seq DESC LIMIT 1',
    );
    this.cache.evict([EVERYTHING]);
    this.last = newest ?? { seq: -1, at: -1 };
  }
}
