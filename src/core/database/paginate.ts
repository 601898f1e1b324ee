import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { invalid } from '../errors/problem.js';
import type { ListQuery, Page } from '../http/lists.js';
import { fold } from '../text.js';

const DEFAULT_LIMIT = 50;
const ID_LENGTH = 36;

type Position = string | number;

interface Paging<Row> {
  /** A column that is unique within the list, as `alias.property`. */
  by: string;
  /** That column's value in a row. By default, the property that `by` names. */
  position?: (row: Row) => Position;
  /** Where `by` may repeat: an id column that breaks ties. Both hold text, and `position` gives `by + id`. */
  thenById?: string;
  descending?: boolean;
  /** `by` is a number, not text. */
  numeric?: boolean;
  /** The columns that `q` is looked for in. They hold folded text. */
  search?: string[];
  /** The query selects columns of its own, not an entity. */
  raw?: boolean;
}

const encode = (position: Position): string => Buffer.from(JSON.stringify([position])).toString('base64url');

function decode(cursor: string, type: 'string' | 'number'): Position {
  try {
    const [position] = JSON.parse(Buffer.from(cursor, 'base64url').toString()) as Position[];
    const fits = type === 'number' ? Number.isSafeInteger(position) : typeof position === 'string';
    if (position !== undefined && fits && !String(position).includes('\0')) return position;
  } catch {
    // Refused below, like any cursor that Keyward did not make.
  }
  throw invalid('cursor', 'must be the next_cursor of an earlier page of this list');
}

/** The one paginator. It seeks by key, so a late page costs what the first does. */
export async function paginate<Row extends ObjectLiteral>(
  builder: SelectQueryBuilder<Row>,
  query: ListQuery,
  paging: Paging<Row>,
): Promise<Page<Row>> {
  const { by, thenById, descending = false, search = [] } = paging;
  const limit = query.limit ?? DEFAULT_LIMIT;
  if (query.q && search.length > 0) {
    const pattern = `%${fold(query.q).replace(/[!%_]/g, '!$&')}%`;
    const matches = search.map((column) => `${column} LIKE :pattern ESCAPE '!'`);
    builder.andWhere(`(${matches.join(' OR ')})`, { pattern });
  }
  if (query.cursor) {
    const after = decode(query.cursor, paging.numeric ? 'number' : 'string');
    const past = descending ? '<' : '>';
    if (thenById) {
      const [value, id] = [String(after).slice(0, -ID_LENGTH), String(after).slice(-ID_LENGTH)];
      builder.andWhere(`(${by}, ${thenById}) ${past} (:after, :afterId)`, { after: value, afterId: id });
    } else builder.andWhere(`${by} ${past} :after`, { after });
  }
  const order = descending ? 'DESC' : 'ASC';
  builder.orderBy(by, order).limit(limit + 1);
  if (thenById) builder.addOrderBy(thenById, order);
  const rows = await (paging.raw ? builder.getRawMany<Row>() : builder.getMany());
  return pageOf(rows, limit, paging.position ?? ((row) => row[by.slice(by.indexOf('.') + 1)] as Position));
}

/** The same paging, for a short list that is already in memory. */
export function paginateItems<Item>(
  items: Item[],
  query: ListQuery,
  name: (item: Item) => string,
): Page<Item> {
  const after = query.cursor ? String(decode(query.cursor, 'string')) : '';
  const wanted = fold(query.q ?? '');
  const rest = items
    .filter((item) => name(item) > after && fold(name(item)).includes(wanted))
    .sort((a, b) => (name(a) < name(b) ? -1 : 1));
  return pageOf(rest, query.limit ?? DEFAULT_LIMIT, name);
}

function pageOf<Row>(rows: Row[], limit: number, position: (row: Row) => Position): Page<Row> {
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return { data: rows.slice(0, limit), next_cursor: last === undefined ? null : encode(position(last)) };
}
