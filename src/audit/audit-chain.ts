import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { batches } from '../core/database/database.js';
import { AuditChainEnds, AuditEvent } from '../core/database/entities/index.js';
import { Events } from '../core/database/events.js';
import { insertRows, rowsWhere } from '../core/database/rows.js';
import type { Transaction } from '../core/database/transaction.js';
import { found } from '../core/errors/problem.js';
import { COMMITTING } from '../core/unit-of-work.js';
import { Keyring } from '../core/secrets/keyring.js';
import { Draft, signedText, type Unsigned } from './drafts.js';

export const INSTANCE_CHAIN = 'instance';
export const chainOf = (orgId: string | null): string => orgId ?? INSTANCE_CHAIN;

type Ends = Omit<AuditChainEnds, 'mac'>;
/** `genuine` says whether they are as Keyward left them. */
type CheckedEnds = Ends & { genuine: boolean };

/** Appends each transaction's events to their HMAC chains, just before it commits. */
@Injectable()
export class AuditChain {
  constructor(
    private readonly keyring: Keyring,
    events: Events,
  ) {
    events.on(COMMITTING, (tx) => this.append(tx));
  }

  hash(previous: string, event: Unsigned, content?: string): string {
    return this.keyring.sign('audit', signedText(previous, event, content));
  }

  /** Whether the event was signed as the next one, under the newest key or an older one. */
  follows(previous: string, event: AuditEvent): boolean {
    return this.keyring.signerOf('audit', signedText(previous, event), event.hash) !== null;
  }

  /** Checks every chain's ends before `change` brings a new key, and signs them with it. Gives the chains. */
  async changeKey(tx: Transaction, change: () => void): Promise<string[]> {
    const all = (await tx.db.find(AuditChainEnds)).map((row) => this.checked(row.chain, row));
    change();
    await this.saveEnds(tx, all);
    return all.map(({ chain }) => chain);
  }

  async ends(db: EntityManager, chain: string): Promise<CheckedEnds> {
    return this.checked(chain, (await rowsWhere(db, AuditChainEnds, 'chain = :chain', { chain }))[0]);
  }

  /** Ends that were tampered with stay unsigned, or the next event would hide the tampering. */
  saveEnds(tx: Transaction, all: CheckedEnds[]): Promise<void> {
    const rows = all.map(({ genuine, ...ends }) => ({ ...ends, mac: genuine ? this.macOf(ends) : '' }));
    return insertRows(tx.db, AuditChainEnds, rows, 'chain');
  }

  private checked(chain: string, row: AuditChainEnds | undefined): CheckedEnds {
    if (!row) return { chain, seq: 0, hash: '', prunedSeq: 0, prunedHash: '', genuine: true };
    return { ...row, genuine: row.mac === this.macOf(row) };
  }

  private macOf({ chain, seq, hash, prunedSeq, prunedHash }: Ends): string {
    return this.keyring.sign('audit-ends', JSON.stringify([chain, seq, hash, prunedSeq, prunedHash]));
  }

  private async append(tx: Transaction): Promise<void> {
    const allEnds = await this.endsBefore(tx);
    let inserting: Promise<void> | undefined;
    for (const entries of batches(tx.entries)) {
      // An import brings thousands, and on SQLite nothing else would run until the last was written.
      if (inserting) await nextTurn();
      const rows = entries.map((entry): AuditEvent => {
        const ends = found(allEnds.get(chainOf(entry.orgId)));
        const { row, content } = entry instanceof Draft ? entry : new Draft(entry, tx.origin);
        row.chain = ends.chain;
        row.seq = ++ends.seq;
        row.at = tx.now;
        row.hash = ends.hash = this.hash(ends.hash, row, content);
        return row;
      });
      // PostgreSQL stored the last batch while this one was signed.
      if (inserting) await inserting;
      inserting = insertRows(tx.db, AuditEvent, rows);
      inserting.catch(() => undefined);
    }
    await Promise.all([inserting, this.saveEnds(tx, [...allEnds.values()])]);
  }

  /** Of the chains that a transaction adds to. */
  private async endsBefore(tx: Transaction): Promise<Map<string, CheckedEnds>> {
    const all = new Map<string, CheckedEnds>();
    for (const chains of batches([...new Set(tx.entries.map(({ orgId }) => chainOf(orgId)))])) {
      const rows = await rowsWhere(tx.db, AuditChainEnds, 'chain IN (:...chains)', { chains });
      const stored = new Map(rows.map((row) => [row.chain, row]));
      for (const chain of chains) {
        const ends = this.checked(chain, stored.get(chain));
        if (!ends.genuine || ends.seq === 0) await this.skipStoredEvents(tx, ends);
        all.set(chain, ends);
      }
    }
    return all;
  }

  /** Tampering must show in verification, and must not stop every later write with a duplicate number. */
  private async skipStoredEvents(tx: Transaction, ends: CheckedEnds): Promise<void> {
    const last = await tx.db.findOne(AuditEvent, { where: { chain: ends.chain }, order: { seq: 'DESC' } });
    if (last && last.seq > ends.seq) Object.assign(ends, { seq: last.seq, hash: last.hash, genuine: false });
  }
}
