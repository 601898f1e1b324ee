import { setImmediate as nextTurn } from 'node:timers/promises';
import { howManyFit } from '../../../core/http/page-size.js';
import { type Filter, parseFilter } from './filter.js';
import { termsOf } from './matching.js';
import { type Resource, URN } from './names.js';
import { badValue, ScimProblem } from './scim-problem.js';
import { Selection } from './selection.js';
import { fieldOf } from './values.js';

const DEFAULT_COUNT = 100;
export const MOST_RESULTS = 1000;
const SCANNED_AT_ONCE = 200;

/** Those of RFC 7643, and `manager`, which Entra ID writes without its URN. The ones that are not kept have no value. */
const ATTRIBUTES = new Set(
  `id externalid meta schemas username name displayname nickname profileurl title usertype preferredlanguage locale
  timezone active emails phonenumbers ims photos addresses groups entitlements roles x509certificates members
  manager`.split(/\s+/),
);

export interface Search {
  filter: Filter | null;
  /** How many matches come before the page. */
  skip: number;
  count: number;
  selection: Selection;
}

export interface Found<Item = Resource> {
  total: number;
  items: Item[];
}

function whole(parameters: unknown, name: string): number | undefined {
  const value = fieldOf(parameters, name.toLowerCase()) ?? '';
  if (value === '') return undefined;
  if ((typeof value === 'string' || typeof value === 'number') && /^-?\d{1,15}$/.test(String(value)))
    return Number(value);
  throw badValue(name, 'must be a whole number');
}

function filterIn(parameters: unknown): Filter | null {
  const text = fieldOf(parameters, 'filter');
  if (text === undefined || text === null) return null;
  if (typeof text !== 'string') throw new ScimProblem('invalidFilter', 'The filter must be one string.');
  const filter = parseFilter(text);
  for (const { path } of termsOf(filter)) {
    if (!ATTRIBUTES.has(path.attribute) && !path.attribute.startsWith('urn:'))
      throw new ScimProblem(
        'invalidFilter',
        `The filter names ${path.attribute.slice(0, 40)}, which is no attribute.`,
      );
  }
  return filter;
}

/** From a query, or the body of a search. Numbers out of range count as the nearest, as RFC 7644 section 3.4.2.4 says. */
export const readSearch = (parameters: unknown): Search => ({
  filter: filterIn(parameters),
  skip: Math.max(1, whole(parameters, 'startIndex') ?? 1) - 1,
  count: Math.min(MOST_RESULTS, Math.max(0, whole(parameters, 'count') ?? DEFAULT_COUNT)),
  selection: new Selection(parameters),
});

export const bytesOf = (resource: Resource): number => Buffer.byteLength(JSON.stringify(resource));

/** A page may hold fewer than were asked for, as RFC 7644 section 3.4.2.4 allows. */
export function listResponse({ total, items }: Found, skip = 0): Resource {
  const page = items.slice(0, howManyFit(items, bytesOf));
  return {
    schemas: [URN.list],
    totalResults: total,
    startIndex: skip + 1,
    itemsPerPage: page.length,
    Resources: page,
  };
}

/** Goes through candidates in the order of their ids, a few in each turn of the event loop, and keeps one page. */
export async function scan<Row>(
  { skip, count }: Search,
  read: (after: Row | undefined, limit: number) => Promise<Row[]>,
  matching: (rows: Row[]) => Row[] | Promise<Row[]>,
): Promise<Found<Row>> {
  const found: Found<Row> = { total: 0, items: [] };
  for (let last: Row | undefined; ; await nextTurn()) {
    const rows = await read(last, SCANNED_AT_ONCE);
    for (const row of await matching(rows))
      if (found.total++ >= skip && found.items.length < count) found.items.push(row);
    if (rows.length < SCANNED_AT_ONCE) return found;
    last = rows.at(-1);
  }
}
