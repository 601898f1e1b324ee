import { Injectable } from '@nestjs/common';
import { type EntityManager, LessThanOrEqual } from 'typeorm';
import { AuditChain, INSTANCE_CHAIN } from '../../audit/audit-chain.js';
import { DAY } from '../../core/clock.js';
import { sql } from '../../core/database/database.js';
import { AuditEvent } from '../../core/database/entities/index.js';
import type { Transaction } from '../../core/database/transaction.js';
import { Log } from '../../core/log.js';
import { SettingsService } from '../../settings/settings.service.js';

const PRUNE = 'audit.prune';

/** Whole days, so that a chain is pruned, and says so, once a day. */
const cutoff = (now: number, days: number): number => (Math.floor(now / DAY) - days) * DAY;

/** Removes events past `audit_retention_days` from the start of their chain, which stays verifiable. */
@Injectable()
export class AuditRetention {
  constructor(
    private readonly chain: AuditChain,
    private readonly settings: SettingsService,
    private readonly log: Log,
  ) {}

  async chainsDue(db: EntityManager, now: number): Promise<string[]> {
    const { audit_retention_days: days } = await this.settings.read(db);
    if (days === 0) return [];
    const rows = await sql<{ chain: string }>(
      db,
      `SELECT chain FROM audit_chains c WHERE EXISTS (
         SELECT 1 FROM audit_events e WHERE e.chain = c.chain AND e.at < :before AND e.action <> :prune)`,
      { before: cutoff(now, days), prune: PRUNE },
    );
    return rows.map(({ chain }) => chain);
  }

  /**
   * Returns how many went. Only events that verify go: signing a new start past an edited or missing one would
   * erase the evidence. The removal is an event itself, since whoever can write to the database can set retention.
   */
  async prune(tx: Transaction, chain: string, batch: number): Promise<number> {
    const { audit_retention_days: days } = await this.settings.read(tx.db);
    if (days === 0) return 0;
    const ends = await this.chain.ends(tx.db, chain);
    const rows = await tx.db.find(AuditEvent, { where: { chain }, order: { seq: 'ASC' }, take: batch });
    let last = { seq: ends.prunedSeq, hash: ends.prunedHash };
    for (const row of rows) {
      if (!ends.genuine || row.seq !== last.seq + 1 || !this.chain.follows(last.hash, row)) {
        this.log.pino.warn(
          { chain, seq: last.seq + 1 },
          'the audit chain does not verify, and is not pruned',
        );
        break;
      }
      if (row.at >= cutoff(tx.now, days)) break;
      last = row;
    }
    const removed = last.seq - ends.prunedSeq;
    if (removed === 0) return 0;
    await tx.db.delete(AuditEvent, { chain, seq: LessThanOrEqual(last.seq) });
    await this.chain.saveEnds(tx, [{ ...ends, prunedSeq: last.seq, prunedHash: last.hash }]);
    tx.audit({
      action: PRUNE,
      orgId: chain === INSTANCE_CHAIN ? null : chain,
      changes: { before: null, after: { removed, through_seq: last.seq, retention_days: days } },
    });
    return removed;
  }
}
