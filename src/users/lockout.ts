import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { AuditTarget } from '../core/audit-entry.js';
import { Clock, MINUTE } from '../core/clock.js';
import { SignInFailures } from '../core/database/entities/index.js';
import type { Transaction } from '../core/database/transaction.js';
import { Problem } from '../core/errors/problem.js';
import { SettingsService } from '../settings/settings.service.js';

/** Counts wrong passwords in a row. An `account` is a user's id, or a keyed hash of an unknown name. */
@Injectable()
export class Lockout {
  constructor(
    private readonly clock: Clock,
    private readonly settings: SettingsService,
  ) {}

  async assertOpen(db: EntityManager, account: string): Promise<void> {
    const left = ((await db.findOneBy(SignInFailures, { account }))?.lockedUntil ?? 0) - this.clock.now();
    if (left > 0) throw new Problem('account_locked', undefined, { retryAfterMs: left });
  }

  /** The transaction must commit for it to count, so refuse only after it has. */
  async fail(tx: Transaction, account: string, user: AuditTarget | null): Promise<void> {
    const { lockout_attempts, lockout_minutes } = await this.settings.read(tx.db);
    const row = await tx.db.findOneBy(SignInFailures, { account });
    // A lock that has run out starts the count again.
    const failures = row && row.lockedUntil === null ? row.failures + 1 : 1;
    const lockedUntil = failures >= lockout_attempts ? tx.now + lockout_minutes * MINUTE : null;
    await tx.db.upsert(SignInFailures, { account, failures, lockedUntil, updatedAt: tx.now }, ['account']);
    if (lockedUntil && user) tx.audit({ action: 'user.lock', orgId: null, target: user });
  }

  async clear(tx: Transaction, account: string): Promise<void> {
    await tx.db.delete(SignInFailures, { account });
  }
}
