import type { Type } from '@nestjs/common';
import { invalid } from '../core/errors/problem.js';
import { cachedFields, validated } from '../core/http/validation.pipe.js';

export type Form = Partial<Record<string, unknown>>;

/** RFC 6749 section 3.2: unknown parameters are ignored, an empty one is absent, and none may be repeated. */
export function readForm<T extends object>(type: Type<T>, form: Form | undefined): T {
  const known: Form = {};
  for (const field of cachedFields(type).keys()) {
    const value = form?.[field];
    if (Array.isArray(value)) throw invalid(field, 'must be sent once');
    if (value !== undefined) known[field] = value;
  }
  return validated(type, known, true);
}
