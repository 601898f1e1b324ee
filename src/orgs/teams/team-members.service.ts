import { Injectable } from '@nestjs/common';
import { pageOfMembers, TEAM_MEMBERS } from '../../access/grants/members-page.js';
import type { MembersQuery } from '../../access/grants/members.dto.js';
import { notOfOrganization } from '../../access/grants/members.service.js';
import { subjectIn } from '../../access/grants/subjects.js';
import { futureTime, JUST_NOW } from '../../access/grants/temporary-power.js';
import { created, deleted, type Origin } from '../../core/audit-entry.js';
import { Clock } from '../../core/clock.js';
import { Database } from '../../core/database/database.js';
import { Team } from '../../core/database/entities/index.js';
import { rowById } from '../../core/database/rows.js';
import type { Transaction } from '../../core/database/transaction.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { found, Problem } from '../../core/errors/problem.js';
import type { Page } from '../../core/http/lists.js';
import type { Caller } from '../../core/principal.js';
import { dropExpiredNesting, nest, unnest } from './nesting.js';
import { addToTeam, removeTeamMember } from './team-membership.js';
import { TeamRules } from './team-rules.js';
import { teamMemberViews } from './team-views.js';
import type { AddTeamMember, TeamMemberView } from './teams.dto.js';

const viewOf = async (tx: Transaction, teamId: string, subjectId: string): Promise<TeamMemberView> =>
  found((await teamMemberViews(tx.db, teamId, [subjectId], tx.now))[0]);

function audit(
  tx: Transaction,
  verb: 'add' | 'remove',
  team: Team,
  member: TeamMemberView,
  origin?: Origin,
): void {
  const { subject_id: id, type, name, sources, expires_at } = member;
  tx.audit({
    action: `team_member.${verb}`,
    orgId: team.orgId,
    target: { type, id, name },
    changes: (verb === 'add' ? created : deleted)({ team_id: team.id, team: team.name, sources, expires_at }),
    origin,
  });
}

/** For a user who belongs to the organization, where the right to give the team has been checked. */
export async function joinTeam(
  tx: Transaction,
  team: Team,
  userId: string,
  until: number | null,
  origin: Origin,
): Promise<void> {
  if (await addToTeam(tx, team, userId, 'manual', until))
    audit(tx, 'add', team, await viewOf(tx, team.id, userId), origin);
}

@Injectable()
export class TeamMembersService {
  constructor(
    private readonly database: Database,
    private readonly unitOfWork: UnitOfWork,
    private readonly clock: Clock,
    private readonly rules: TeamRules,
  ) {}

  async list(orgId: string, teamId: string, query: MembersQuery): Promise<Page<TeamMemberView>> {
    const [db, now] = [this.database.read, this.clock.now()];
    const page = await pageOfMembers(db, TEAM_MEMBERS, { of: teamId, orgId, now }, query);
    return { ...page, data: await teamMemberViews(db, teamId, page.data, now) };
  }

  add(caller: Caller, orgId: string, teamId: string, body: AddTeamMember): Promise<TeamMemberView> {
    const subjectId = body.subject_id;
    return this.unitOfWork.run(caller, async (tx) => {
      const [team, subject] = await Promise.all([
        rowById(tx.db, Team, teamId).then(found),
        subjectIn(tx, subjectId, orgId),
      ]);
      if (!subject) throw notOfOrganization();
      const until = futureTime(body.expires_at, tx.now);
      await this.rules.assertHoldsWhatItGives(tx, caller, teamId, until);
      if (subject.type === 'team') {
        // Or an edge that has ended would still count towards a cycle.
        await dropExpiredNesting(tx, { orgId: team.orgId });
        await nest(tx, subject, team);
      }
      if (!(await addToTeam(tx, team, subjectId, 'manual', until))) {
        throw new Problem('already_exists', `${subject.name} is already in ${team.name}.`);
      }
      const member = await viewOf(tx, teamId, subjectId);
      audit(tx, 'add', team, member);
      return member;
    });
  }

  remove(caller: Caller, teamId: string, subjectId: string): Promise<void> {
    return this.unitOfWork.run(caller, async (tx) => {
      const team = found(await tx.db.findOneBy(Team, { id: teamId }));
      const member = await viewOf(tx, teamId, subjectId);
      await this.rules.assertHoldsWhatItGives(tx, caller, teamId, JUST_NOW);
      await removeTeamMember(tx, teamId, subjectId);
      if (member.type === 'team') await unnest(tx, subjectId, teamId);
      audit(tx, 'remove', team, member);
    });
  }
}
