import { Draft } from '../../audit/drafts.js';
import type { Origin } from '../../core/audit-entry.js';
import { sql } from '../../core/database/database.js';
import type { Role, Team } from '../../core/database/entities/index.js';
import type { Addition } from '../../core/database/staged-rows.js';
import type { Transaction } from '../../core/database/transaction.js';
import { Problem } from '../../core/errors/problem.js';
import { type Change, membersEvent, userEvent } from './import-changes.js';
import type { Planned } from './import-planner.js';
import type { ImportRights } from './import-rights.js';
import { additionsOf } from './import-writer.js';
import { slices } from './slices.js';

/** What the file was planned against has changed since. */
export class Overtaken extends Error {}

/** No index keeps one user's name from being another's email. Ids are in order, so a range holds all the new ones. */
const CROSSED = `SELECT 1 FROM users added WHERE added.id BETWEEN :first AND :last AND (
  (SELECT id FROM users WHERE username_key = added.email_key) <> added.id
  OR (added.username_key LIKE '%@%' AND (SELECT id FROM users WHERE email_key = added.username_key) <> added.id))`;

const ROWS_IN_A_STEP = 500;

function assertSame(planned: { id: string }, current: { id: string } | undefined): void {
  if (current?.id !== planned.id) throw new Overtaken();
}

/**
 * The new users of a large file. Their rows and events are made before the write lock is taken. Under it, only what
 * they rest on is checked again: the few roles and teams that they share, and that their logins are free.
 */
export class Newcomers {
  private readonly events: Draft[] = [];
  private readonly roles = new Set<Role>();
  private readonly orgRoles = new Set<Role>();
  private readonly teams = new Set<Team>();

  private constructor(
    readonly changes: Change[],
    private readonly now: number,
  ) {}

  static async of(
    origin: Origin,
    plan: Planned[],
    changes: Change[],
    orgId: string,
    now: number,
  ): Promise<Newcomers> {
    const made = new Newcomers(
      changes.filter(({ old }) => !old),
      now,
    );
    for (const { role, orgRole, teams } of plan.filter(({ existing }) => !existing)) {
      if (role) made.roles.add(role);
      if (orgRole) made.orgRoles.add(orgRole);
      for (const team of teams) made.teams.add(team);
    }
    for await (const batch of slices(made.changes))
      for (const event of [...batch.map(userEvent), membersEvent(batch, orgId)])
        if (event) made.events.push(new Draft(event, origin));
    return made;
  }

  /** A login that was taken meanwhile, or a team that was deleted, breaks a constraint when they go in. */
  async *additions(): AsyncGenerator<Addition> {
    for await (const batch of slices(this.changes, ROWS_IN_A_STEP)) yield* additionsOf(batch, this.now);
  }

  /** Under the lock, with their rows in place. */
  async confirm(tx: Transaction, rights: ImportRights): Promise<void> {
    await this.assertMayStillGive(rights);
    for await (const batch of slices(this.changes, 10 * ROWS_IN_A_STEP)) {
      const range = { first: batch[0]?.user.id, last: batch.at(-1)?.user.id };
      if ((await sql(tx.db, CROSSED, range)).length > 0) throw new Overtaken();
    }
    for (const event of this.events) tx.audit(event);
  }

  private async assertMayStillGive(rights: ImportRights): Promise<void> {
    try {
      for (const role of this.roles) assertSame(role, await rights.instanceRole(role.name));
      for (const role of this.orgRoles) assertSame(role, await rights.orgRole(role.name, false));
      for (const team of this.teams) assertSame(team, (await rights.teams(team.name))[0]);
    } catch (error) {
      // The next plan names the rows.
      throw error instanceof Problem && error.status < 500 ? new Overtaken() : error;
    }
  }
}
