import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import { changed, created, deleted, type AuditChanges } from '../../core/audit-entry.js';
import { Clock } from '../../core/clock.js';
import { Database } from '../../core/database/database.js';
import { Grant, Role, Subject } from '../../core/database/entities/index.js';
import { DomainEvent, Events } from '../../core/database/events.js';
import type { Transaction } from '../../core/database/transaction.js';
import { isUnexpired } from '../../core/database/unexpired.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { found, invalid, Problem } from '../../core/errors/problem.js';
import type { Page } from '../../core/http/lists.js';
import { type Caller, INSTANCE, type Place } from '../../core/principal.js';
import { assertMay } from '../decision/require.js';
import { roleToGive } from './find-role.js';
import { grantPlace, leaveOrganization } from './grants.js';
import { keepingSomebodyInCharge } from './in-charge.js';
import { memberViews, sameRoles } from './member-views.js';
import { pageOfMembers, PLACE_MEMBERS } from './members-page.js';
import type { AddMember, MembersQuery, MemberView, SetMemberRoles } from './members.dto.js';
import { RoleChanges } from './role-changes.js';
import { subjectIn } from './subjects.js';
import { futureTime } from './temporary-power.js';

export const LEFT_ORGANIZATION = new DomainEvent<{ subjectId: string; orgId: string }>('left organization');

/** The same answer for a missing subject and for another tenant's. */
export const notOfOrganization = (): Problem =>
  invalid('subject_id', 'must be a user, agent or team that belongs to this organization');

const viewOf = async (tx: Transaction, place: Place, subjectId: string): Promise<MemberView> =>
  found((await memberViews(tx.db, place, [subjectId], tx.now))[0]);

/** The grant table as the members of one place: an organization, a project or a catalog entry. */
@Injectable()
export class MembersService {
  constructor(
    private readonly database: Database,
    private readonly unitOfWork: UnitOfWork,
    private readonly clock: Clock,
    private readonly changes: RoleChanges,
    private readonly events: Events,
  ) {}

  async list(place: Place, query: MembersQuery): Promise<Page<MemberView>> {
    const [db, now] = [this.database.read, this.clock.now()];
    const at = { of: grantPlace(place).placeId, orgId: place.orgId, now };
    const page = await pageOfMembers(db, PLACE_MEMBERS, at, query);
    return { ...page, data: await memberViews(db, place, page.data, now) };
  }

  add(caller: Caller, place: Place, body: AddMember): Promise<MemberView> {
    return this.unitOfWork.run(caller, async (tx) => {
      const { id, name } = await this.eligible(tx, caller, place, body.subject_id);
      const role = await roleToGive(tx.db, body.role, grantPlace(place));
      const member = await this.give(tx, caller, place, id, role, futureTime(body.expires_at, tx.now));
      if (!member) throw new Problem('already_exists', `${name} already has the role ${role.name} here.`);
      return member;
    });
  }

  /**
   * Gives a role to a subject that may be in the place, by the rules for giving, and records it. `null` if they have
   * it for at least as long already.
   */
  async give(
    tx: Transaction,
    { principal }: Caller,
    place: Place,
    subjectId: string,
    role: Role,
    until: number | null,
  ): Promise<MemberView | null> {
    const [before] = await memberViews(tx.db, place, [subjectId], tx.now);
    if (!(await this.changes.add(tx, principal, { subjectId, place, role, until }))) return null;
    const after = await viewOf(tx, place, subjectId);
    this.audit(tx, 'member.add', place, after, before ? changed(before, after) : created(after));
    return after;
  }

  setRoles(caller: Caller, place: Place, subjectId: string, body: SetMemberRoles): Promise<MemberView> {
    return this.unitOfWork.run(caller, async (tx) => {
      const before = await viewOf(tx, place, subjectId);
      if (body.if_roles && !sameRoles(body.if_roles, before.roles)) throw new Problem('precondition_failed');
      const roles: Role[] = [];
      for (const name of body.roles) roles.push(await roleToGive(tx.db, name, grantPlace(place), 'roles'));
      if (roles.length === 0 && before.roles.every(({ source }) => source === 'manual')) {
        throw invalid('roles', 'must list at least one role; use DELETE to remove a member');
      }
      const until = body.expires_at === undefined ? undefined : futureTime(body.expires_at, tx.now);
      await this.changes.set(tx, caller.principal, { subjectId, place, roles, until });
      const after = await viewOf(tx, place, subjectId);
      this.audit(tx, 'member.update', place, after, changed(before, after));
      return after;
    });
  }

  remove(caller: Caller, place: Place, subjectId: string): Promise<void> {
    return this.unitOfWork.run(caller, (tx) => this.takeAll(tx, caller, place, subjectId));
  }

  /** Takes one role away, and leaves the subject's others there. With the last one, they are no member any more. */
  async take(
    tx: Transaction,
    caller: Caller,
    place: Place,
    { id, subjectId, placeId, source }: Grant,
  ): Promise<void> {
    const held = await tx.db.findBy(Grant, { subjectId, placeId });
    const others = held.filter((grant) => grant.id !== id && isUnexpired(grant, tx.now));
    if (others.length === 0) return this.takeAll(tx, caller, place, subjectId);
    if (source !== 'manual') {
      throw new Problem(
        'conflict',
        'A directory or a sign-in provider gives this role. Change it there, or remove the member.',
      );
    }
    const kept = others.filter((grant) => grant.source === 'manual').map(({ roleId }) => roleId);
    const before = await viewOf(tx, place, subjectId);
    await this.changes.set(tx, caller.principal, {
      subjectId,
      place,
      roles: await tx.db.findBy(Role, { id: In(kept) }),
    });
    const after = await viewOf(tx, place, subjectId);
    this.audit(tx, 'member.update', place, after, changed(before, after));
  }

  async takeAll(tx: Transaction, caller: Caller, place: Place, subjectId: string): Promise<void> {
    const before = await viewOf(tx, place, subjectId);
    const { place: kind, placeId } = grantPlace(place);
    // A team or an agent still belongs to its organization when it holds no role on it.
    const leaves = kind === 'organization' && before.type === 'user';
    if (leaves) await this.changes.assertMayRemove(tx, caller.principal, subjectId, placeId);
    else await this.changes.assertMayTake(tx, caller.principal, { subjectId, place });
    await keepingSomebodyInCharge(tx, subjectId, async () => {
      await tx.db.delete(Grant, { subjectId, placeId });
      if (!leaves) return;
      await leaveOrganization(tx, subjectId, placeId);
      await this.events.emit(tx, LEFT_ORGANIZATION, { subjectId, orgId: placeId });
    });
    tx.touch(subjectId);
    this.audit(tx, 'member.remove', place, before, deleted(before));
  }

  private async eligible(tx: Transaction, caller: Caller, place: Place, id: string): Promise<Subject> {
    const member = await subjectIn(tx, id, found(place.orgId));
    if (member) return member;
    if (grantPlace(place).place === 'organization') {
      // Asked before it is said whether the id is anybody's.
      assertMay(caller.principal, 'users:read', INSTANCE);
      const user = await tx.db.findOneBy(Subject, { id, type: 'user' });
      if (user) return user;
    }
    throw notOfOrganization();
  }

  private audit(
    tx: Transaction,
    action: string,
    place: Place,
    member: MemberView,
    changes: AuditChanges,
  ): void {
    const at = grantPlace(place);
    const placed = (side: object | null): object | null =>
      side && { place: at.place, place_id: at.placeId, ...side };
    tx.audit({
      action,
      orgId: place.orgId,
      target: { type: member.type, id: member.subject_id, name: member.name },
      changes: { before: placed(changes.before), after: placed(changes.after) },
    });
  }
}
