import type { Schemas } from './types';

/** An error answer of the API, or, with status 0, none at all. */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly errors: Schemas['FieldProblem'][] = [],
  ) {
    super(detail);
  }

  static async of(response: Response): Promise<Problem> {
    // A proxy's own error page is not JSON.
    const body = (await response.json().catch(() => ({}))) as Partial<Schemas['ProblemDetails']>;
    const detail = body.detail ?? `The server answered ${response.status}. Try again shortly.`;
    const wait = Number(response.headers.get('retry-after'));
    const words = body.code === 'rate_limited' ? `Too many attempts. Try again in ${wait} seconds.` : detail;
    return new Problem(response.status, body.code ?? 'unavailable', words, body.errors);
  }
}

export const unreachable = (): Problem =>
  new Problem(0, 'unavailable', 'Keyward cannot be reached. Check the connection, and try again.');

export const isProblem = (error: unknown, code: string): error is Problem =>
  error instanceof Problem && error.code === code;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
