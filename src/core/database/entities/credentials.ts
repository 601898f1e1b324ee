import { Entity, Index } from 'typeorm';
import { BelongsTo, Json, Key, NULLABLE, Text, Time } from './columns.js';

export const AGENT_SCOPES = ['agent', 'worker', 'service'] as const;
export const KEY_SCOPES = ['admin', ...AGENT_SCOPES] as const;
export type KeyScope = (typeof KEY_SCOPES)[number];

/** A revoked key keeps its row, so that the audit log can name it when somebody still tries it. */
@Entity('api_keys')
@Index(['hash'], { unique: true })
@Index(['previousHash'])
@Index(['orgId', 'id'])
@Index(['teamId'])
@Index(['projectId'])
export class ApiKey {
  @Key() id!: string;
  @BelongsTo('organizations', NULLABLE) orgId!: string | null;
  @Text() name!: string;
  @Text() nameKey!: string;
  @Text() hash!: string;
  @Text() prefix!: string;
  /** The secret before the last rotation, and the end of its grace period. */
  @Text(NULLABLE) previousHash!: string | null;
  @Time(NULLABLE) previousUntil!: number | null;
  @Text() scope!: KeyScope;
  @BelongsTo('roles', NULLABLE) roleId!: string | null;
  @BelongsTo('teams', NULLABLE) teamId!: string | null;
  @BelongsTo('projects', NULLABLE) projectId!: string | null;
  @Json(NULLABLE) permissions!: string[] | null;
  @Json(NULLABLE) allowedResources!: string[] | null;
  @Json(NULLABLE) allowedIps!: string[] | null;
  @Json(NULLABLE) rateLimit!: { limit: number; window_seconds: number } | null;
  @Text() createdBy!: string;
  @Time() createdAt!: number;
  @Time(NULLABLE) expiresAt!: number | null;
  @Time(NULLABLE) lastUsedAt!: number | null;
  @Time(NULLABLE) revokedAt!: number | null;
}

export const AGENT_STATUSES = ['pending', 'active', 'stopped'] as const;

@Entity('agents')
@Index(['orgId', 'nameKey'], { unique: true })
export class Agent {
  @BelongsTo('subjects', { primary: true }) id!: string;
  @BelongsTo('organizations') orgId!: string;
  @Text() name!: string;
  @Text() nameKey!: string;
  @Text() scope!: (typeof AGENT_SCOPES)[number];
  @Text() status!: (typeof AGENT_STATUSES)[number];
  @Json() metadata!: object;
  @Time() createdAt!: number;
  @Time(NULLABLE) lastSeenAt!: number | null;
}
