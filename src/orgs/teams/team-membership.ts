import { type GrantSource, TeamMember } from '../../core/database/entities/index.js';
import type { Transaction } from '../../core/database/transaction.js';

// Writes to the table of team members. They check and audit nothing: the caller makes sure that the member belongs
// to the team's organization, and that it may give what the team holds. Where the member is itself a team, the
// closure must follow: use `nesting.ts`.

/** Puts a subject into a team, unless it is there from that source. Returns whether it did. */
export async function addTeamMember(
  tx: Transaction,
  teamId: string,
  memberId: string,
  source: GrantSource = 'manual',
): Promise<boolean> {
  if (await tx.db.existsBy(TeamMember, { teamId, memberId, source })) return false;
  await tx.db.insert(TeamMember, { teamId, memberId, source, createdAt: tx.now });
  tx.touch(memberId);
  return true;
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
