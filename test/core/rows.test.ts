import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { SYSTEM } from '../../src/core/audit-entry.js';
import { Database } from '../../src/core/database/database.js';
import { CatalogEntry } from '../../src/core/database/entities/index.js';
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
