import type { EntityManager } from 'typeorm';
import { SECOND } from './clock.js';
import { batches, sql } from './database/database.js';
import { SharedRead } from './database/shared-read.js';
import { hashSecret } from './secrets/secrets.js';

/** A lease is at most this share of what is left, so a small limit, and the end of any, is counted one by one. */
const MOST_SHARE = 1 / 20;
/** And at most this many times the last one, so a key that is seldom used holds little. */
const GROWTH = 16;
const MOST_POINTS = 4096;
/** After this long without use, what is left of a lease goes back. */
export const IDLE_MS = 5 * SECOND;
/** How long a refusal stands before the database is asked again: another instance may give something back. */
const REFUSAL_MS = 250;

/** One key that PostgreSQL cannot store would fail all that share its statement. */
const keyOf = (bucket: string): string =>
  `keyward:${/^[ -~]{0,500}$/.test(bucket) ? bucket : hashSecret(bucket)}`;

// Both lock their rows in the order of the keys, so that two instances cannot wait for each other.

// A window that is over starts again. Nothing is added to a count that has reached its limit.
const TAKE = `INSERT INTO rate_limits AS counted (key, points, expire)
  SELECT key, (asked ->> 'points')::integer, :now + (asked ->> 'windowMs')::bigint
    FROM jsonb_each(CAST(:asked AS jsonb)) AS pair (key, asked) ORDER BY key
  ON CONFLICT (key) DO UPDATE SET
    points = CASE WHEN counted.expire <= :now THEN excluded.points ELSE counted.points + excluded.points END,
    expire = CASE WHEN counted.expire <= :now THEN excluded.expire ELSE counted.expire END
  WHERE counted.expire <= :now OR counted.points < (CAST(:asked AS jsonb) -> counted.key ->> 'limit')::bigint
  RETURNING key, points, expire`;

const GIVE_BACK = `UPDATE rate_limits SET points = rate_limits.points - locked.points
  FROM (SELECT key, back.points FROM rate_limits JOIN json_populate_recordset(NULL::rate_limits, :rows) back
    USING (key, expire) ORDER BY key FOR UPDATE OF rate_limits) locked
  WHERE rate_limits.key = locked.key`;

interface Asked {
  points: number;
  limit: number;
  windowMs: number;
}

interface Count {
  key: string;
  points: number;
  expire: number;
}

class Lease {
  /** Taken from the shared count, and not yet used. */
  left = 0;
  /** Taken too, but past the limit, so never to be used. */
  surplus = 0;
  windowEnd = 0;
  usedAt = 0;
  refusedUntil = 0;
  /** The size of the next lease. */
  wanted = 1;
  /** How many uses are waiting for it. */
  waiting = 0;
  renewal: Promise<void> | null = null;

  constructor(public limit: number) {}
}

/**
 * Rate counts in PostgreSQL, without a query for each use. An instance adds several uses to the shared count at once,
 * and may serve those of them that fell within the limit. So all leases together never pass it.
 */
export class RateLeases {
  private readonly leases = new Map<string, Lease>();
  private readonly asked = new Set<string>();
  private readonly counts = new SharedRead(() => {
    const keys = [...this.asked];
    this.asked.clear();
    return sql<Count>(this.db, 'SELECT * FROM rate_limits WHERE key = ANY(:keys)', { keys });
  });

  private readonly wanted = new Map<string, Asked>();
  /** All leases that run out at about the same time share one statement, and one commit. */
  private readonly takings = new SharedRead(async () => {
    const asked = JSON.stringify(Object.fromEntries(this.wanted));
    this.wanted.clear();
    const counts = await sql<Count>(this.db, TAKE, { asked, now: Date.now() });
    return new Map(counts.map((count) => [count.key, count]));
  });

  constructor(private readonly db: EntityManager) {}

  /** Counts one use. Gives `null`, or if it is one too many, the milliseconds to wait. */
  take(bucket: string, limit: number, windowSeconds: number): number | null | Promise<number | null> {
    const now = Date.now();
    let lease = this.leases.get(bucket);
    if (!lease) this.leases.set(bucket, (lease = new Lease(limit)));
    lease.usedAt = now;
    if (lease.limit === limit && now < lease.windowEnd) {
      if (lease.left > 0) {
        lease.left -= 1;
        return null;
      }
      if (now < lease.refusedUntil) return lease.windowEnd - now;
    }
    const held = lease;
    held.waiting += 1;
    held.renewal ??= this.renew(keyOf(bucket), held, limit, windowSeconds).finally(() => {
      held.renewal = null;
      held.waiting = 0;
    });
    return held.renewal.then(() => {
      if (held.limit !== limit || held.left === 0) return this.take(bucket, limit, windowSeconds);
      // Also where the window has ended meanwhile: a database that is slower than that would be asked for ever.
      held.left -= 1;
      return null;
    });
  }

  /** The milliseconds to wait, if the limit is used up. */
  async waitFor(bucket: string, limit: number): Promise<number | null> {
    const key = keyOf(bucket);
    this.asked.add(key);
    const count = (await this.counts.next()).find((each) => each.key === key);
    const used = count ? count.points - (this.leases.get(bucket)?.left ?? 0) : 0;
    return count && used >= limit && count.expire > Date.now() ? count.expire - Date.now() : null;
  }

  /** Forgets the leases that are idle, or all of them, and lets other instances have what is left of them. */
  async giveBack(all: boolean): Promise<void> {
    const now = Date.now();
    const rows: Count[] = [];
    for (const [bucket, { left, surplus, windowEnd, usedAt, renewal }] of this.leases) {
      if (renewal || !(all || now - usedAt >= IDLE_MS)) continue;
      this.leases.delete(bucket);
      if (left + surplus > 0 && windowEnd > now)
        rows.push({ key: keyOf(bucket), points: left + surplus, expire: windowEnd });
    }
    for (const batch of batches(rows)) await sql(this.db, GIVE_BACK, { rows: JSON.stringify(batch) });
  }

  private async renew(key: string, lease: Lease, limit: number, windowSeconds: number): Promise<void> {
    const spare = lease.left + lease.surplus;
    const relimited = lease.limit !== limit;
    Object.assign(lease, { left: 0, surplus: 0, refusedUntil: 0, limit }, relimited && { wanted: 1 });
    if (relimited && spare > 0) {
      const rows = JSON.stringify([{ key, points: spare, expire: lease.windowEnd }]);
      await sql(this.db, GIVE_BACK, { rows });
    }
    const points = Math.min(Math.max(lease.wanted, lease.waiting), limit);
    this.wanted.set(key, { points, limit, windowMs: windowSeconds * SECOND });
    const count = (await this.takings.next().finally(() => this.wanted.delete(key))).get(key);
    if (count) {
      const surplus = Math.max(0, count.points - limit);
      const share = Math.floor((limit - count.points) * MOST_SHARE);
      const wanted = Math.max(1, Math.min(points * GROWTH, share, MOST_POINTS));
      Object.assign(lease, { left: points - surplus, surplus, wanted, windowEnd: count.expire });
      return;
    }
    const [full] = await sql<Count>(this.db, 'SELECT * FROM rate_limits WHERE key = :key', { key });
    Object.assign(lease, { wanted: 1, windowEnd: full?.expire ?? 0, refusedUntil: Date.now() + REFUSAL_MS });
  }
}
