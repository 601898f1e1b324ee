import { dropExpired } from '../../access/grants/expiry.js';
import { endsInside } from '../../access/grants/grants.js';
import { outlasts } from '../../access/grants/temporary-power.js';
import { type GrantSource, Team, TeamMember } from '../../core/database/entities/index.js';
import { insertRows, rowById, rowsWhere } from '../../core/database/rows.js';
import type { Transaction } from '../../core/database/transaction.js';
import { isUnexpired } from '../../core/database/unexpired.js';
import { found } from '../../core/errors/problem.js';

// Writes to the table of team members. They check and audit nothing: the caller makes sure that the member belongs
// to the team's organization, and that it may give what the team holds. Where the member is itself a team, the
// closure must follow: use `nesting.ts`.

/** Puts a subject into a team, unless it is there from that source for at least as long. Returns whether it did. */
export async function addToTeam(
  tx: Transaction,
  { id: teamId, orgId }: Team,
  memberId: string,
  source: GrantSource,
  until: number | null,
): Promise<boolean> {
  const key = { teamId, memberId, source };
  const readEnds = (): ReturnType<typeof endsInside> => endsInside(tx, memberId, orgId, until);
  const [[stored], ends] = await Promise.all([
    rowsWhere(tx.db, TeamMember, 'team_id = :teamId AND member_id = :memberId AND source = :source', key),
    readEnds(),
  ]);
  if (stored && isUnexpired(stored, tx.now)) {
    if (!outlasts(until, stored.givenUntil ?? null)) return false;
    await tx.db.update(TeamMember, key, ends);
  } else {
    if (stored) await dropExpired(tx, memberId);
    await insertRows(tx.db, TeamMember, [
      { ...key, ...(stored ? await readEnds() : ends), createdAt: tx.now },
    ]);
  }
  tx.touch(memberId);
  return true;
}

/** The same, by the team's id. */
export async function addTeamMember(
  tx: Transaction,
  teamId: string,
  memberId: string,
  source: GrantSource = 'manual',
  until: number | null = null,
): Promise<boolean> {
  return addToTeam(tx, found(await rowById(tx.db, Team, teamId)), memberId, source, until);
}

/** Ends the membership from one source or, with none given, from every source. Returns whether there was one. */
export async function removeTeamMember(
  tx: Transaction,
  teamId: string,
  memberId: string,
  source?: GrantSource,
): Promise<boolean> {
  const { affected } = await tx.db.delete(TeamMember, { teamId, memberId, ...(source && { source }) });
  if (affected) tx.touch(memberId);
  return Boolean(affected);
}
