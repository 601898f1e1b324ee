import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { SYSTEM } from '../../src/core/audit-entry.js';
import { Database, sql } from '../../src/core/database/database.js';
import { CatalogEntry } from '../../src/core/database/entities/index.js';
import { bound } from '../../src/core/database/parameters.js';
import { insertRows, rowsWhere } from '../../src/core/database/rows.js';
import { newId } from '../../src/core/ids.js';
import { UnitOfWork } from '../../src/core/unit-of-work.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward();

/** With what would mean something in an array's text, or as a parameter. */
const text = fc
  .array(fc.constantFrom('NULL', '"', '\\', ',', '{', '}', ' ', "'", '$1', ':id', '?', 'é', '😀', '\n'))
  .map((parts) => parts.join(''));
const fields = fc.record({
  name: text,
  description: fc.option(text, { freq: 2 }),
  metadata: fc.record({ note: text }),
  createdAt: fc.integer({ min: 0, max: 2 ** 45 }),
});

test('rows come back as they went in, however many there are, and wherever one differs from the rest', async () => {
  const counts = fc.constantFrom(1, 2, 21, 199, 200, 221, 1001);
  await fc.assert(
    fc.asyncProperty(counts, fields, fields, fc.nat(), async (count, usual, odd, place) => {
      const type = unique('type');
      const rows = Array.from({ length: count }, (_, n) => ({
        ...(n === place % count ? odd : usual),
        id: newId(),
        orgId: kw.defaultOrgId,
        type,
        nameKey: '',
        resource: `${type}/${n}`,
      }));
      await kw.app.get(UnitOfWork).run(SYSTEM, ({ db }) => insertRows(db, CatalogEntry, rows));
      const { read } = kw.app.get(Database);
      const stored = await rowsWhere(read, CatalogEntry, 'type = :type', { type });
      expect(stored.toSorted((a, b) => (a.id < b.id ? -1 : 1))).toEqual(rows);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test('a number is a parameter, so one statement serves every time, and a whole one stays whole', async () => {
  const { read } = kw.app.get(Database);
  const text = 'SELECT CAST(:at AS bigint) / 2 AS half, CAST(:at AS varchar) AS written';
  expect(bound(read, text, { at: 1 })[0]).toBe(bound(read, text, { at: 2 })[0]);
  expect(await sql(read, text, { at: 2 ** 45 + 1 })).toEqual([{ half: 2 ** 44, written: `${2 ** 45 + 1}` }]);
});

test('an insert that fails half way leaves none of its rows, and spares the writes beside it', async () => {
  const type = unique('type');
  const insert = (...names: string[]) =>
    kw.app.get(UnitOfWork).run(SYSTEM, ({ db }) =>
      insertRows(
        db,
        CatalogEntry,
        names.map((name) => ({
          id: newId(),
          orgId: kw.defaultOrgId,
          type,
          name,
          nameKey: name,
          resource: `${type}/${name}`,
          description: null,
          metadata: {},
          createdAt: 0,
        })),
      ),
    );
  const repeating = [...'abcdefghijklmnopqrs', 'a'];
  const outcomes = await Promise.allSettled([insert('before'), insert(...repeating), insert('after')]);
  expect(outcomes.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  const stored = await rowsWhere(kw.app.get(Database).read, CatalogEntry, 'type = :type', { type });
  expect(stored.map(({ name }) => name).sort()).toEqual(['after', 'before']);
});
