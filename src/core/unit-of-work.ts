import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { InjectDataSource } from '@nestjs/typeorm';
import pLimit from 'p-limit';
import { DataSource } from 'typeorm';
import { type Origin, SYSTEM } from './audit-entry.js';
import { Clock } from './clock.js';
import { DomainEvent, Events } from './database/events.js';
import { asLargeCommit } from './database/large-commit.js';
import { isOutage } from './database/outage.js';
import { insertRows } from './database/rows.js';
import { type Addition, StagedRows } from './database/staged-rows.js';
import { Transaction } from './database/transaction.js';
import { type FeedPosition, LockedTransaction, OnPostgres } from './database/write-lock.js';
import { Problem } from './errors/problem.js';
import { appendToFeed, ChangeFeed, type FeedEntry } from './feed/change-feed.js';

/** A write's work is done, and all that is left is to commit it. It is too late to touch anything. */
export const COMMITTING = new DomainEvent<null>('committing');

const MOST_WAITING = 2000;
/** PostgreSQL slows down for everybody once a transaction has more than 64 savepoints. */
const MOST_IN_A_BATCH = 60;
/** After this a batch takes no more writes, since those that are done wait for their answers. */
const LONGEST_BATCH_MS = 10;

type Work<T> = (tx: Transaction) => Promise<T>;

interface Write {
  origin: Origin;
  /** Does the work, and gives the function that answers with its result. */
  work: (tx: Transaction) => Promise<() => void>;
  reject: (error: unknown) => void;
  /** It joins no batch, whose earlier writes would wait for it. */
  large?: boolean;
  /** The transaction in which it has written ahead. */
  begun?: LockedTransaction;
}

/** The database is away, as opposed to having cancelled one statement that was slow, or waited for a row. */
function isLost(error: unknown): boolean {
  // A failed read of the feed comes wrapped.
  const cause = error instanceof Problem ? error.cause : error;
  return isOutage(cause) && !['57014', '55P03'].includes((cause as { code?: string }).code ?? '');
}

/**
 * The one way to write. Writes run one at a time, in this process and across all of them, so a rule that is checked
 * inside one (the last owner, a team cycle, a one-use token) cannot be raced, and the feed and the audit chains are
 * numbered in commit order.
 *
 * Writes that are waiting share a commit, each under a savepoint, and none is answered before it. So check rules
 * through `tx.db` or the cache: `Database.read` cannot see the earlier writes of a batch. The cache is exact, because
 * a write that touches anything is the last of its batch.
 *
 * Keep them short: hash passwords and call other servers first. Never start one inside another.
 */
@Injectable()
export class UnitOfWork {
  private readonly queue: Write[] = [];
  private draining = false;
  /** There is one spare connection, and one set of temporary tables. */
  private readonly oneLargeWrite = pLimit(1);

  constructor(
    @InjectDataSource() private readonly source: DataSource,
    private readonly events: Events,
    private readonly feed: ChangeFeed,
    private readonly clock: Clock,
  ) {}

  /** How many writes are waiting for their turn in this process. */
  get waiting(): number {
    return this.queue.length;
  }

  run<T>(origin: Origin, work: Work<T>): Promise<T> {
    return this.enqueue(origin, work, {});
  }

  /**
   * One write that adds very many rows. They are sent before the lock is taken, and nobody sees them before the commit.
   * So nothing is checked for them but the constraints, and `work`, which finds them in their tables, must check all.
   */
  runLarge<T>(origin: Origin, additions: AsyncIterable<Addition>, work: Work<T>): Promise<T> {
    return this.oneLargeWrite(() =>
      this.source.options.type === 'postgres'
        ? this.insertingAhead(origin, additions, work)
        : this.stagingAhead(origin, additions, work),
    );
  }

  /** PostgreSQL lets a second transaction write beside the lock's holder. */
  private async insertingAhead<T>(
    origin: Origin,
    additions: AsyncIterable<Addition>,
    work: Work<T>,
  ): Promise<T> {
    const begun = new OnPostgres(this.source);
    try {
      await begun.beginAhead();
      for await (const { entity, rows } of additions) await begun.lend((db) => insertRows(db, entity, rows));
      return await this.enqueue(origin, work, { large: true, begun });
    } catch (error) {
      await begun.rollBack(isLost(error));
      await begun.release();
      throw error;
    }
  }

  private async stagingAhead<T>(
    origin: Origin,
    additions: AsyncIterable<Addition>,
    work: Work<T>,
  ): Promise<T> {
    const staged = new StagedRows();
    try {
      for await (const addition of additions) await this.run(SYSTEM, ({ db }) => staged.add(db, addition));
      return await asLargeCommit(this.source, () =>
        this.enqueue(origin, (tx) => staged.copyIn(tx.db).then(() => work(tx)), { large: true }),
      );
    } finally {
      // It must not change the answer. What it leaves, the next large write drops.
      await this.run(SYSTEM, ({ db }) => staged.drop(db)).catch(() => undefined);
    }
  }

  private enqueue<T>(origin: Origin, work: Work<T>, manner: Pick<Write, 'large' | 'begun'>): Promise<T> {
    if (this.queue.length >= MOST_WAITING) return Promise.reject(new Problem('unavailable'));
    return new Promise((resolve, reject) => {
      const answering = async (tx: Transaction): Promise<() => void> => {
        const result = await work(tx);
        return () => resolve(result);
      };
      this.queue.push({ origin, work: answering, reject, ...manner });
      if (!this.draining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.draining = true;
    while (this.queue.length > 0) {
      // Lets writes gather. On SQLite it is also the only chance that other requests get.
      await nextTurn();
      await this.commitBatch();
    }
    this.draining = false;
  }

  private async commitBatch(): Promise<void> {
    const begun = this.queue[0]?.begun;
    const locked = begun ?? LockedTransaction.on(this.source);
    const taken: Write[] = [];
    try {
      const head = await locked.begin();
      await this.feed.catchUpTo(head);
      const { answers, change } = await this.fill(locked, head, taken);
      await locked.execute('COMMIT');
      if (change) this.feed.committed(change);
      for (const answer of answers) answer();
    } catch (error) {
      const lost = isLost(error);
      await locked.rollBack(lost);
      // Without the lock or the database, each waiting write would sit out a time-out of its own.
      if (!begun && (lost || taken.length === 0)) taken.push(...this.queue.splice(0));
      if (begun && taken.length === 0) taken.push(...this.queue.splice(0, 1));
      for (const { reject } of taken) reject(error);
    } finally {
      await locked.release();
    }
  }

  /** Runs waiting writes. A refusal waits for the commit too, as it may rest on an earlier write of the batch. */
  private async fill(
    locked: LockedTransaction,
    head: FeedPosition,
    taken: Write[],
  ): Promise<{ answers: (() => void)[]; change: FeedEntry | null }> {
    const answers: (() => void)[] = [];
    const deadline = performance.now() + LONGEST_BATCH_MS;
    for (let write; (write = this.queue.shift());) {
      const { reject } = write;
      // The first needs no savepoint. The others' travels with their first statement.
      const saved = taken.push(write) > 1 ? locked.execute('SAVEPOINT write') : null;
      saved?.catch(() => undefined);
      try {
        const { answer, change } = await this.perform(locked, head, write);
        await saved;
        answers.push(answer);
        if (change) return { answers, change };
      } catch (error) {
        if (!saved || isLost(error)) throw error;
        await saved;
        await locked.execute('ROLLBACK TO write');
        answers.push(() => reject(error));
      }
      if (taken.length === MOST_IN_A_BATCH || performance.now() > deadline || this.queue[0]?.large) break;
    }
    return { answers, change: null };
  }

  private perform(
    locked: LockedTransaction,
    head: FeedPosition,
    { origin, work }: Write,
  ): Promise<{ answer: () => void; change: FeedEntry | null }> {
    return locked.lend(async (db) => {
      // Or a request that was waiting could undo its own caller's demotion.
      await origin.confirm?.();
      const tx = new Transaction(db, origin, this.clock.now());
      const answer = await work(tx);
      const [, change] = await Promise.all([this.events.emit(tx, COMMITTING, null), appendToFeed(tx, head)]);
      if (!change && tx.entries.length === 0) await locked.assertSound();
      return { answer, change };
    });
  }
}
