import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { groupChanges } from '../../../src/provisioning/scim/groups/group-changes.js';
import {
  type Filter,
  OPERATORS,
  parseFilter,
  parsePath,
  type Path,
} from '../../../src/provisioning/scim/protocol/filter.js';
import { matches, pinnedValues } from '../../../src/provisioning/scim/protocol/matching.js';
import { operationsOfPatch } from '../../../src/provisioning/scim/protocol/operations.js';
import { ScimProblem } from '../../../src/provisioning/scim/protocol/scim-problem.js';
import { patchedUser } from '../../../src/provisioning/scim/users/user-attributes.js';
import { USER } from '../../support/directory.js';

const RUNS = { seed: 7644, numRuns: 500 };
const of = fc.constantFrom;
const plain = <T extends object>(fields: { [K in keyof T]: fc.Arbitrary<T[K]> }) =>
  fc.record(fields, { noNullPrototype: true }) as fc.Arbitrary<T>;

function filters(
  paths: fc.Arbitrary<Path>,
  texts: fc.Arbitrary<string>,
  depth: number,
): fc.Arbitrary<Filter> {
  const term = fc.oneof(
    plain({ op: of('pr' as const), path: paths }),
    plain({ op: fc.oneof(of('eq' as const), of(...OPERATORS)), path: paths, value: texts }),
    plain({ op: of('eq' as const, 'ne' as const), path: paths, value: of(true, false, null, 1.5) }),
  );
  if (depth === 0) return term;
  const inner = filters(paths, texts, depth - 1);
  return fc.oneof(
    term,
    plain({ op: of('not' as const), filter: inner }),
    plain({
      op: of('and' as const, 'or' as const),
      filters: fc.array(inner, { minLength: 2, maxLength: 3 }),
    }),
  );
}

function anyFilter(texts: fc.Arbitrary<string>): fc.Arbitrary<Filter> {
  const where = filters(of<Path[]>({ attribute: 'value' }, { attribute: 'type' }), texts, 1);
  const paths = fc.oneof(
    of<Path[]>({ attribute: 'username' }, { attribute: 'emails' }, { attribute: 'emails', sub: 'type' }),
    plain({ attribute: of('emails'), where, sub: of('value', 'type') }),
  );
  const bare = plain({ op: of('pr' as const), path: plain({ attribute: of('emails'), where }) });
  return fc.oneof(filters(paths, texts, 2), bare);
}

/** With no more brackets than precedence needs, and each word as `spell` writes it. */
function print(filter: Filter, spell: (word: string) => string, within?: 'and' | 'or'): string {
  if ('filters' in filter) {
    const text = filter.filters.map((each) => print(each, spell, filter.op)).join(` ${spell(filter.op)} `);
    return within === 'and' || within === filter.op ? `(${text})` : text;
  }
  if (filter.op === 'not') return `${spell('not')} (${print(filter.filter, spell)})`;
  const { attribute, where, sub } = filter.path;
  const path = spell(attribute) + (where ? `[${print(where, spell)}]` : '') + (sub ? `.${spell(sub)}` : '');
  if (filter.op === 'pr') return where && !sub ? path : `${path}  ${spell('pr')}`;
  return `${path} ${spell(filter.op)} ${JSON.stringify(filter.value)}`;
}

/** The result, or `undefined` for a SCIM error. Anything else that is thrown fails the test. */
function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof ScimProblem) return undefined;
    throw error;
  }
}

const operationsOf = (Operations: unknown) => operationsOfPatch({ Operations }, 'the-id', 200);

test('a filter is read back as it was written, in any letter case', () => {
  const texts = fc.string({ unit: of('a', ' ', '"', '\\', ']', ')', '\n', 'é', '𝒳', ' or ') });
  fc.assert(
    fc.property(anyFilter(texts), fc.boolean(), (filter, upper) => {
      const text = print(filter, (word) => (upper ? word.toUpperCase() : word));
      fc.pre(text.length <= 2000);
      expect(parseFilter(text)).toEqual(filter);
    }),
    RUNS,
  );
});

test('any text is read or refused', () => {
  const words = of(
    '(',
    ')',
    '[',
    ']',
    '"',
    '\\',
    '\n',
    ' ',
    '.',
    ':',
    'not ',
    ' and ',
    ' eq ',
    ' pr',
    'a',
    '"x"',
    '{}',
    USER,
  );
  fc.assert(
    fc.property(fc.oneof(fc.string({ unit: words }), fc.string({ unit: 'binary' })), (text) => {
      unlessRefused(() => matches({ a: [{ value: 'x' }, 1] }, parseFilter(text)));
      unlessRefused(() => parsePath(text));
    }),
    { ...RUNS, numRuns: 3000 },
  );
  for (const text of [
    `a eq "${'\n'.repeat(1900)}`,
    '('.repeat(1900),
    '\\"'.repeat(990),
    'a pr or '.repeat(300) + 'a pr',
  ])
    expect(unlessRefused(() => parseFilter(text))).toBeUndefined();
});

test('the values that an index is asked for leave out nobody who matches', () => {
  const texts = of('a', 'b', 'ab');
  const users = plain({
    userName: texts,
    emails: fc.array(plain({ value: texts, type: texts }), { maxLength: 2 }),
  });
  let narrowed = 0;
  fc.assert(
    fc.property(anyFilter(texts), users, (filter, user) => {
      if (!matches(user, filter)) return;
      for (const [attribute, held] of Object.entries({
        username: [user.userName],
        emails: user.emails.map(({ value }) => value),
      })) {
        const pinned = pinnedValues(filter, attribute);
        if (pinned && ++narrowed) expect(held.some((value) => pinned.includes(value))).toBe(true);
      }
    }),
    { ...RUNS, numRuns: 3000 },
  );
  expect(narrowed).toBeGreaterThan(20);
});

test('any PATCH is refused, or leaves a sound user and no password', () => {
  const paths = of(
    ...[
      'userName',
      'active',
      'name',
      'name.givenName',
      'emails',
      'emails.primary',
      'password',
      'id',
      '__proto__',
    ],
    ...[
      'emails[type eq "work"]',
      'emails[type eq "home"].value',
      'emails[value pr].primary',
      'members',
      USER,
    ],
  );
  const email = plain({ value: of('a@example.com', 'b@example.com'), primary: of(true, 'True', false) });
  const simple = fc.oneof(
    of('c@example.com', 'True', '', null, false),
    email,
    fc.array(email),
    fc.jsonValue({ maxDepth: 2 }),
  );
  const op = of('add', 'Replace', 'REMOVE');
  const operation = fc.oneof(
    plain({ op, path: paths, value: simple }),
    plain({ op, value: fc.dictionary(paths, simple, { maxKeys: 2 }) }),
  );
  const old = {
    userName: 'ada',
    active: true,
    emails: [{ value: 'a@example.com', type: 'work', primary: true }],
  };
  const before = structuredClone(old);
  let applied = 0;
  fc.assert(
    fc.property(fc.array(operation, { minLength: 1, maxLength: 3 }), (operations) => {
      unlessRefused(() => groupChanges(operationsOf(operations)));
      const user = unlessRefused(() => patchedUser(old, operationsOf(operations)));
      expect(old).toEqual(before);
      if (!user) return;
      applied++;
      const { userName, active, name = {}, emails = [], ...rest } = user;
      expect([typeof userName, userName === '', typeof active, rest]).toEqual([
        'string',
        false,
        'boolean',
        {},
      ]);
      expect(Object.values(name).every((part) => typeof part === 'string')).toBe(true);
      expect(emails.every(({ value }) => value?.includes('@'))).toBe(true);
      expect(emails.filter(({ primary }) => primary).length).toBeLessThan(2);
    }),
    { ...RUNS, numRuns: 3000 },
  );
  expect(applied).toBeGreaterThan(300);
});

test("a group's operations, gathered into one change, do what they would one after another", () => {
  const ids = fc.subarray(['a', 'b', 'c', 'd']);
  const steps = fc.array(fc.tuple(of('add', 'replace', 'remove', 'filter', 'empty'), ids), { minLength: 1 });
  fc.assert(
    fc.property(ids, steps, (start, sequence) => {
      let expected = start;
      const operations = sequence.map(([kind, listed]) => {
        const others = expected.filter((id) => !listed.includes(id));
        expected = {
          add: [...others, ...listed],
          replace: listed,
          remove: others,
          filter: others,
          empty: [],
        }[kind];
        const where = [...listed, 'nobody'].map((id) => `value eq "${id}"`).join(' or ');
        if (kind === 'filter') return { op: 'remove', path: `members[${where}]` };
        if (kind === 'empty') return { op: 'remove', path: 'members' };
        return { op: kind, path: 'members', value: listed.map((value) => ({ value })) };
      });
      const { emptied, joining, leaving } = groupChanges(operationsOf(operations));
      expect(new Set([...(emptied ? [] : start.filter((id) => !leaving.has(id))), ...joining])).toEqual(
        new Set(expected),
      );
    }),
    RUNS,
  );
});
