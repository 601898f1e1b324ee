import { Injectable } from '@nestjs/common';
import { Database, sql } from '../database/database.js';
import { SharedRead } from '../database/shared-read.js';
import { EVERYTHING, type Transaction } from '../database/transaction.js';
import { type FeedPosition, NEWEST_CHANGE, NO_CHANGE } from '../database/write-lock.js';
import { Problem } from '../errors/problem.js';
import { AccessCache } from './access-cache.js';
import { feedReader, MOST_ROWS } from './feed-rows.js';
import { OverlappedRead } from './overlapped-read.js';

/** Past this, dropping the whole cache is cheaper than telling it what changed. */
const MOST_TAGS = 2000;

export interface FeedEntry extends FeedPosition {
  tags: string[];
}

const isSame = (a: FeedPosition | undefined, b: FeedPosition): boolean => a?.seq === b.seq && a.at === b.at;

/** Writes what a transaction touched into the feed, after `head`, and returns it. */
export async function appendToFeed(tx: Transaction, head: FeedPosition): Promise<FeedEntry | null> {
  if (tx.touched.size === 0) return null;
  const tags = tx.touched.size > MOST_TAGS ? [EVERYTHING] : [...tx.touched];
  const entry = { seq: head.seq + 1, at: tx.now, tags };
  await sql(tx.db, 'INSERT INTO changes (seq, at, tags) VALUES (:seq, :at, :tags)', {
    ...entry,
    tags: JSON.stringify(tags),
  });
  return entry;
}

/** Keeps this instance's cache in step with what any instance has committed. */
@Injectable()
export class ChangeFeed {
  private last = NO_CHANGE;
  private readonly reads: { next(): Promise<void> };
  private readonly reloads: (() => Promise<void>)[] = [];
  private readonly rowsFrom: ReturnType<typeof feedReader>;

  constructor(
    private readonly database: Database,
    private readonly cache: AccessCache,
  ) {
    this.rowsFrom = feedReader(database);
    this.reads = new (database.isPostgres ? OverlappedRead : SharedRead)(() => this.read());
  }

  /** For state outside the cache. It runs before the whole cache is dropped; while it throws, so does every read. */
  onReset(reload: () => Promise<void>): void {
    this.reloads.push(reload);
  }

  /** Waits for a read of the feed that begins after this call. */
  catchUp(): Promise<void> {
    return this.reads.next();
  }

  /** For the holder of the write lock, who knows where the feed ends. */
  async catchUpTo(head: FeedPosition): Promise<void> {
    if (!isSame(head, this.last)) await this.catchUp();
  }

  /** Takes in this instance's own change, so that the rest of its request sees it too. */
  committed(entry: FeedEntry): void {
    this.cache.evict(entry.tags);
    if (this.last.seq === entry.seq - 1) this.last = entry;
  }

  private async read(): Promise<void> {
    try {
      const from = this.last;
      const rows = await this.rowsFrom(from.seq);
      // Without the row that was read last, the feed was pruned past it or the database was restored.
      if (!isSame(rows[0], from) || rows.length === MOST_ROWS) return await this.startAfresh();
      for (const row of rows) {
        if (row.seq <= this.last.seq) continue;
        const tags = JSON.parse(row.tags) as string[];
        if (tags.includes(EVERYTHING)) return await this.startAfresh();
        this.cache.evict(tags);
        this.last = row;
      }
    } catch (cause) {
      throw new Problem('unavailable', undefined, { cause });
    }
  }

  private async startAfresh(): Promise<void> {
    const [newest] = await sql<FeedPosition>(this.database.read, NEWEST_CHANGE);
    for (const reload of this.reloads) await reload();
    this.cache.evict([EVERYTHING]);
    this.last = newest ?? NO_CHANGE;
  }
}
