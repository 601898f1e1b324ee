import { type QueryRunner, Table, type TableColumnOptions } from 'typeorm';

// Released migrations depend on this file: it must always make the same tables from the same words.

type Type = 'varchar' | 'text' | 'boolean' | 'integer' | 'bigint';

/** A type, or `->table` for a foreign key that cascades. A trailing `?` allows null. */
type ColumnSpec = `${Type | `->${string}`}${'' | '?'}`;

interface Keys {
  /** Default `['id']`. */
  primary?: string[];
  unique?: string[][];
  indexes?: string[][];
}

/** Creates the same table on SQLite and PostgreSQL. */
export async function createTable(
  runner: QueryRunner,
  name: string,
  specs: Record<string, ColumnSpec>,
  { primary = ['id'], unique = [], indexes = [] }: Keys = {},
): Promise<void> {
  const columns = Object.entries(specs).map(([column, spec]) => {
    const word = spec.replace('?', '');
    const references = word.startsWith('->') ? word.slice(2) : null;
    const options: TableColumnOptions = {
      name: column,
      type: references ? 'varchar' : word,
      isNullable: spec.endsWith('?'),
      isPrimary: primary.includes(column),
    };
    return { options, references };
  });
  const index = (isUnique: boolean) => (columnNames: string[]) => ({
    name: `${name}_by_${columnNames.join('_')}`,
    columnNames,
    isUnique,
  });
  await runner.createTable(
    new Table({
      name,
      columns: columns.map(({ options }) => options),
      indices: [...unique.map(index(true)), ...indexes.map(index(false))],
      foreignKeys: columns.flatMap(({ options, references }) =>
        references
          ? {
              columnNames: [options.name],
              referencedTableName: references,
              referencedColumnNames: ['id'],
              onDelete: 'CASCADE',
            }
          : [],
      ),
    }),
  );
}

export async function dropTables(runner: QueryRunner, ...names: string[]): Promise<void> {
  for (const name of names) await runner.query(`DROP TABLE "${name}"`);
}
