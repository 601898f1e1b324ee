import { Entity, Index } from 'typeorm';
import { BelongsTo, Flag, Json, Key, NULLABLE, Text, Time } from './columns.js';

export const CLIENT_AUTH_METHODS = ['auto', 'client_secret_post', 'client_secret_basic'] as const;
export const ABSENT_CLAIM_RULES = ['no_groups', 'refuse'] as const;

@Entity('sso_providers')
@Index(['slug'], { unique: true })
export class SsoProvider {
  @Key() id!: string;
  @Text() slug!: string;
  @Text() name!: string;
  @Text() nameKey!: string;
  @Flag() enabled!: boolean;
  @Text() issuer!: string;
  @Text() clientId!: string;
  /** `null` for a public client. */
  @Text(NULLABLE) sealedSecret!: string | null;
  @Text() clientAuth!: (typeof CLIENT_AUTH_METHODS)[number];
  @Json() scopes!: string[];
  @Flag() useUserinfo!: boolean;
  @Flag() createAccounts!: boolean;
  @Json() allowedDomains!: string[];
  @Flag() trustEmail!: boolean;
  @Text() groupsClaim!: string;
  @Text() absentClaim!: (typeof ABSENT_CLAIM_RULES)[number];
  /** Set, the provider's own access tokens are credentials. */
  @Json(NULLABLE) accessTokens!: { audience: string; algorithms: string[]; subject_claim: string } | null;
  @Time() createdAt!: number;
}

/** It goes with its team or organization, and keeps its role from being deleted. */
@Entity('sso_mappings')
@Index(['providerId'])
@Index(['orgId'])
@Index(['teamId'])
export class SsoMapping {
  /** Ids rise, so they keep the order in which the mappings were written. */
  @Key() id!: string;
  @BelongsTo('sso_providers') providerId!: string;
  /** `null` is the provider's groups claim. */
  @Text(NULLABLE) claim!: string | null;
  /** `null` matches everybody. */
  @Text(NULLABLE) value!: string | null;
  @BelongsTo('roles') roleId!: string;
  @BelongsTo('organizations', NULLABLE) orgId!: string | null;
  @BelongsTo('teams', NULLABLE) teamId!: string | null;
}

/** Who a user is at an issuer. It outlives the provider, so setting one up again finds the same accounts. */
@Entity('sso_identities')
@Index(['issuer', 'subject'], { unique: true })
@Index(['userId', 'issuer'], { unique: true })
export class SsoIdentity {
  @Key() id!: string;
  @BelongsTo('users') userId!: string;
  /** Without a trailing slash. */
  @Text() issuer!: string;
  @Text() subject!: string;
  /** The provider last used. Several may share an issuer, and this one may be gone. */
  @Text() providerId!: string;
  /** The account was made for this identity, so its name and email follow the provider's. */
  @Flag() madeAccount!: boolean;
  @Time() createdAt!: number;
  @Time() lastSignInAt!: number;
}

export type Assigned = Pick<SsoMapping, 'roleId' | 'orgId' | 'teamId'>;

/** What one provider's mappings gave a user at their last sign-in there. A grant says only that some provider did. */
@Entity('sso_assignments')
@Index(['userId'])
export class SsoAssignment {
  @BelongsTo('sso_providers', { primary: true }) providerId!: string;
  @BelongsTo('users', { primary: true }) userId!: string;
  @Json() assigned!: Assigned[];
}

/** A browser that has been sent to a provider, and has not come back yet. */
@Entity('sso_attempts')
@Index(['expiresAt'])
@Index(['sessionId'])
export class SsoAttempt {
  @Key() stateHash!: string;
  @BelongsTo('sso_providers') providerId!: string;
  /** The session that asked to link its account. `null` for a sign-in. */
  @BelongsTo('sessions', NULLABLE) sessionId!: string | null;
  @Text() returnTo!: string;
  @Flag() persistent!: boolean;
  @Time() expiresAt!: number;
}
