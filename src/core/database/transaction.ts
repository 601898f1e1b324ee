import type { EntityManager } from 'typeorm';
import type { AuditEntry, Origin } from '../audit-entry.js';

/** Evicts every cached value, on every instance. For rare changes that reach everybody. */
export const EVERYTHING = '*';

/** One write: its rows, its entry in the change feed and its audit events commit together or not at all. */
export class Transaction {
  readonly touched = new Set<string>();
  readonly entries: AuditEntry[] = [];

  constructor(
    readonly db: EntityManager,
    readonly origin: Origin,
    readonly now: number,
  ) {}

  /** Names what changed, mostly by id. Every cached value that depends on it is evicted on every instance. */
  touch(...tags: string[]): void {
    for (const tag of tags) this.touched.add(tag);
  }

  audit(entry: AuditEntry): void {
    this.entries.push(entry);
  }
}
