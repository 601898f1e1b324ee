import { Column, ForeignKey, PrimaryColumn } from 'typeorm';

// Column types that mean the same on SQLite and PostgreSQL. Times are milliseconds since the epoch.

// TypeORM writes into the options that it is given, so each column gets a copy.
export const NULLABLE = { nullable: true };
type Options = Partial<typeof NULLABLE>;

export const Key = (): PropertyDecorator => PrimaryColumn('varchar');
export const Text = (options: Options = {}): PropertyDecorator => Column('varchar', { ...options });
export const Flag = (): PropertyDecorator => Column('boolean');
export const Whole = (options: Options = {}): PropertyDecorator => Column('bigint', { ...options });
export const Time = Whole;
export const Json = (options: Options = {}): PropertyDecorator => Column('simple-json', { ...options });

/** The id of a row in another table, whose deletion takes this row with it. */
export function BelongsTo(table: string, options: Options & { primary?: boolean } = {}): PropertyDecorator {
  return (target, property) => {
    Column('varchar', { ...options })(target, property);
    ForeignKey(table, { onDelete: 'CASCADE' })(target, property);
  };
}
