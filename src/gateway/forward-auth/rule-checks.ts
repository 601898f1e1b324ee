import { Injectable } from '@nestjs/common';
import type { Decision } from '../../access/decision/decide.js';
import { Places } from '../../access/decision/places.js';
import { wanting } from '../../access/decision/require.js';
import { ELSEWHERE, type NamedQuestion, Questions } from '../../authz/questions.js';
import { Problem, type RefusalContext } from '../../core/errors/problem.js';
import { andThen, type Eventually } from '../../core/eventually.js';
import { resource as resourceName } from '../../core/http/fields.js';
import { isId } from '../../core/ids.js';
import type { Identity, Principal } from '../../core/principal.js';
import { slug } from '../../orgs/organizations.dto.js';
import { CALLER } from '../../policy/reading/schema.js';
import type { Path } from '../../policy/routes/request-path.js';
import type { Rule } from './gateway.js';
import type { Pass } from './identity-headers.js';

const forbidden = (detail: string): Problem => new Problem('forbidden', detail);

/** The same for a missing organization and for somebody else's. */
const elsewhere = (): Problem => new Problem('other_organization', ELSEWHERE.reason.detail);

/** A refusal that a role in the caller's own organization would mend. `wanted` is what they can ask for. */
export class MissingGrant extends Problem {
  constructor(
    detail: string | undefined,
    readonly wanted: { org_id: string; permission?: string; role?: string; resource?: string },
    refusal: RefusalContext,
  ) {
    super('forbidden', detail, { refusal });
  }
}

/** Turns a gateway's rule into a question, and has it decided. */
@Injectable()
export class RuleChecks {
  constructor(
    private readonly places: Places,
    private readonly questions: Questions,
  ) {}

  /** What a rule asks of somebody. Throws 403 where it refuses them without asking. */
  questionOf(principal: Identity, rule: Rule, path: Path): Eventually<NamedQuestion> {
    const { org, permission, scopes, types } = rule;
    if (rule.deny) throw forbidden('The policy lets nobody use this method and path.');
    if (types && !types.includes(principal.type)) throw forbidden(`This is only for: ${types.join(', ')}.`);
    const resource = rule.resource?.(path);
    // Names from a path become keys of the cache, so their length must have a bound.
    if (resource !== undefined && resourceName.fault(resource))
      throw forbidden('This names no valid resource.');
    const where = typeof org !== 'string' ? this.orgIdOf(org(path)) : org === CALLER ? principal.orgId : org;
    return andThen(where, (orgId) => {
      // With no organization to belong to, a rule that asks for no grant would let every account in.
      const role = rule.role ?? (orgId === null && !permission ? 'admin' : undefined);
      return { permission, role, scopes, resource, anyResource: rule.any_resource, orgId };
    });
  }

  /** Throws 403 unless the principal passes. */
  async pass(principal: Principal, rule: Rule, path: Path): Promise<Pass> {
    const question = await this.questionOf(principal, rule, path);
    const { permission, role, resource, orgId } = question;
    let decision: Decision;
    try {
      decision = await this.questions.ask(principal, question);
    } catch (error) {
      // A role that was made by hand may have been deleted since the policy named it.
      throw error instanceof Problem && error.status === 400 ? forbidden(`The role ${role} is gone.`) : error;
    }
    const { allowed, reason } = decision;
    if (allowed || (reason.code === 'not_owner' && rule.own)) return { principal, orgId, ownOnly: !allowed };
    if (reason.code === 'other_organization') throw elsewhere();
    // The log never has the path, so it gets a name from there only if the catalog has that name already.
    const entry = orgId !== null && resource ? await this.places.resource(orgId, resource) : null;
    const refusal = { orgId, changes: wanting({ permission, role, resource: entry?.resource }) };
    if (orgId !== null && (reason.code === 'no_grant' || reason.code === 'not_owner'))
      throw new MissingGrant(reason.detail, { org_id: orgId, permission, role, resource }, refusal);
    throw new Problem('forbidden', reason.detail, { refusal });
  }

  private async orgIdOf(name: string): Promise<string> {
    const id = isId(name) ? name.toLowerCase() : slug.fault(name) ? null : await this.places.orgIdOf(name);
    if (!id) throw elsewhere();
    return id;
  }
}
