import { Injectable } from '@nestjs/common';
import { belongsTo, decide, type Decision, deny, type Question } from '../access/decision/decide.js';
import { findRole } from '../access/grants/find-role.js';
import { roleAdvice } from '../access/grants/nearest-role.js';
import { Places } from '../access/decision/places.js';
import { ROLE_NAMES } from '../access/roles/roles.service.js';
import { BUILT_IN_ROLES } from '../core/built-in-roles.js';
import { Database } from '../core/database/database.js';
import { invalid } from '../core/errors/problem.js';
import { andThen, type Eventually } from '../core/eventually.js';
import { AccessCache } from '../core/feed/access-cache.js';
import { type Identity, INSTANCE, type Place } from '../core/principal.js';

/** A question whose place is still given by name. */
export interface NamedQuestion extends Omit<Question, 'place'> {
  orgId: string | null;
  projectId?: string;
  resource?: string;
}

/** The same answer for a place that is missing and for another tenant's. */
export const ELSEWHERE = deny(
  'other_organization',
  'The principal does not belong to this organization or project.',
);

/** Looks up what a question names, and has it decided. Warm, it reads only the cache. */
@Injectable()
export class Questions {
  constructor(
    private readonly database: Database,
    private readonly cache: AccessCache,
    private readonly places: Places,
  ) {}

  ask(identity: Identity, named: NamedQuestion): Eventually<Decision> {
    const { permission, scopes, ownerId, anyResource, orgId } = named;
    if (orgId !== null && !belongsTo(identity, orgId)) return ELSEWHERE;
    return andThen(this.placeOf(named), (place) => {
      if (!place) return ELSEWHERE;
      return andThen(this.roleName(named.role, orgId), (role) =>
        decide(identity, { permission, role, scopes, ownerId, anyResource, place }),
      );
    });
  }

  /** `null` if the organization or the project is missing, or the project is another organization's. */
  placeOf({
    orgId,
    projectId,
    resource,
  }: Pick<NamedQuestion, 'orgId' | 'projectId' | 'resource'>): Eventually<Place | null> {
    if (orgId === null) return projectId ? null : resource ? { orgId, resource } : INSTANCE;
    return andThen(projectId ? this.places.project(projectId) : this.places.organization(orgId), (around) => {
      if (around?.orgId !== orgId) return null;
      if (!resource) return around;
      return andThen(this.places.resource(orgId, resource), (entry) => entry ?? { ...around, resource });
    });
  }

  private roleName(name: string | undefined, orgId: string | null): Eventually<string | undefined> {
    if (name === undefined || BUILT_IN_ROLES.has(name)) return name;
    return this.cache.get(`role:${orgId}:${name}`, async (fill) => {
      fill.dependsOn(ROLE_NAMES);
      const role = await findRole(this.database.read, name, orgId);
      if (role) return role.name;
      // Anybody may ask, also one who may not read roles, so only built-in ones are suggested.
      const advice = roleAdvice(name, orgId ? 'organization' : 'instance');
      throw invalid('role', `names ${name}, which is not a known role. ${advice}`);
    });
  }
}
