import type { EntityManager, ObjectLiteral } from 'typeorm';

/**
 * Turns `:name` and `:...list` into the engine's placeholders and their values. For SQLite TypeORM writes a number into
 * the text, so a statement that names the time would be compiled anew on every call. It binds a bigint, as an integer.
 */
export function bound(
  { dataSource }: EntityManager,
  text: string,
  parameters: ObjectLiteral,
): [text: string, values: unknown[]] {
  const values = { ...parameters };
  if (dataSource.options.type !== 'postgres')
    for (const name in values)
      if (Number.isSafeInteger(values[name])) values[name] = BigInt(values[name] as number);
  return dataSource.driver.escapeQueryWithParameters(text, values);
}
