import type { CheckedPrincipal, CheckResult } from '../authz/checks.dto.js';
import { invalidCredential, KeywardError, unavailable } from './error.js';

export interface Principal extends CheckedPrincipal {
  /** Allowed for their own objects only: the application must filter by `id`. */
  own_only: boolean;
}

/** Where a request's own values go in a check. Any other faulty field is the application's mistake. */
const FROM_THE_REQUEST = ['resource', 'project_id', 'owner_id'];

export function asResult(data: unknown): CheckResult {
  const result = data as Partial<CheckResult> | null;
  if (typeof result?.allowed !== 'boolean' || !result.reason)
    throw unavailable('The answer is not a decision.');
  return result as CheckResult;
}

/** Who was allowed. A denial is thrown, with the status that the application should answer. */
export function principalOf({ allowed, reason, principal, retry_after, own_only }: CheckResult): Principal {
  if (allowed && principal) return { ...principal, own_only: own_only === true };
  if (reason.code === 'invalid_credential') throw invalidCredential();
  const status = reason.code === 'rate_limited' ? 429 : 403;
  throw new KeywardError(status, reason.code, reason.detail ?? 'This is not allowed.', {
    retryAfter: retry_after,
  });
}

/** An error in asking, as the application's caller should see it. Our own key's 401 must not become theirs. */
export function forTheCaller(error: unknown): unknown {
  if (!(error instanceof KeywardError) || error.status === 429 || error.status === 503) return error;
  const fields = error.errors?.map(({ field }) => field.replace(/^checks\[\d+\]\./, '')) ?? [];
  if (fields.includes('credential')) return invalidCredential();
  if (
    error.status === 413 ||
    (fields.length > 0 && fields.every((field) => FROM_THE_REQUEST.includes(field)))
  )
    return new KeywardError(400, 'invalid_input', error.message, { errors: error.errors });
  return unavailable(
    `Keyward refused this application's question with ${error.status}: ${error.message}`,
    error,
  );
}
