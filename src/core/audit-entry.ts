import { isDeepStrictEqual } from 'node:util';
import type { Principal } from './principal.js';

export interface AuditTarget {
  type: string;
  id: string | null;
  name: string | null;
}

export interface AuditChanges {
  before: object | null;
  after: object | null;
}

/** Who a change or a refusal is put down to. */
export interface Origin {
  principal: (Pick<Principal, 'id' | 'type' | 'name' | 'actor'> & { credential?: { id: string } }) | null;
  ip: string | null;
  requestId: string | null;
  /** Throws unless the caller may still do this. The unit of work asks once it is the write's turn. */
  confirm?: () => Promise<void>;
}

/** Start-up, the command line and background work. */
export const SYSTEM: Origin = { principal: null, ip: null, requestId: null };

export interface AuditEntry {
  /** `thing.verb`, such as `api_key.revoke`. */
  action: string;
  /** Whose chain it joins; `null` is the instance's. */
  orgId: string | null;
  target?: AuditTarget;
  /** Build it from API views, never from rows: views hold no secrets. */
  changes?: AuditChanges;
  outcome?: 'success' | 'denied';
  /** A refusal's code. */
  reason?: string;
  /** How many like refusals it stands for. */
  count?: number;
  credentialId?: string;
  /** Where it differs from the transaction's. */
  origin?: Origin;
}

export const created = (after: object): AuditChanges => ({ before: null, after });
export const deleted = (before: object): AuditChanges => ({ before, after: null });

/** Only the fields that differ. */
export function changed<T extends object>(before: T, after: T): AuditChanges {
  const keys = (Object.keys(after) as (keyof T)[]).filter(
    (key) => !isDeepStrictEqual(before[key], after[key]),
  );
  const pick = (view: T): object => Object.fromEntries(keys.map((key) => [key, view[key]]));
  return { before: pick(before), after: pick(after) };
}
