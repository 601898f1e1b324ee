import type { Type } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { isEmail, isISO8601, isObject, ValidateBy } from 'class-validator';
import { isId } from '../ids.js';

// Each decorator here describes a field once, for class-validator and for the OpenAPI document.

export const NAME_LENGTH = 200;
export const BATCH_SIZE = 100;

export interface FieldOptions {
  /** May be left out. */
  optional?: boolean;
  /** May be `null`. */
  nullable?: boolean;
  /** `null` counts as left out, as many clients write a value that they do not have. */
  nullIsAbsent?: boolean;
  description?: string;
  example?: unknown;
}

/** One type of value. */
export interface Kind {
  schema: Record<string, unknown>;
  /** What is wrong with a value, as words that follow the field's name. */
  fault: (value: unknown) => string | undefined;
  /** Tidies a value before it is checked. In a query, everything arrives as text. */
  read?: (value: unknown, inQuery: boolean) => unknown;
  /** The class of the object, or of the list's items. */
  nested?: Type;
}

type Declared = Kind & { key: string; optional: boolean };

export type Fields = ReadonlyMap<string, Declared>;

const declared = new WeakMap<object, Map<string, Declared>>();

/** A class's fields, with those that it inherits. */
export function fieldsOf(type: object | null): Fields {
  if (!type) return new Map();
  return new Map([...fieldsOf(Object.getPrototypeOf(type) as object | null), ...(declared.get(type) ?? [])]);
}

export function Field(
  kind: Kind,
  { optional = false, nullable = false, nullIsAbsent = false, ...docs }: FieldOptions = {},
): PropertyDecorator {
  const fault = (value: unknown): string | undefined => {
    if (value === undefined) return optional ? undefined : 'is required';
    if (value === null) return nullable ? undefined : 'must not be null';
    return kind.fault(value);
  };
  const read: Kind['read'] = (value, inQuery) => {
    if (value === null && nullIsAbsent) return undefined;
    return kind.read ? kind.read(value, inQuery) : value;
  };
  return (target, property) => {
    const fields = declared.get(target.constructor) ?? new Map<string, Declared>();
    const key = String(property);
    // One shape for all, which the pipe reads on every request.
    fields.set(key, { key, schema: kind.schema, nested: kind.nested, fault, read, optional });
    declared.set(target.constructor, fields);
    ValidateBy({
      name: 'field',
      validator: { validate: (value) => !fault(value), defaultMessage: (args) => fault(args?.value) ?? '' },
    })(target, property);
    const schema = { ...kind.schema, ...docs, required: !optional, ...(nullable && { nullable }) };
    ApiProperty(schema)(target, property);
  };
}

export const OPTIONAL: FieldOptions = { optional: true };
export const NULLABLE: FieldOptions = { nullable: true };
/** In a body: leave it out to keep it, or send `null` to clear it. */
export const CLEARABLE: FieldOptions = { optional: true, nullable: true };

interface TextRules {
  min?: number;
  max?: number;
  /** A further rule, and what to say when it fails. */
  rule?: [RegExp | ((value: string) => boolean), string];
  /** Keep surrounding spaces and control characters, as in a password or a description. */
  verbatim?: boolean;
  format?: string;
}

export function text({ min = 1, max = NAME_LENGTH, rule, verbatim = false, format }: TextRules = {}): Kind {
  const passes = (value: string): boolean =>
    !rule || (typeof rule[0] === 'function' ? rule[0](value) : rule[0].test(value));
  return {
    schema: { type: 'string', maxLength: max, ...(format && { format }) },
    read: (value) => (typeof value === 'string' && !verbatim ? value.trim() : value),
    fault: (value) => {
      if (typeof value !== 'string') return 'must be a string';
      if (value.length < min) return min === 1 ? 'must not be empty' : `must have ${min} characters or more`;
      if (value.length > max && (value.length > max * 2 || [...value].length > max)) {
        return `must have ${max} characters or fewer`;
      }
      if (!verbatim && /\p{Cc}/u.test(value)) return 'must not contain control characters';
      return passes(value) ? undefined : rule?.[1];
    },
  };
}

export const name = text();
export const description = text({ min: 0, max: 2000, verbatim: true });
export const password = text({ max: 256, verbatim: true, format: 'password' });
/** A key or token. An identity provider's can be long. */
export const secret = text({ max: 16_384 });
export const email = text({
  max: 254,
  format: 'email',
  rule: [(value) => isEmail(value, { require_tld: false }), 'must be an email address'],
});
export const resource = text({
  max: 2 * NAME_LENGTH + 1,
  rule: [/^[^/]+\/.+$/, 'must be type/name, such as blueprint/triage'],
});

export const id: Kind = {
  schema: { type: 'string', format: 'uuid' },
  read: (value) => (typeof value === 'string' ? value.toLowerCase() : value),
  fault: (value) => (isId(value) ? undefined : 'must be a UUID'),
};

/** A time without a zone would be read in the server's, so it is refused. */
export const time: Kind = {
  schema: { type: 'string', format: 'date-time' },
  fault: (value) =>
    typeof value === 'string' &&
    /^\d{4}-\d\d-\d\d(T.+(Z|[+-]\d\d:?\d\d))?$/.test(value) &&
    isISO8601(value, { strict: true }) &&
    !Number.isNaN(Date.parse(value))
      ? undefined
      : 'must be an ISO 8601 time, such as 2030-01-31T12:00:00Z',
};

export const flag: Kind = {
  schema: { type: 'boolean' },
  read: (value, inQuery) => (inQuery && (value === 'true' || value === 'false') ? value === 'true' : value),
  fault: (value) => (typeof value === 'boolean' ? undefined : 'must be true or false'),
};

export const integer = (minimum = 0, maximum = Number.MAX_SAFE_INTEGER): Kind => ({
  schema: { type: 'integer', minimum, ...(maximum < Number.MAX_SAFE_INTEGER && { maximum }) },
  read: (value, inQuery) =>
    inQuery && typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value,
  fault: (value) =>
    typeof value === 'number' && Number.isInteger(value) && value >= minimum && value <= maximum
      ? undefined
      : `must be a whole number from ${minimum} to ${maximum}`,
});

export const oneOf = (choices: readonly string[]): Kind => ({
  schema: { type: 'string', enum: choices },
  fault: (value) => (choices.includes(value as string) ? undefined : `must be one of ${choices.join(', ')}`),
});

/** Any JSON object. */
export const json: Kind = {
  schema: { type: Object, additionalProperties: true },
  fault: (value) => (isObject(value) ? undefined : 'must be an object'),
};

export const object = (type: Type): Kind => ({ schema: { type }, fault: json.fault, nested: type });

export const list = (item: Kind, { min = 0, max = BATCH_SIZE } = {}): Kind => ({
  schema: item.nested ? { type: [item.nested] } : { type: 'array', items: item.schema },
  nested: item.nested,
  read: (value, inQuery) =>
    Array.isArray(value) && value.length <= max
      ? value.map((each: unknown) => (item.read ? item.read(each, inQuery) : each))
      : value,
  fault: (value) => {
    if (!Array.isArray(value)) return 'must be a list';
    if (value.length < min) return `must list at least ${min}`;
    if (value.length > max) return `must list ${max} at most`;
    const index = value.findIndex((each) => item.fault(each));
    return index < 0 ? undefined : `item ${index + 1} ${item.fault(value[index])}`;
  },
});
