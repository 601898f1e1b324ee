import { Injectable } from '@nestjs/common';
import { belongsTo, type Decision, deny, may } from '../access/decision/decide.js';
import { Identities } from '../access/decision/identities.js';
import { type KnownPermissions, PermissionRegistry } from '../access/permissions/permission-registry.js';
import { Places } from '../access/decision/places.js';
import { assertMay, wanting } from '../access/decision/require.js';
import { Refusals } from '../audit/refusals.js';
import { canonicalAudience } from '../auth/audiences.js';
import { Authenticator } from '../auth/authenticator.js';
import { configuredAdmin } from '../auth/configured-admin.js';
import { Config } from '../core/config/config.js';
import { Guesses } from '../auth/guesses.js';
import { invalid, Problem, unlessRefused } from '../core/errors/problem.js';
import { andThen, type Eventually } from '../core/eventually.js';
import { type Caller, type Identity, INSTANCE, type Principal } from '../core/principal.js';
import type { Check, CheckResult } from './checks.dto.js';
import { ELSEWHERE, Questions } from './questions.js';

const INVALID = deny(
  'invalid_credential',
  'The credential is wrong, expired or revoked, or its holder is disabled or stopped.',
);

const TOO_MANY = deny('rate_limited', 'Too many wrong credentials were asked about. Wait for retry_after.');

/** Stands for an organization that a slug or project did not lead to, so that it is treated as any missing one. */
const NOWHERE = '00000000-0000-0000-0000-000000000000';

function assertWellFormed(check: Check, known: KnownPermissions, path: string): void {
  const fault = (field: string, message: string): Problem => invalid(path + field, message);
  if (check.permission !== undefined) known.assertDeclared(check.permission, `${path}permission`);
  else if (check.role === undefined && !check.scopes)
    throw fault('permission', 'is required, or else role or scopes');
  if (check.subject_id && check.credential) throw fault('subject_id', 'must not be sent with credential');
  for (const field of ['client_ip', 'charge', 'record'] as const)
    if (check[field] !== undefined && !check.credential) throw fault(field, 'needs credential');
  if (check.any_owner && check.owner_id) throw fault('any_owner', 'must not be sent with owner_id');
  if (check.any_owner && check.subject_id) throw fault('any_owner', 'must not be sent with subject_id');
  if (check.org && check.org_id !== undefined) throw fault('org', 'must not be sent with org_id');
}

function result({ allowed, reason }: Decision, who: Identity | null, orgId: string | null): CheckResult {
  if (!who) return { allowed, reason, principal: null };
  const { id, type, name, scope, actor } = who;
  const org_id = orgId !== null && reason.code !== 'other_organization' ? orgId : who.orgId;
  return { allowed, reason, principal: { id, type, name, org_id, scope, actor_id: actor?.id ?? null } };
}

@Injectable()
export class ChecksService {
  constructor(
    private readonly registry: PermissionRegistry,
    private readonly places: Places,
    private readonly identities: Identities,
    private readonly authenticator: Authenticator,
    private readonly guesses: Guesses,
    private readonly questions: Questions,
    private readonly refusals: Refusals,
    private readonly config: Config,
  ) {}

  check(caller: Caller, check: Check): Eventually<CheckResult> {
    return andThen(this.registry.current(), (known) => {
      assertWellFormed(check, known, '');
      return this.answer(caller, check);
    });
  }

  async checkMany(caller: Caller, checks: Check[]): Promise<CheckResult[]> {
    const known = await this.registry.current();
    checks.forEach((check, index) => assertWellFormed(check, known, `checks[${index}].`));
    const results: CheckResult[] = [];
    for (const check of checks) results.push(await this.answer(caller, check));
    return results;
  }

  private async answer(caller: Caller, check: Check): Promise<CheckResult> {
    const { principal } = caller;
    const named =
      (check.org ?? check.project_id) ? await this.namedOrganization(principal, check) : check.org_id;
    if (check.subject_id ?? check.credential) return this.aboutAnother(caller, check, named);
    const orgId = named === undefined ? (principal.orgId ?? (await this.fallback(check))) : named;
    return this.decided(caller, principal, check, orgId);
  }

  private async aboutAnother(
    caller: Caller,
    check: Check,
    named: string | null | undefined,
  ): Promise<CheckResult> {
    const asker = caller.principal;
    if (asker.credential.audience)
      throw new Problem('forbidden', 'A token that is bound to an audience can ask only about itself.');
    const where = named === undefined ? asker.orgId : named;
    assertMay(asker, 'access:check', { orgId: where });
    const subject = check.subject_id ? await this.identities.ofSubject(check.subject_id) : null;
    const { credential } = check;
    const holder = credential ? await this.holderOf(asker, credential, check) : null;
    // `record: false` is for filtering a list. It must not hide a search for credentials.
    const onRecord = { ...check, record: true };
    if (holder instanceof Problem) {
      // The keys at stake are the instance's too.
      for (const log of new Set([where, null])) this.record(caller, onRecord, log, TOO_MANY);
      return { ...result(TOO_MANY, null, where), retry_after: holder.retryAfterSeconds };
    }
    const who = holder ?? subject?.identity;
    if (!who || holder?.credential.mustEnrollTotp) {
      if (credential) this.record(caller, onRecord, where, INVALID);
      return result(credential ? INVALID : ELSEWHERE, null, where);
    }
    // An instance-wide asker that names no organization means the other's own, unless they share one.
    const shared =
      where !== null && (belongsTo(who, where) || !may(asker, 'access:check', INSTANCE)) ? where : null;
    const orgId = named === undefined ? (shared ?? who.orgId ?? (await this.fallback(check))) : named;
    if (orgId !== null && !belongsTo(who, orgId)) {
      this.record(caller, onRecord, orgId, ELSEWHERE);
      return result(ELSEWHERE, may(asker, 'access:check', INSTANCE) ? who : null, orgId);
    }
    if (!holder) return result(subject?.active ? await this.ask(who, check, orgId) : INVALID, who, orgId);
    const origin = { ...caller, principal: holder, ip: check.client_ip ?? caller.ip };
    try {
      const limits = check.charge === false ? { ...holder.limits, rate: null } : holder.limits;
      await this.authenticator.admit({ ...holder, limits }, check.client_ip ?? null);
    } catch (error) {
      if (!(error instanceof Problem) || error.status >= 500) throw error;
      const decision = deny(error.code === 'rate_limited' ? error.code : 'credential_limit', error.message);
      this.record(origin, check, orgId, decision);
      return { ...result(decision, holder, orgId), retry_after: error.retryAfterSeconds };
    }
    return this.decided(origin, holder, check, orgId);
  }

  /** `null` if the credential is nobody's, and the refusal if the asker has guessed too often. */
  private async holderOf(
    asker: Principal,
    secret: string,
    { client_ip: clientIp, audience }: Check,
  ): Promise<Principal | Problem | null> {
    // With AUTH_DISABLED a request to an application is an admin's, as one to Keyward or through a gateway is.
    if (this.config.authDisabled) return configuredAdmin('AUTH_DISABLED');
    const resolve = (): Promise<Principal> => this.authenticator.resolve(secret, canonicalAudience(audience));
    try {
      return await unlessRefused(() => this.guesses.limiting({ asker, clientIp }, secret, resolve));
    } catch (error) {
      if (error instanceof Problem && error.code === 'rate_limited') return error;
      throw error;
    }
  }

  private decided(
    origin: Caller,
    who: Principal,
    check: Check,
    orgId: string | null,
  ): Eventually<CheckResult> {
    return andThen(this.ask(who, check, orgId), (decision) => {
      if (check.any_owner && decision.reason.code === 'not_owner') {
        const asOwner = this.decided(origin, who, { ...check, owner_id: who.id }, orgId);
        return andThen(asOwner, (answer) => ({ ...answer, own_only: true }));
      }
      // Nobody writes into the log of an organization that is not theirs.
      if (!decision.allowed)
        this.record(origin, check, decision === ELSEWHERE ? who.limits.orgId : orgId, decision);
      return result(decision, who, orgId);
    });
  }

  private ask(who: Identity, check: Check, orgId: string | null): Eventually<Decision> {
    const {
      permission,
      role,
      scopes,
      resource,
      project_id: projectId,
      owner_id: ownerId,
      any_resource: anyResource,
    } = check;
    return this.questions.ask(who, {
      permission,
      role,
      scopes,
      resource,
      projectId,
      ownerId,
      anyResource,
      orgId,
    });
  }

  private async namedOrganization(
    asker: Principal,
    { org, org_id, project_id }: Check,
  ): Promise<string | null> {
    if (org) return (await this.places.orgIdOf(org)) ?? NOWHERE;
    if (org_id !== undefined) return org_id;
    const orgId = project_id && (await this.places.project(project_id))?.orgId;
    return orgId && belongsTo(asker, orgId) ? orgId : (asker.orgId ?? NOWHERE);
  }

  /** For a principal with no organization. Only a catalog entry needs one. */
  private async fallback({ resource }: Check): Promise<string | null> {
    return resource ? this.places.defaultOrgId() : null;
  }

  private record(origin: Caller, check: Check, orgId: string | null, { reason }: Decision): void {
    if (check.record === false) return;
    const asked = check.permission ?? check.role ?? `scope ${check.scopes?.join(' or ')}`;
    const target = {
      type: 'permission',
      id: null,
      name: check.resource ? `${asked} on ${check.resource}` : asked,
    };
    this.refusals.record(origin, {
      action: 'authz.check',
      orgId: orgId === NOWHERE ? null : orgId,
      reason: reason.code,
      target,
      changes: wanting(check),
    });
  }
}
