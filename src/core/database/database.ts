import { Injectable } from '@nestjs/common';
import { InjectDataSource } from '@nestjs/typeorm';
import { DataSource, type EntityManager, type ObjectLiteral } from 'typeorm';
import { bound } from './parameters.js';

export { insertRows } from './rows.js';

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
  return db.query<Row[]>(...bound(db, text, parameters));
}

/** Slices that stay under both engines' limits on parameters. */
export function* batches<T>(items: readonly T[], size = 500): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}
