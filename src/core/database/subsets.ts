import type { EntityManager, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { sql } from './database.js';

// A page of "the rows that are in this set" has two good plans. A small set is fetched whole and sorted. For a large
// one the list is walked in its own order, which soon fills a page. SQLite has no statistics to choose by, so the
// set is counted first, up to the size at which the two plans cost about the same.

const FEW = 2500;

/** The `id` column of a table's rows whose `key` column passes a test. An index must lead from each to the other. */
export interface Source {
  table: string;
  id: string;
  key: string;
  /** Such as `= :orgId`. */
  test: string;
  /** A further condition. */
  and?: string;
}

/** The ids that any of the sources gives. It has at least one. */
export type Subset = readonly Source[];

/** A test for a list of any length, which travels as one parameter. */
export function inList(
  db: EntityManager,
  name: string,
  values: readonly string[],
): { test: string; parameters: ObjectLiteral } {
  return db.dataSource.options.type === 'postgres'
    ? { test: `= ANY(CAST(:${name} AS varchar[]))`, parameters: { [name]: values } }
    : { test: `IN (SELECT value FROM json_each(:${name}))`, parameters: { [name]: JSON.stringify(values) } };
}

export const idsOf = (subset: Subset): string =>
  subset
    .map(
      ({ table, id, key, test, and = 'TRUE' }) =>
        `SELECT src.${id} FROM ${table} src WHERE src.${key} ${test} AND ${and}`,
    )
    .join(' UNION ALL ');

/** One probe a row. `|| ''` keeps SQLite from trying each key in turn; `LIMIT`, PostgreSQL from reading the set. */
function contains(subset: Subset, column: string): string {
  const probes = subset.map(
    ({ table, id, key, test, and = 'TRUE' }) =>
      `(SELECT 1 FROM ${table} src WHERE src.${id} = ${column} AND ${and}
        AND src.${key}${test.startsWith('IN') ? " || ''" : ''} ${test} LIMIT 1) IS NOT NULL`,
  );
  return `(${probes.join(' OR ')})`;
}

export async function isFew(db: EntityManager, subset: Subset, parameters: ObjectLiteral): Promise<boolean> {
  const beyond = `SELECT 1 FROM (${idsOf(subset)}) ids LIMIT 1 OFFSET ${FEW}`;
  return (await sql(db, beyond, parameters)).length === 0;
}

/**
 * Keeps the rows whose id is in every subset. The builder must have their parameters already. `walk` is the condition
 * that leads to the list's own index. Each subset must imply it, as it is left out where a small one leads instead.
 */
export async function keepOnly<Row extends ObjectLiteral>(
  db: EntityManager,
  builder: SelectQueryBuilder<Row>,
  column: string,
  subsets: readonly Subset[],
  walk = 'TRUE',
): Promise<void> {
  let led = false;
  for (const subset of subsets) {
    const leads: boolean = !led && (await isFew(db, subset, builder.getParameters()));
    builder.andWhere(leads ? `${column} IN (${idsOf(subset)})` : contains(subset, column));
    led ||= leads;
  }
  if (!led) builder.andWhere(walk);
}
