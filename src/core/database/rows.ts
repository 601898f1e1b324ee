import type { Database as SqliteConnection, Statement } from 'better-sqlite3';
import type { EntityManager, EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { bound } from './parameters.js';

// Whole rows, read and written without the query builder, which costs several times as much as a simple query.

type Convert = (value: unknown) => unknown;

interface Column {
  property: string;
  name: string;
  type: string;
  store?: Convert;
  restore?: Convert;
}

interface Layout {
  table: string;
  names: string;
  select: string;
  columns: Column[];
  /** SQLite's prepared inserts. Metadata belongs to one connection. */
  statements: Map<string, Statement>;
}

const layouts = new WeakMap<EntityMetadata, Layout>();

export function layoutOf({ dataSource }: EntityManager, entity: EntityTarget<ObjectLiteral>): Layout {
  const metadata = dataSource.getMetadata(entity);
  const known = layouts.get(metadata);
  if (known) return known;
  const { driver } = dataSource;
  const columns = metadata.columns.map((column) => ({
    property: column.propertyName,
    name: column.databaseName,
    type: driver.normalizeType(column),
    ...((column.transformer ?? (column.type !== 'varchar' && column.type !== 'bigint')) && {
      store: (value: unknown): unknown => driver.preparePersistentValue(value, column),
      restore: (value: unknown): unknown => driver.prepareHydratedValue(value, column),
    }),
  }));
  const table = driver.escape(metadata.tableName);
  const layout = {
    table,
    columns,
    names: columns.map(({ name }) => `"${name}"`).join(', '),
    select: `SELECT ${columns.map(({ name, property }) => `"${name}" AS "${property}"`).join(', ')} FROM ${table}`,
    statements: new Map(),
  };
  layouts.set(metadata, layout);
  return layout;
}

/** The rows that pass an SQL condition, which has column names and `:name` parameters. */
export async function rowsWhere<Row extends ObjectLiteral>(
  db: EntityManager,
  entity: EntityTarget<Row>,
  condition: string,
  parameters: ObjectLiteral,
): Promise<Row[]> {
  const { select, columns } = layoutOf(db, entity);
  const [test, values] = bound(db, condition, parameters);
  const rows = await db.query<ObjectLiteral[]>(`${select} WHERE ${test}`, values);
  for (const { property, restore } of columns)
    if (restore) for (const row of rows) row[property] = restore(row[property]);
  return rows as Row[];
}

export async function rowById<Row extends { id: string }>(
  db: EntityManager,
  entity: EntityTarget<Row>,
  id: string,
): Promise<Row | null> {
  return (await rowsWhere(db, entity, 'id = :id', { id }))[0] ?? null;
}

const ROWS_IN_A_STATEMENT = 1000;
/** The rest go one by one, so that a table has two statements and not one for each count. */
const ROWS_AT_ONCE_ON_SQLITE = 20;
/** From here on, preparing a statement for just these rows costs less than it saves. */
const MANY_ON_SQLITE = 200;

const stored = (row: ObjectLiteral | undefined, { property, store }: Column): unknown =>
  store ? store(row?.[property]) : row?.[property];

/** Many rows mostly agree, and a value that all have is sent once. The first column counts the rows. */
const differing = (columns: Column[], rows: readonly ObjectLiteral[]): Column[] =>
  columns.filter(
    ({ property }, index) => index === 0 || rows.some((row) => row[property] !== rows[0]?.[property]),
  );

async function insertOnPostgres(
  db: EntityManager,
  { table, names, columns }: Layout,
  all: readonly ObjectLiteral[],
  tail: string,
): Promise<void> {
  for (let start = 0; start < all.length; start += ROWS_IN_A_STATEMENT) {
    const rows = all.slice(start, start + ROWS_IN_A_STATEMENT);
    const own = rows.length > 1 ? differing(columns, rows) : [];
    const sources = columns.map((column, index) =>
      own.includes(column) ? `unnest($${index + 1}::${column.type}[])` : `$${index + 1}::${column.type}`,
    );
    const values = columns.map((column) =>
      own.includes(column) ? rows.map((row) => stored(row, column)) : stored(rows[0], column),
    );
    await db.query(`INSERT INTO ${table} (${names}) SELECT ${sources.join()} ${tail}`, values);
  }
}

export async function insertOnSqlite(
  db: EntityManager,
  { table, names, columns, statements }: Layout,
  rows: readonly ObjectLiteral[],
  tail = '',
): Promise<void> {
  const runner = db.queryRunner ?? db.dataSource.createQueryRunner();
  const connection = (await runner.connect()) as SqliteConnection;
  if (runner.isReleased) throw new Error('This write is over.');
  const many = rows.length >= MANY_ON_SQLITE;
  const own = many ? differing(columns, rows) : columns;
  const prepared = many ? new Map<string, Statement>() : statements;
  const shared: ObjectLiteral = {};
  if (many)
    for (const column of columns) if (!own.includes(column)) shared[column.name] = stored(rows[0], column);
  for (let start = 0; start < rows.length;) {
    const count = rows.length - start >= ROWS_AT_ONCE_ON_SQLITE ? ROWS_AT_ONCE_ON_SQLITE : 1;
    const key = `${table} ${count} ${tail}`;
    let statement = prepared.get(key);
    if (!statement) {
      const tuple = `(${columns.map((column) => (own.includes(column) ? '?' : `:${column.name}`)).join()})`;
      const tuples = Array.from({ length: count }, () => tuple).join();
      // A failure undoes the whole write, so SQLite need not copy pages to undo the one statement.
      prepared.set(
        key,
        (statement = connection.prepare(`INSERT OR FAIL INTO ${table} (${names}) VALUES ${tuples} ${tail}`)),
      );
    }
    const values: unknown[] = [];
    for (const row of rows.slice(start, (start += count)))
      for (const column of own) values.push(stored(row, column));
    statement.run(...values, shared);
  }
}

/** Inserts whole rows, any number of them. With `key`, a column, a row replaces the stored one that has its key. */
export async function insertRows<Row extends ObjectLiteral>(
  db: EntityManager,
  entity: EntityTarget<Row>,
  rows: readonly Row[],
  key?: string,
): Promise<void> {
  const layout = layoutOf(db, entity);
  const { columns } = layout;
  const tail = key
    ? `ON CONFLICT ("${key}") DO UPDATE SET ${columns
        .flatMap(({ name }) => (name === key ? [] : `"${name}" = excluded."${name}"`))
        .join(', ')}`
    : '';
  const insert = db.dataSource.options.type === 'postgres' ? insertOnPostgres : insertOnSqlite;
  await insert(db, layout, rows, tail);
}
