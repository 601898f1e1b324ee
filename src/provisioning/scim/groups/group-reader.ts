import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { iso } from '../../../core/clock.js';
import { Config } from '../../../core/config/config.js';
import { Database, sql } from '../../../core/database/database.js';
import { DirectoryGroup } from '../../../core/database/entities/index.js';
import { inQuery } from '../../../core/database/subsets.js';
import { found } from '../../../core/errors/problem.js';
import { PAGE_BYTES } from '../../../core/http/page-size.js';
import { fold } from '../../../core/text.js';
import type { Filter } from '../protocol/filter.js';
import { matches, pinnedValues, termsOf } from '../protocol/matching.js';
import { scimUrl } from '../../directories/scim-url.js';
import { type Resource, URN } from '../protocol/names.js';
import { bytesOf, type Found, scan, type Search } from '../protocol/search.js';
import type { Selection } from '../protocol/selection.js';
import { UserReader } from '../users/user-reader.js';
import { idsNamedBy } from './group-changes.js';
import { type Group, membersOf } from './group-members.js';

const GROUPS = `SELECT g.id, g.directory_id AS "directoryId", t.org_id AS "orgId", t.name, g.external_id AS "externalId",
    t.created_at AS "createdAt", g.updated_at AS "updatedAt"
  FROM directory_groups g CROSS JOIN teams t WHERE t.id = g.id AND g.directory_id = :directoryId`;

const MEMBERSHIPS =
  'SELECT group_id, user_id FROM directory_members WHERE group_id IN (:...groups) AND user_id IN (:...asked)';

/** The attributes that directories match by, each with the ids that have some values. */
const INDEXED = Object.entries({
  id: 'SELECT id FROM directory_groups WHERE id IN (:...keys)',
  externalid:
    'SELECT id FROM directory_groups WHERE directory_id = :directoryId AND external_id IN (:...keys)',
  displayname: `SELECT id FROM teams WHERE org_id = (SELECT org_id FROM directories WHERE id = :directoryId)
    AND name_key IN (:...keys)`,
  members: 'SELECT group_id FROM directory_members WHERE user_id IN (:...keys)',
});

function candidates(db: EntityManager, filter: Filter): { test: string; keys: string[] } {
  for (const [attribute, ids] of INDEXED) {
    const values = pinnedValues(filter, attribute);
    if (values)
      return {
        test: `g.id ${inQuery(db, ids)}`,
        keys: attribute === 'externalid' ? values : values.map(fold),
      };
  }
  return { test: 'TRUE', keys: [] };
}

/** The members that a filter asks about. Only those are read, however large the groups are. */
function membersAsked(filter: Filter): string[] {
  return termsOf(filter).flatMap((term) => {
    const { attribute, where, sub = 'value' } = term.path;
    if (attribute !== 'members') return [];
    return idsNamedBy(where ?? { ...term, path: { attribute: sub } });
  });
}

/** Anybody else's team is the same 404 as a missing one. */
export const groupOf = async (db: EntityManager, directoryId: string, id: string): Promise<Group> =>
  found((await sql<Group>(db, `${GROUPS} AND g.id = :id`, { directoryId, id }))[0]);

@Injectable()
export class GroupReader {
  constructor(
    private readonly config: Config,
    private readonly database: Database,
    private readonly users: UserReader,
  ) {}

  locationOf(id: string): string {
    return `${scimUrl(this.config)}/Groups/${id}`;
  }

  async get(directoryId: string, id: string, selection: Selection): Promise<Resource> {
    const group = await groupOf(this.database.read, directoryId, id);
    return selection.of(this.resourceOf(group, await this.membersShown(group, selection)));
  }

  async search(directoryId: string, search: Search): Promise<Found> {
    const { filter, selection } = search;
    const groups = await (filter
      ? this.matching(directoryId, search, filter)
      : this.all(directoryId, search));
    const items: Resource[] = [];
    let bytes = 0;
    for (const group of groups.items) {
      const item = selection.of(this.resourceOf(group, await this.membersShown(group, selection)));
      items.push(item);
      // The page has no room for the rest, so their members are not read.
      if ((bytes += bytesOf(item)) > PAGE_BYTES) break;
    }
    return { total: groups.total, items };
  }

  private async membersShown({ id }: Group, selection: Selection): Promise<string[]> {
    return selection.wants('members') ? membersOf(this.database.read, id) : [];
  }

  private resourceOf({ id, name, externalId, createdAt, updatedAt }: Group, members: string[]): Resource {
    return {
      schemas: [URN.group],
      id,
      ...(externalId !== null && { externalId }),
      displayName: name,
      ...(members.length > 0 && {
        members: members.map((value) => ({ value, $ref: this.users.locationOf(value) })),
      }),
      meta: {
        resourceType: 'Group',
        created: iso(createdAt),
        lastModified: iso(updatedAt),
        location: this.locationOf(id),
      },
    };
  }

  private async all(directoryId: string, { skip, count }: Search): Promise<Found<Group>> {
    const db = this.database.read;
    return {
      total: await db.countBy(DirectoryGroup, { directoryId }),
      items: await sql(db, `${GROUPS} ORDER BY g.id LIMIT :count OFFSET :skip`, { directoryId, count, skip }),
    };
  }

  private matching(directoryId: string, search: Search, filter: Filter): Promise<Found<Group>> {
    const db = this.database.read;
    const asked = membersAsked(filter);
    const { test, keys } = candidates(db, filter);
    const next = `${GROUPS} AND ${test} AND g.id > :after ORDER BY g.id LIMIT :limit`;
    return scan<Group>(
      search,
      (last, limit) => sql(db, next, { directoryId, keys, limit, after: last?.id ?? '' }),
      async (some) => {
        const groups = some.map(({ id }) => id);
        const rows =
          asked.length > 0 && groups.length > 0
            ? await sql<{ group_id: string; user_id: string }>(db, MEMBERSHIPS, { groups, asked })
            : [];
        return some.filter((group) => {
          const members = rows.filter((row) => row.group_id === group.id).map(({ user_id }) => user_id);
          return matches(this.resourceOf(group, members), filter);
        });
      },
    );
  }
}
