import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { insertOnSqlite, layoutOf } from './rows.js';

/** New rows for one table. */
export interface Addition {
  entity: EntityTarget<ObjectLiteral>;
  rows: readonly ObjectLiteral[];
}

const ROWS_IN_A_STEP = 2000;

/**
 * Rows that wait in SQLite's temporary tables, in the writing connection's memory. Nobody sees them there, and a crash
 * leaves nothing. Copying them in takes well under half as long as inserting them one by one.
 */
export class StagedRows {
  /** In the order of their first rows, which must suit the foreign keys. */
  private readonly tables = new Map<Addition['entity'], { name: string; count: number }>();

  async add(db: EntityManager, { entity, rows }: Addition): Promise<void> {
    const layout = layoutOf(db, entity);
    let staged = this.tables.get(entity);
    if (!staged) {
      this.tables.set(entity, (staged = { name: `temp.staged_${this.tables.size}`, count: 0 }));
      await db.query(`DROP TABLE IF EXISTS ${staged.name}`);
      await db.query(`CREATE TABLE ${staged.name} (${layout.names})`);
    }
    await insertOnSqlite(db, { ...layout, table: staged.name }, rows);
    staged.count += rows.length;
  }

  async copyIn(db: EntityManager): Promise<void> {
    for (const [entity, { name, count }] of this.tables) {
      const { table, names } = layoutOf(db, entity);
      const text = `INSERT INTO ${table} (${names}) SELECT * FROM ${name} WHERE rowid > ? AND rowid <= ?`;
      for (let done = 0; done < count; done += ROWS_IN_A_STEP) {
        await db.query(text, [done, done + ROWS_IN_A_STEP]);
        await nextTurn();
      }
    }
  }

  async drop(db: EntityManager): Promise<void> {
    for (const { name } of this.tables.values()) await db.query(`DROP TABLE IF EXISTS ${name}`);
  }
}
