import { type EntityManager, In } from 'typeorm';
import { Grant, TeamMember, User } from '../../core/database/entities/index.js';
import { fold } from '../../core/text.js';
import type { TableRow } from './read-table.js';

/** A user, with their own grants and team memberships. */
export interface Existing {
  user: User;
  grants: Grant[];
  memberships: TeamMember[];
}

/** The users that a batch of rows names, by folded username and by folded email. */
export async function existingUsers(db: EntityManager, rows: TableRow[]): Promise<Map<string, Existing>> {
  const keys = rows.flatMap(({ cells }) =>
    [cells.username, cells.email].flatMap((login) => (login ? fold(login) : [])),
  );
  const users = await db.findBy(User, [{ usernameKey: In(keys) }, { emailKey: In(keys) }]);
  const byId = new Map(
    users.map((user): [string, Existing] => [user.id, { user, grants: [], memberships: [] }]),
  );
  const byLogin = new Map<string, Existing>();
  if (users.length === 0) return byLogin;
  const ids = In([...byId.keys()]);
  for (const grant of await db.findBy(Grant, { subjectId: ids }))
    byId.get(grant.subjectId)?.grants.push(grant);
  for (const membership of await db.findBy(TeamMember, { memberId: ids }))
    byId.get(membership.memberId)?.memberships.push(membership);
  for (const existing of byId.values())
    for (const key of [existing.user.usernameKey, existing.user.emailKey])
      if (key) byLogin.set(key, existing);
  return byLogin;
}

/** Users with the same signature hold the same, so one check stands for them all. */
export const holdingsSignature = ({ grants, memberships }: Existing): string =>
  [...grants.map(({ roleId, placeId }) => `${roleId}@${placeId}`), ...memberships.map(({ teamId }) => teamId)]
    .sort()
    .join();
