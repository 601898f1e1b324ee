import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Config } from '../../core/config/config.js';
import { Passkey, type User } from '../../core/database/entities/index.js';
import { Problem } from '../../core/errors/problem.js';
import { SettingsService } from '../../settings/settings.service.js';
import { relyingParty, type RelyingParty } from './relying-party.js';

/**
 * Where a passkey is all that meets `totp_required`, the password or the mailbox alone must not lead to a new second
 * factor. Otherwise whoever had either could enroll their own, and the requirement would hold nobody out.
 */
@Injectable()
export class RequiredPasskeys {
  private readonly party: RelyingParty;

  constructor(
    config: Config,
    private readonly settings: SettingsService,
  ) {
    this.party = relyingParty(config);
  }

  async isOnlyFactor(db: EntityManager, user: User): Promise<boolean> {
    return (await this.needsOne(db, user)) && this.hasOne(db, user);
  }

  /** Passkeys that were made for an earlier address do not count: nobody could use them. */
  async hasOne(db: EntityManager, user: User): Promise<boolean> {
    return !this.party.obstacle && db.existsBy(Passkey, { userId: user.id, host: this.party.host });
  }

  async assertPasswordWillDo(db: EntityManager, user: User): Promise<void> {
    if (await this.isOnlyFactor(db, user)) throw new Problem('passkey_required');
  }

  private async needsOne(db: EntityManager, user: User): Promise<boolean> {
    return !user.totpEnabled && (user.totpRequired || (await this.settings.read(db)).totp_required);
  }
}
