import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { decide, may } from '../../access/decision/decide.js';
import { assertMay } from '../../access/decision/require.js';
import { keepingSomebodyInCharge, somebodyIsInCharge } from '../../access/grants/in-charge.js';
import { LEFT_ORGANIZATION, MembersService } from '../../access/grants/members.service.js';
import { JUST_NOW } from '../../access/grants/temporary-power.js';
import { changed, created } from '../../core/audit-entry.js';
import { batches } from '../../core/database/database.js';
import { DelegatedToken, DirectoryUser, User, Webhook } from '../../core/database/entities/index.js';
import { Events } from '../../core/database/events.js';
import { rowsWhere } from '../../core/database/rows.js';
import type { Transaction } from '../../core/database/transaction.js';
import { found, Problem } from '../../core/errors/problem.js';
import { LastUsed } from '../../core/last-used.js';
import { type Caller, INSTANCE } from '../../core/principal.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { auditAccounts } from '../../users/account-events.js';
import { Accounts, RECOVERED, SIGN_IN_CHANGED, SIGNED_OUT, userTarget } from '../../users/accounts.js';
import { PERSON_MARK } from '../../users/links.js';
import { disable } from '../../webhooks/delivery/outcomes.js';
import { type RolePath, RolePaths, roleView } from '../holdings/role-paths.js';
import { seesAll, seesRolesIn, seesThing } from '../holdings/sight.js';
import { credentialsOf, issuedBy, listOf, MOST_OF_A_KIND, type Thing } from '../holdings/things.js';
import { Endings } from './endings.js';
import type { Offboard, Offboarded } from './offboarding.dto.js';

/** A dry run is the real one, undone by throwing this. So it cannot promise what the real one would not do. */
class Rehearsed extends Error {
  constructor(readonly answer: Offboarded) {
    super('A dry run is undone.');
  }
}

/** One event in the log of each organization that it touches, with the counts that are that log's business. */
function record(
  tx: Transaction,
  user: User,
  logs: (string | null)[],
  outcome: Record<'ended' | 'alive', Thing[]>,
  revokeIssued: boolean,
): void {
  for (const orgId of new Set(logs)) {
    const count = (things: Thing[]): number =>
      things.filter(({ org_id }) => orgId === null || org_id === orgId).length;
    const changes = created({
      revoke_issued: revokeIssued,
      ended_count: count(outcome.ended),
      alive_count: count(outcome.alive),
    });
    tx.audit({ action: 'user.offboard', orgId, target: userTarget(user), changes });
  }
}

async function leftOwnerless(tx: Transaction, roles: RolePath[]): Promise<Offboarded['ownerless']> {
  const ownerless = new Map<string, string>();
  for (const { role, via, org_id, org_name } of roles)
    if (role === 'org:owner' && via.length === 0 && org_id && !(await somebodyIsInCharge(tx.db, org_id)))
      ownerless.set(org_id, found(org_name));
  return [...ownerless].map(([id, name]) => ({ id, name }));
}

const RESTING_ON_THEM = `created_by = :id AND (rests_on = :mark
  OR rests_on IN (SELECT 'personal_token:' || hash FROM personal_tokens WHERE user_id = :id))`;

/** What they made as a mere reader sends only while they can read the log. It is kept, for an admin to take over. */
async function disableWebhooksOf(tx: Transaction, { id }: User, among: Thing[]): Promise<Thing[]> {
  const resting = await rowsWhere(tx.db, Webhook, RESTING_ON_THEM, { id, mark: `${PERSON_MARK}:${id}` });
  const disabled: Thing[] = [];
  for (const webhook of resting) {
    const thing = among.find((each) => each.id === webhook.id);
    if (!thing) continue;
    await disable(tx, webhook, { cause: 'reader_lost_access' });
    disabled.push(thing);
  }
  return disabled;
}

@Injectable()
export class OffboardingService {
  constructor(
    private readonly unitOfWork: UnitOfWork,
    private readonly events: Events,
    private readonly lastUsed: LastUsed,
    private readonly accounts: Accounts,
    private readonly members: MembersService,
    private readonly endings: Endings,
  ) {}

  /** `orgId` is `null` for the whole instance. */
  async offboard(caller: Caller, id: string, orgId: string | null, body: Offboard): Promise<Offboarded> {
    const assertEntitled = (): void =>
      assertMay(caller.principal, orgId ? 'members:write' : 'users:write', { orgId });
    assertEntitled();
    await this.lastUsed.flush();
    try {
      return await this.unitOfWork.run(caller, async (tx) => {
        // The guard leaves this to the handler, and the caller may have lost it while the write waited.
        assertEntitled();
        const answer = await this.perform(
          tx,
          caller,
          found(await tx.db.findOneBy(User, { id })),
          orgId,
          body,
        );
        if (answer.dry_run) throw new Rehearsed(answer);
        return answer;
      });
    } catch (error) {
      if (error instanceof Rehearsed) return error.answer;
      throw error;
    }
  }

  private async perform(
    tx: Transaction,
    caller: Caller,
    user: User,
    orgId: string | null,
    { revoke_issued: revokeIssued = false, dry_run = false }: Offboard,
  ): Promise<Offboarded> {
    const { principal } = caller;
    const here = ({ org_id }: Thing): boolean => orgId === null || org_id === orgId;
    const roles = (await RolePaths.load(tx.db, [user.id], orgId, tx.now)).of(user.id);
    const credentials = (await credentialsOf(tx.db, 'user', user.id, tx.now)).filter(here);
    const everIssued = (await issuedBy(tx.db, user.id, tx.now)).filter(here);
    const issued = everIssued.filter(({ kind, suspended }) => kind !== 'agent' || !suspended);
    if (orgId === null) await this.accounts.manageable(tx, caller, user.id, JUST_NOW);
    // To an organization, somebody with no part in it does not exist.
    else if (roles.length + everIssued.length === 0 && !may(principal, 'users:read', INSTANCE))
      throw new Problem('not_found');

    // An invite stops working with its maker anyway. Withdrawn, it does not wake up if they come back.
    const invites = issued.filter(({ kind, created_by }) => kind === 'invite' && created_by === user.id);
    const revoked = revokeIssued ? issued : await this.endings.within(tx, principal, invites);
    await this.endings.endAll(tx, caller, revoked);
    const ending = [...revoked, ...(await disableWebhooksOf(tx, user, issued))];
    if (orgId === null) await this.disable(tx, caller, user);
    else await this.remove(tx, caller, user, orgId, roles);
    const delegated = credentials.filter(({ kind }) => kind === 'delegated_token').map(({ id }) => id);
    for (const ids of batches(delegated)) await tx.db.delete(DelegatedToken, { id: In(ids) });
    tx.touch(user.id);

    const over = new Set<Thing>(ending);
    const [ended, alive] = [[...credentials, ...ending], issued.filter((thing) => !over.has(thing))];
    const logs = [orgId, ...[...roles, ...ended, ...alive].map(({ org_id }) => org_id)];
    record(tx, user, logs, { ended, alive }, revokeIssued);
    const inSight = (thing: Thing): boolean => seesThing(principal, thing);
    const shownRoles = roles.filter(({ org_id }) => seesRolesIn(principal, org_id));
    return {
      user_id: user.id,
      org_id: orgId,
      dry_run,
      roles: shownRoles.slice(0, MOST_OF_A_KIND).map(roleView),
      ended: listOf(ended.filter(inSight)),
      ended_count: ended.length,
      alive: listOf(alive.filter(inSight)),
      alive_count: alive.length,
      ownerless: await leftOwnerless(tx, shownRoles),
      complete: seesAll(principal, orgId),
    };
  }

  private async disable(tx: Transaction, { principal }: Caller, user: User): Promise<void> {
    const userId = user.id;
    const ownerMayGo = decide(principal, { role: 'admin', place: INSTANCE }).allowed;
    await keepingSomebodyInCharge(tx, userId, () => tx.db.update(User, { id: userId }, { disabled: true }), {
      ownerMayGo,
    });
    // A directory may undo its own disabling. From now on it is an admin's.
    await tx.db.update(DirectoryUser, { userId }, { disabledAccount: false });
    await this.events.emit(tx, SIGNED_OUT, { userId });
    await this.events.emit(tx, SIGN_IN_CHANGED, { userId });
    await this.events.emit(tx, RECOVERED, { userId, byAdmin: true, leaving: true });
    if (user.disabled) return;
    const changes = changed({ disabled: false }, { disabled: true });
    await auditAccounts(tx, [{ action: 'user.update', orgId: null, target: userTarget(user), changes }]);
  }

  /** They may have left already, or have been a guest whose time is over. */
  private async remove(
    tx: Transaction,
    caller: Caller,
    { id }: User,
    orgId: string,
    roles: RolePath[],
  ): Promise<void> {
    if (roles.length > 0) await this.members.takeAll(tx, caller, { orgId }, id);
    else await this.events.emit(tx, LEFT_ORGANIZATION, { subjectId: id, orgId });
    // Or their directory would bring back what others had given them.
    await tx.db.update(DirectoryUser, { userId: id, orgId }, { setAside: null });
  }
}
