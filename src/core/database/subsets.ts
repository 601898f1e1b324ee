import type { EntityManager, ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { sql } from './database.js';

// A page of "the rows that are in this set" has two good plans. A small set is fetched whole and sorted. For a large
// one the list is walked in its own order, which soon fills a page. SQLite has no statistics to choose by, so the
// set is counted first, up to the size at which the two plans cost about the same.

const FEW = 2500;

export const isPostgres = (db: EntityManager): boolean => db.dataSource.options.type === 'postgres';

/** The `id` column of a table's rows whose `key` column passes a test. An index must lead from each to the other. */
export interface Source {
  table: string;
  id: string;
  key: string;
  /** Such as `= :orgId`. */
  test: string;
  /** The test as a condition on one row, `src`, where the test itself would read a whole set. */
  probe?: string;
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
  return isPostgres(db)
    ? { test: `= ANY(CAST(:${name} AS varchar[]))`, parameters: { [name]: values } }
    : { test: `IN (SELECT value FROM json_each(:${name}))`, parameters: { [name]: JSON.stringify(values) } };
}

/**
 * A test for what a query gives, which is run first and then looked up by index. Left to join the two, PostgreSQL
 * judges by averages that one team of everybody throws off, and reads whole tables.
 */
export const inQuery = (db: EntityManager, query: string): string =>
  isPostgres(db) ? `= ANY(ARRAY(${query}))` : `IN (${query})`;

export const idsOf = (subset: Subset): string =>
  subset
    .map(
      ({ table, id, key, test, and = 'TRUE' }) =>
        `SELECT src.${id} FROM ${table} src WHERE src.${key} ${test} AND ${and}`,
    )
    .join(' UNION ALL ');

/** A test that the row at hand must pass. `|| ''` keeps the engine from looking up each value of a long list instead. */
export const unindexed = (column: string, test: string): string =>
  test.startsWith('= :') ? `${column} ${test}` : `${column} || '' ${test}`;

/** One probe a row: `LIMIT` keeps PostgreSQL from reading the whole set. */
export function contains(subset: Subset, column: string): string {
  const probes = subset.map(({ table, id, key, test, probe, and = 'TRUE' }) => {
    const passes = probe ?? unindexed(`src.${key}`, test);
    return `(SELECT 1 FROM ${table} src WHERE src.${id} = ${column} AND ${and} AND ${passes} LIMIT 1) IS NOT NULL`;
  });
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
    builder.andWhere(leads ? `${column} ${inQuery(db, idsOf(subset))}` : contains(subset, column));
    led ||= leads;
  }
  if (!led) builder.andWhere(walk);
}
