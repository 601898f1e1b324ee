import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { type RateLimiterAbstract, RateLimiterMemory, RateLimiterPostgres } from 'rate-limiter-flexible';
import { Config } from './config/config.js';
import { Database } from './database/database.js';
import { Problem } from './errors/problem.js';
import { Log } from './log.js';
import type { RedisCounters } from './redis-counters.js';

/** The store only counts. Each call brings its own limit and window. */
const COUNTING = { points: 2 ** 31 - 1, duration: 60, keyPrefix: 'keyward' };

/** Counts in fixed windows: for all instances together in Redis or PostgreSQL, and otherwise in memory. */
@Injectable()
export class RateLimiter implements OnModuleInit, OnApplicationShutdown {
  private store: RateLimiterAbstract | RedisCounters;
  private redis?: RedisCounters;

  constructor(
    database: Database,
    private readonly config: Config,
    private readonly log: Log,
  ) {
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

  async onModuleInit(): Promise<void> {
    if (!this.config.redisUrl) return;
    const { RedisCounters } = await import('./redis-counters.js');
    this.store = this.redis = new RedisCounters(this.config.redisUrl, COUNTING, this.log);
    await this.redis.connect();
  }

  onApplicationShutdown(): void {
    this.redis?.close();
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
