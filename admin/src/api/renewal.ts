import { API_URL } from './page-facts';
import { Problem } from './problem';
import { stored } from './storage';
import type { Schemas } from './types';

const CSRF_COOKIE = /(?:^|; )keyward_csrf_token=([^;]+)/;
const DUE = 'renewal-due';

/** The one cookie that scripts can read. Without it there is no session. */
export const csrfToken = (): string | undefined => CSRF_COOKIE.exec(document.cookie)?.[1];

const dueAt = (): number => Number(stored.get(DUE));

/** Notes when to renew, for every tab. The lifetime is by the server's clock, as this one may be wrong. */
export function noteTokens(response: Response, { data }: Schemas['SignedIn']): void {
  const serverNow = Date.parse(response.headers.get('date') ?? '') || Date.now();
  const lifetime = Date.parse(data.expires_at) - serverNow - 1000;
  stored.set(DUE, String(Date.now() + lifetime * 0.8));
}

export const forgetTokens = (): void => stored.set(DUE, '0');

async function refresh(): Promise<boolean> {
  const csrf = csrfToken();
  if (!csrf) return false;
  const response = await fetch(`${API_URL}/auth/refresh`, {
    method: 'POST',
    headers: { 'x-csrf-token': csrf },
  });
  if (response.ok) {
    noteTokens(response, (await response.json()) as Schemas['SignedIn']);
    return true;
  }
  if (response.status !== 401 && response.status !== 403) throw await Problem.of(response);
  // Clears the dead cookies, so that the next visit does not try them.
  await fetch(`${API_URL}/auth/logout`, { method: 'POST', headers: { 'x-csrf-token': csrf } });
  return false;
}

let running: Promise<boolean> | undefined;

/**
 * Gets a new access cookie, and says whether the session lives. Tabs take turns where the browser has locks.
 * Over plain HTTP it has none, and the server's grace period for a replaced token covers the race.
 */
export function renew(): Promise<boolean> {
  const seen = dueAt();
  const unlessDone = async (): Promise<boolean> => (dueAt() > Math.max(seen, Date.now()) ? true : refresh());
  const inTurn = async (): Promise<boolean> =>
    'locks' in navigator ? navigator.locks.request('keyward.renewal', unlessDone) : unlessDone();
  return (running ??= inTurn().finally(() => (running = undefined)));
}

/** Renewing ahead of time spares a refusal, which would be in the audit log. */
export async function renewIfDue(): Promise<void> {
  if (csrfToken() && dueAt() <= Date.now()) await renew();
}
