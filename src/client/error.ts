import type { FieldError } from '../core/errors/problem.js';

interface Details {
  retryAfter?: number;
  errors?: FieldError[];
  cause?: unknown;
}

/** A refusal, one of the API's errors, or 503 where Keyward gave no usable answer. It never holds a secret. */
export class KeywardError extends Error {
  override readonly name = 'KeywardError';
  /** Seconds to wait, with 429 and 503. */
  readonly retryAfter?: number;
  /** The faulty fields, with 400. */
  readonly errors?: FieldError[];

  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    { retryAfter, errors, cause }: Details = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.retryAfter = retryAfter;
    this.errors = errors;
  }
}

export const unavailable = (message: string, cause?: unknown): KeywardError =>
  new KeywardError(503, 'unavailable', message, { retryAfter: 1, cause });

export const missingCredential = (): KeywardError =>
  new KeywardError(401, 'missing_credential', 'Send a credential as Authorization: Bearer, or as X-API-Key.');

export const invalidCredential = (): KeywardError =>
  new KeywardError(401, 'invalid_credential', 'The credential is wrong, expired or revoked.');
