import { Injectable } from '@nestjs/common';
import { type AuditEntry, type Origin, SYSTEM } from '../core/audit-entry.js';
import { Background } from '../core/background.js';
import { Clock, MINUTE, SECOND } from '../core/clock.js';
import { UnitOfWork } from '../core/database/unit-of-work.js';

/** Past this many different refusals in a minute, the rest are counted without their details. */
const MOST_DETAILED = 200;
const FLUSH_INTERVAL = SECOND;

export type Refusal = Pick<AuditEntry, 'action' | 'orgId' | 'target' | 'credentialId'> & { reason: string };

/**
 * Records refusals off the request path. The first of its kind is written within a second, and its repeats as one
 * event with a count at the end of the minute, so a flood grows neither memory nor the log without bound.
 */
@Injectable()
export class Refusals {
  private readonly pending = new Map<string, AuditEntry & { count: number }>();
  private readonly seen = new Set<string>();
  private readonly firsts = new Set<string>();
  private windowEnd = 0;
  private writing: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly unitOfWork: UnitOfWork,
    private readonly clock: Clock,
    background: Background,
  ) {
    background.every(FLUSH_INTERVAL, 'Recording refusals', () => this.flushDue());
    background.every(MINUTE, 'Recording refusals', () => this.flush(), { atShutdown: true });
  }

  record(origin: Origin, refusal: Refusal): void {
    const { action, orgId, reason, target } = refusal;
    const { principal, ip } = origin;
    const kind = `${orgId} ${action} ${reason}`;
    const who = `${principal?.id} ${principal?.actor?.id} ${refusal.credentialId ?? principal?.credential?.id} ${ip}`;
    const key = `${kind} ${who} ${target?.id} ${target?.name}`;
    if (!this.seen.has(key) && this.seen.size < MOST_DETAILED) {
      this.seen.add(key);
      this.firsts.add(key);
    }
    if (this.seen.has(key)) this.add(key, { ...refusal, origin }, 1);
    else this.add(kind, { action, orgId, reason, origin: SYSTEM }, 1);
  }

  /** Writes everything that is held, so that a reader of the log sees it. */
  flush(): Promise<void> {
    return this.write([...this.pending.keys()]);
  }

  private flushDue(): Promise<void> {
    if (!this.clock.hasPassed(this.windowEnd)) return this.write([...this.firsts]);
    this.windowEnd = this.clock.now() + MINUTE;
    this.seen.clear();
    return this.flush();
  }

  private add(key: string, entry: AuditEntry, count: number): void {
    const held = this.pending.get(key);
    if (held) held.count += count;
    else this.pending.set(key, { ...entry, outcome: 'denied', count });
  }

  private async write(keys: string[]): Promise<void> {
    const taken = keys.flatMap((key) => {
      const entry = this.pending.get(key);
      this.pending.delete(key);
      this.firsts.delete(key);
      return entry ? [{ key, entry }] : [];
    });
    if (taken.length === 0) return void (await this.writing);
    const writing = this.unitOfWork.run(SYSTEM, (tx) =>
      Promise.resolve(taken.forEach(({ entry }) => tx.audit(entry))),
    );
    this.writing = writing.catch(() => {
      for (const { key, entry } of taken) this.add(key, entry, entry.count);
    });
    await writing;
  }
}
