import { Entity, Index, PrimaryColumn } from 'typeorm';
import { Key, NULLABLE, Text, Time, Whole } from './columns.js';

/** No foreign keys: history outlives what it is about. */
@Entity('audit_events')
@Index(['chain', 'at'])
@Index(['chain', 'action', 'seq'])
@Index(['chain', 'actorId', 'seq'])
@Index(['chain', 'targetId', 'seq'])
@Index(['chain', 'outcome', 'seq'])
export class AuditEvent {
  /** An organization's id, or `instance`. */
  @Key() chain!: string;
  @PrimaryColumn('bigint') seq!: number;
  @Text() id!: string;
  @Time() at!: number;
  @Text() action!: string;
  @Text() outcome!: 'success' | 'denied';
  @Text(NULLABLE) reason!: string | null;
  @Whole() count!: number;
  @Text(NULLABLE) actorId!: string | null;
  @Text() actorType!: string;
  @Text(NULLABLE) actorName!: string | null;
  @Text(NULLABLE) onBehalfOfId!: string | null;
  @Text(NULLABLE) onBehalfOfName!: string | null;
  @Text(NULLABLE) credentialId!: string | null;
  @Text(NULLABLE) targetType!: string | null;
  @Text(NULLABLE) targetId!: string | null;
  @Text(NULLABLE) targetName!: string | null;
  /** JSON, kept as the very text that was signed. */
  @Text(NULLABLE) changes!: string | null;
  @Text(NULLABLE) ip!: string | null;
  @Text(NULLABLE) requestId!: string | null;
  @Text() hash!: string;
}

/** Both ends of a chain: its last event, and the last one that retention removed. */
@Entity('audit_chains')
export class AuditChainEnds {
  @Key() chain!: string;
  @Whole() seq!: number;
  @Text() hash!: string;
  @Whole() prunedSeq!: number;
  @Text() prunedHash!: string;
  /** Signs the row, so that neither end can be moved to hide a removal. */
  @Text() mac!: string;
}
