import { DefaultNamingStrategy, type Table } from 'typeorm';

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/** snake_case columns, and index names that an operator can read in a query plan. */
export class SnakeCaseNaming extends DefaultNamingStrategy {
  override columnName(property: string, custom: string | undefined): string {
    return custom ?? snakeCase(property);
  }

  override indexName(table: Table | string, columns: string[]): string {
    return `${this.getTableName(table)}_by_${columns.join('_')}`;
  }
}
