import { invalid } from '../core/errors/problem.js';

/** Reads an `expires_at`, where `null` means never. */
export function futureTime(text: string | null | undefined, now: number): number | null {
  if (!text) return null;
  const time = Date.parse(text);
  if (time <= now) throw invalid('expires_at', 'must be in the future');
  return time;
}
