import type { ArgumentMetadata, PipeTransform, Type } from '@nestjs/common';
import { isObject, validateSync } from 'class-validator';
import { type FieldError, invalid, invalidInput, Problem } from '../errors/problem.js';
import { type Fields, fieldsOf } from './fields.js';

const MOST_DEPTH = 32;
const MOST_ERRORS = 50;

const known = new Map<Type, Fields>();

export function cachedFields(type: Type): Fields {
  let fields = known.get(type);
  if (!fields) known.set(type, (fields = fieldsOf(type)));
  return fields;
}

/** Refuses what no column can hold, and nesting that would exhaust a recursive reader. */
function assertStorable(value: unknown, field: string, depth: number): void {
  if (typeof value === 'string') {
    if (value.includes('\0') || !value.isWellFormed())
      throw invalid(field, 'must be valid text, without NUL');
  } else if (typeof value === 'object' && value !== null) {
    if (depth > MOST_DEPTH) throw invalid(field, `must not nest more than ${MOST_DEPTH} deep`);
    for (const [key, item] of Object.entries(value)) {
      assertStorable(item, depth === 1 ? key.slice(0, 100) : field, depth + 1);
    }
  }
}

function build(type: Type, input: object, inQuery: boolean, path: string, errors: FieldError[]): object {
  const fields = cachedFields(type);
  const given = input as Record<string, unknown>;
  const result = new type() as Record<string, unknown>;
  let faulty = false;
  const keys = Object.keys(given);
  for (const key of keys) {
    if (!fields.has(key) && errors.length < MOST_ERRORS) {
      errors.push({ field: path + key.slice(0, 100), message: 'is not a known field' });
    }
  }
  for (const { key, read, fault, nested, optional } of fields.values()) {
    // Most fields are left out, and looking for one in the object costs more than looking in this list.
    if (optional && !keys.includes(key)) continue;
    let value = inQuery && given[key] === '' ? undefined : given[key];
    if (value !== undefined && read) value = read(value, inQuery);
    if (fault(value)) faulty = true;
    else if (nested && value) {
      value = Array.isArray(value)
        ? value.map((item: object, index) => build(nested, item, inQuery, `${path}${key}[${index}].`, errors))
        : build(nested, value, inQuery, `${path}${key}.`, errors);
    }
    if (value !== undefined) result[key] = value;
  }
  // class-validator looks its metadata up anew on every call, which costs more than a decision. So sound
  // input has met the same constraints above, and only faulty input is handed to it.
  for (const { property, constraints = {} } of faulty ? validateSync(result) : []) {
    errors.push(...Object.values(constraints).map((message) => ({ field: path + property, message })));
  }
  return result;
}

/** Checks input against a class of `@Field`s, and throws a 400 that names every faulty field. */
export function validated<T extends object>(type: Type<T>, input: unknown, inQuery = false): T {
  if (!isObject(input)) throw invalid('body', 'must be a JSON object');
  assertStorable(input, 'body', 1);
  const errors: FieldError[] = [];
  const result = build(type, input, inQuery, '', errors);
  if (errors.length > 0) throw invalidInput(errors.slice(0, MOST_ERRORS));
  return result as T;
}

export class ValidationPipe implements PipeTransform {
  transform(value: unknown, { type, metatype, data }: ArgumentMetadata): unknown {
    if (type === 'param' && typeof value === 'string') {
      if (value.includes('\0')) throw new Problem('not_found');
      return /^id$|Id$|_id$/.test(data ?? '') ? value.toLowerCase() : value;
    }
    if ((type !== 'body' && type !== 'query') || !metatype || cachedFields(metatype).size === 0) return value;
    return validated(metatype as Type<object>, value === undefined ? {} : value, type === 'query');
  }
}
