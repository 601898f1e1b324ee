import { Injectable } from '@nestjs/common';
import { type EntityManager, In } from 'typeorm';
import { decide, may, type Question } from '../access/decision/decide.js';
import { Identities } from '../access/decision/identities.js';
import { type Gift, holdsGift } from '../access/grants/giving.js';
import { PermissionRegistry } from '../access/permissions/permission-registry.js';
import { Questions } from '../authz/questions.js';
import { type Approval, Role } from '../core/database/entities/index.js';
import { Problem } from '../core/errors/problem.js';
import type { Eventually } from '../core/eventually.js';
import type { Identity, Place } from '../core/principal.js';

/** What decides who may answer a request. */
// prettier-ignore
export const TERMS = [
  'id', 'orgId', 'projectId', 'entryId', 'resource', 'askerId', 'approver', 'roleId', 'permission', 'ownerId',
] as const;
export type Terms = Pick<Approval, (typeof TERMS)[number]>;

/** As the routes that give a role in each place ask. */
export const TO_GIVE = { instance: 'users:write', organization: 'members:write', below: 'projects:write' };

function toGiveAt({ orgId, projectId, entryId }: Terms): string {
  if (orgId === null) return TO_GIVE.instance;
  return (projectId ?? entryId) ? TO_GIVE.below : TO_GIVE.organization;
}

/** What somebody must hold to answer a request: the action's permission, or the right to give the role and all of it. */
export interface Needs extends Question {
  permission: string;
  gift?: Gift;
}

export const meets = (identity: Identity, needs: Needs): boolean =>
  decide(identity, needs).allowed && (!needs.gift || holdsGift(identity, needs.gift, needs.place));

const isRightPerson = ({ id }: Identity, { approver, askerId }: Terms): boolean =>
  (id === askerId) === (approver === 'self');

/** Leaves aside whether it is still pending, and whether they have really signed in. */
export const mayAnswer = (person: Identity, terms: Terms, needs: Needs | null | undefined): boolean =>
  !!needs && isRightPerson(person, terms) && meets(person, needs);

/** Throws the 403 that says why not. */
export function assertMayAnswer(person: Identity, terms: Terms, needs: Needs): void {
  if (mayAnswer(person, terms, needs)) return;
  if (!isRightPerson(person, terms)) {
    const who =
      terms.approver === 'self' ? 'Only the person in whose name it was asked' : 'Only somebody else';
    throw new Problem('forbidden', `${who} can answer this request.`);
  }
  if (terms.roleId && may(person, needs.permission, needs.place))
    throw new Problem('exceeds_own_access', 'This role gives more than you hold there yourself.');
  throw new Problem('forbidden', `Answering this request needs ${needs.permission} there.`);
}

/** Works out what answering needs, from the places and roles as they are now. */
@Injectable()
export class Approvers {
  constructor(
    private readonly questions: Questions,
    private readonly registry: PermissionRegistry,
    private readonly identities: Identities,
  ) {}

  placeOf({ orgId, projectId, resource }: Terms): Eventually<Place | null> {
    return this.questions.placeOf({
      orgId,
      projectId: projectId ?? undefined,
      resource: resource ?? undefined,
    });
  }

  /** A yes is worth only what its giver could say now, so shutting somebody out takes theirs back too. */
  async stillVouchFor(db: EntityManager, approval: Approval): Promise<boolean> {
    const person = approval.answeredById ? await this.identities.ofSubject(approval.answeredById) : null;
    return !!person?.active && mayAnswer(person.identity, approval, await this.needsOf(db, approval));
  }

  /** `null` if its place or role has just been deleted, and the request with it. */
  async needsOf(db: EntityManager, terms: Terms): Promise<Needs | null> {
    return (await this.needsOfEach(db, [terms])).get(terms.id) ?? null;
  }

  async needsOfEach(db: EntityManager, requests: Terms[]): Promise<Map<string, Needs>> {
    const known = await this.registry.current();
    const roleIds = [...new Set(requests.flatMap(({ roleId }) => roleId ?? []))];
    const roles = roleIds.length > 0 ? await db.findBy(Role, { id: In(roleIds) }) : [];
    const gifts = new Map(roles.map((role) => [role.id, { role: role.name, permissions: known.of(role) }]));
    const needs = new Map<string, Needs>();
    for (const terms of requests) {
      const place = await this.placeOf(terms);
      const gift = gifts.get(terms.roleId ?? '');
      if (!place || (terms.roleId && !gift)) continue;
      const permission = terms.permission ?? toGiveAt(terms);
      needs.set(terms.id, { permission, place, ownerId: terms.ownerId ?? undefined, gift });
    }
    return needs;
  }
}
