import { invalid, Problem } from '../core/errors/problem.js';

/** Reads an `expires_at`, where `null` means never. */
export function futureTime(text: string | null | undefined, now: number): number | null {
  if (!text) return null;
  const time = Date.parse(text);
  if (time <= now) throw invalid('expires_at', 'must be in the future');
  return time;
}

/** Rotation keeps the expiry, so it would hand out a secret that is already dead. */
export function assertUnexpired({ expiresAt }: { expiresAt: number | null }, now: number): void {
  if (expiresAt !== null && expiresAt <= now) {
    throw new Problem('conflict', 'This has expired. Give it a later expires_at before you rotate it.');
  }
}
