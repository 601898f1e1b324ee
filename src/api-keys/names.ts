import { type EntityManager, type EntityTarget, In } from 'typeorm';

/** Looks up the names that a page shows beside its ids, in one query. */
export async function namesOf(
  db: EntityManager,
  table: EntityTarget<{ id: string; name: string }>,
  ids: (string | null)[],
): Promise<(id: string | null) => string | null> {
  const wanted = [...new Set(ids)].filter((id) => id !== null);
  const rows = wanted.length > 0 ? await db.findBy(table, { id: In(wanted) }) : [];
  const names = new Map<string | null, string>(rows.map(({ id, name }) => [id, name]));
  return (id) => names.get(id) ?? null;
}
