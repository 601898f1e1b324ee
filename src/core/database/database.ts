import { Injectable } from '@nestjs/common';
import { InjectDataSource } from '@nestjs/typeorm';
import { DataSource, type EntityManager, type EntityTarget, type ObjectLiteral } from 'typeorm';

export const READER = 'reader';

/**
 * Reads of committed data. They have connections of their own, because TypeORM gives every caller the same
 * SQLite connection, where a read would see another request's open transaction. Writes go through `UnitOfWork`.
 */
@Injectable()
export class Database {
  readonly read: EntityManager;
  readonly isPostgres: boolean;

  constructor(@InjectDataSource(READER) readonly source: DataSource) {
    this.read = source.manager;
    this.isPostgres = source.options.type === 'postgres';
  }
}

/** Runs SQL with `:name` and `:...list` parameters, on either engine. */
export function sql<Row>(db: EntityManager, text: string, parameters: ObjectLiteral = {}): Promise<Row[]> {
  return db.query<Row[]>(...db.dataSource.driver.escapeQueryWithParameters(text, parameters));
}

/** Slices that stay under both engines' limits on parameters. */
export function* batches<T>(items: readonly T[], size = 500): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

/**
 * Inserts whole rows, any number of them. Several times quicker than the query builder for many rows,
 * and a batch of the same size reuses its prepared statement.
 */
export async function insertRows<Row extends ObjectLiteral>(
  db: EntityManager,
  entity: EntityTarget<Row>,
  rows: readonly Row[],
): Promise<void> {
  const { driver } = db.dataSource;
  const { tableName, columns } = db.dataSource.getMetadata(entity);
  const names = columns.map((column) => driver.escape(column.databaseName)).join(', ');
  for (const batch of batches(rows, 200)) {
    const values: unknown[] = [];
    const tuples = batch.map((row) => {
      const marks = columns.map((column) => {
        values.push(driver.preparePersistentValue(row[column.propertyName], column));
        return driver.createParameter('', values.length - 1);
      });
      return `(${marks.join(', ')})`;
    });
    await db.query(`INSERT INTO ${driver.escape(tableName)} (${names}) VALUES ${tuples.join(', ')}`, values);
  }
}
