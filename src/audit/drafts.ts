import type { AuditEntry, Origin } from '../core/audit-entry.js';
import type { AuditEvent } from '../core/database/entities/index.js';
import { newId } from '../core/ids.js';

export type Unsigned = Omit<AuditEvent, 'hash'>;

// An event's hash covers one JSON array: the previous hash, its place, and its content. It is part of the data format.

// prettier-ignore
const contentOf = (event: Unsigned): string => JSON.stringify([
  event.action, event.outcome, event.reason, event.count, event.actorId, event.actorType, event.actorName,
  event.onBehalfOfId, event.onBehalfOfName, event.credentialId, event.targetType, event.targetId, event.targetName,
  event.changes, event.ip, event.requestId,
]);

export function signedText(previous: string, event: Unsigned, content = contentOf(event)): string {
  const place = JSON.stringify([previous, event.chain, event.seq, event.id, event.at]);
  return `${place.slice(0, -1)},${content.slice(1)}`;
}

/** Text that both engines give back exactly as it was signed. */
const storable = (text: string | null | undefined): string | null =>
  text?.slice(0, 1000).toWellFormed().replaceAll('\0', '\uFFFD') ?? null;

/** An event that lacks only its place in a chain, its time and its hash. A large write makes its own before it takes the lock. */
export class Draft implements AuditEntry {
  readonly action: string;
  readonly orgId: string | null;
  readonly row: AuditEvent;
  readonly content: string;

  constructor(entry: AuditEntry, origin: Origin) {
    const { principal, ip, requestId } = entry.origin ?? origin;
    // With a delegated token the agent acts, and the principal is the person that it acts for.
    const actor = principal?.actor ? { ...principal.actor, type: 'agent' } : principal;
    const behalf = principal?.actor ? principal : null;
    this.action = entry.action;
    this.orgId = entry.orgId;
    this.row = {
      chain: '',
      seq: 0,
      id: newId(),
      at: 0,
      action: entry.action,
      outcome: entry.outcome ?? 'success',
      reason: entry.reason ?? null,
      count: entry.count ?? 1,
      actorId: actor?.id ?? null,
      actorType: actor?.type ?? (ip === null && entry.outcome !== 'denied' ? 'system' : 'anonymous'),
      actorName: storable(actor?.name),
      onBehalfOfId: behalf?.id ?? null,
      onBehalfOfName: storable(behalf?.name),
      credentialId: entry.credentialId ?? principal?.credential?.id ?? null,
      targetType: entry.target?.type ?? null,
      targetId: storable(entry.target?.id),
      targetName: storable(entry.target?.name),
      changes: entry.changes ? JSON.stringify(entry.changes) : null,
      ip: storable(ip),
      requestId,
      hash: '',
    };
    this.content = contentOf(this.row);
  }
}
