import { Injectable } from '@nestjs/common';
import { type RateLimiterAbstract, RateLimiterMemory, RateLimiterPostgres } from 'rate-limiter-flexible';
import { Database } from './database/database.js';
import { Problem } from './errors/problem.js';

/** The store only counts. Each call brings its own limit and window. */
const COUNTING = { points: 2 ** 31 - 1, duration: 60, keyPrefix: 'keyward' };

/** Counts in fixed windows: in memory on SQLite, and for all instances together on PostgreSQL. */
@Injectable()
export class RateLimiter {
  private readonly store: RateLimiterAbstract;

  constructor(database: Database) {
    this.store = database.isPostgres
      ? new RateLimiterPostgres({
          ...COUNTING,
          storeClient: database.source,
          storeType: 'typeorm',
          tableName: 'rate_limits',
          tableCreated: true,
          clearExpiredByTimeout: false,
        })
      : new RateLimiterMemory(COUNTING);
  }

  /** Counts one use, and throws `rate_limited` if it is one too many. */
  async consume(bucket: string, limit: number, windowSeconds: number): Promise<void> {
    const used = await this.store.consume(bucket, 1, { customDuration: windowSeconds });
    if (used.consumedPoints > limit)
      throw new Problem('rate_limited', undefined, { retryAfterMs: used.msBeforeNext });
  }

  /** Throws `rate_limited` if the limit is used up, and counts nothing. */
  async assertRoom(bucket: string, limit: number): Promise<void> {
    const used = await this.store.get(bucket);
    if (used && used.consumedPoints >= limit && used.msBeforeNext > 0) {
      throw new Problem('rate_limited', undefined, { retryAfterMs: used.msBeforeNext });
    }
  }
}
