import type { EntityManager } from 'typeorm';
import { Subject, User } from '../core/database/entities/index.js';
import { paginate } from '../core/database/paginate.js';
import { idsOf, isFew, type Source } from '../core/database/subsets.js';
import { mapPage, type Page } from '../core/http/lists.js';
import type { MembersQuery } from './members.dto.js';

/** Where `q` is looked for, in a query that has the aliases `subject` and `person`. */
export const SUBJECT_SEARCH = ['subject.nameKey', 'person.emailKey', 'person.nameKey'];

/** The agents and teams of the organization `:orgId`. */
export const OWN_SUBJECTS: Source = { table: 'subjects', id: 'id', key: 'org_id', test: '= :orgId' };

/** Who holds a role on the place `:of`. */
export const PLACE_MEMBERS: Source = { table: 'grants', id: 'subject_id', key: 'place_id', test: '= :of' };

/** Who is directly in the team `:of`. */
export const TEAM_MEMBERS: Source = { table: 'team_members', id: 'member_id', key: 'team_id', test: '= :of' };

/** A page of the ids of a place's or a team's members, oldest subject first. */
export async function pageOfMembers(
  db: EntityManager,
  members: Source,
  parameters: { of: string; orgId: string | null },
  query: MembersQuery,
): Promise<Page<string>> {
  const id = `held.${members.id}`;
  const rows = db
    .createQueryBuilder()
    .select(id, 'id')
    .from(members.table, 'held')
    .where(`held.${members.key} ${members.test}`, { ...parameters, type: query.type })
    .groupBy(id);
  if (query.q || query.type) rows.innerJoin(Subject, 'subject', `subject.id = ${id}`);
  if (query.q) rows.leftJoin(User, 'person', 'person.id = subject.id');
  if (query.type) rows.andWhere('subject.type = :type');
  // Among a crowd of users, the teams or agents are found sooner from their own side.
  if (query.type && query.type !== 'user' && !(await isFew(db, [members], parameters))) {
    rows.andWhere(`${id} IN (${idsOf([{ ...OWN_SUBJECTS, and: 'src.type = :type' }])})`);
  }
  const position = (row: Record<string, unknown>): string => String(row.id);
  return mapPage(
    await paginate(rows, query, { by: id, position, raw: true, search: SUBJECT_SEARCH }),
    position,
  );
}
