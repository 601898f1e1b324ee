import { Entity, Index } from 'typeorm';
import { BelongsTo, Flag, Json, Key, NULLABLE, Text, Time, Whole } from './columns.js';

/** A user's authenticator app. It counts only once `User.totpEnabled` is set. */
@Entity('totp_factors')
export class TotpFactor {
  @BelongsTo('users', { primary: true }) userId!: string;
  @Text() sealedSeed!: string;
  /** The time step of the last code that was accepted. No code up to it works again. */
  @Whole() lastStep!: number;
  /** Keyed hashes of the recovery codes that are left. */
  @Json() recoveryHashes!: string[];
}

/** A reset link is spent by being deleted. */
@Entity('password_resets')
@Index(['userId'])
@Index(['expiresAt'])
export class PasswordReset {
  @Key() hash!: string;
  @BelongsTo('users') userId!: string;
  /** The link went by mail alone, so using it proves the address. */
  @Flag() mailed!: boolean;
  /** The mark of the admin who made it. `null` where the user asked for it. */
  @Text(NULLABLE) createdBy!: string | null;
  @Time() expiresAt!: number;
}
