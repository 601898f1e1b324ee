import { Injectable } from '@nestjs/common';
import type { Decision } from '../../access/decision/decide.js';
import { type NamedQuestion, Questions } from '../../authz/questions.js';
import { Database } from '../../core/database/database.js';
import { Problem } from '../../core/errors/problem.js';
import type { Eventually } from '../../core/eventually.js';
import type { Identity } from '../../core/principal.js';
import { searchEntries } from '../../projects/entry-search.js';
import { reachIn } from '../../projects/reach.js';
import type { Use } from '../messages/uses.js';
import type { Rule } from '../servers/mcp-server.js';
import { fitsParts, readName } from '../servers/names.js';
import type { Visitor as Admitted } from './callers.js';
import { couldFill, fillResource } from './rule-resource.js';

/** No rule looks at the credential itself, so the explorer can ask about somebody who has presented none. */
type Visitor = Omit<Admitted, 'principal'> & { principal: Identity };

export interface Allowed {
  allowed: true;
  /** The upstream must keep the caller to their own objects. */
  ownOnly: boolean;
  /** All that were passed. The last is the one that names the use exactly. */
  rules: readonly Rule[];
  /** What the last of them asked. */
  question?: NamedQuestion;
}

export interface Denied {
  allowed: false;
  /** In words for the caller, or for their model. */
  why: string;
  /** The rule that refused it, and what that asked, if it came to a question. */
  rule?: Rule;
  question?: NamedQuestion;
}

export type Ruling = Allowed | Denied;

/** What each rule has said of one visitor's list, in which thousands of items may share a few rules. */
export type Remembered = Map<Rule, Ruling>;

const denied = (why: string): Denied => ({ allowed: false, why });
const UNNAMED = denied('The policy lets nobody use it.');
const UNCLEAR = denied('Its name is empty, too long, or could be read as another.');

/** Turns the rules for a use into questions, and has them decided. Warm, a call reads only the cache. */
@Injectable()
export class Rulings {
  constructor(
    private readonly questions: Questions,
    private readonly database: Database,
  ) {}

  async on(visitor: Visitor, use: Use, remembered?: Remembered): Promise<Ruling> {
    const { section, prospective } = use;
    if (prospective && section === 'resources' && use.name.includes('{'))
      return this.onTemplate(visitor, use, remembered);
    const name = readName(section, use.name);
    const rules = name && visitor.server.rulesFor(section, name);
    if (!rules) return name ? UNNAMED : UNCLEAR;
    let ownOnly = false;
    let question: NamedQuestion | undefined;
    for (const rule of rules) {
      const ruling = remembered?.get(rule) ?? (await this.byRule(visitor, rule, use));
      remembered?.set(rule, ruling);
      if (!ruling.allowed) return { ...ruling, rule };
      ownOnly ||= ruling.ownOnly;
      question = ruling.question;
    }
    return { allowed: true, ownOnly, rules, question };
  }

  /** A template is of use if the caller may read something that it makes: with any values, or with a rule's own. */
  private async onTemplate(visitor: Visitor, use: Use, remembered?: Remembered): Promise<Ruling> {
    const parts = use.name.replace(/\{[?&#][^{}]*\}/g, '').split(/\{[^{}]*\}/);
    const narrower = visitor.server.rules.resources
      .map(({ match }) => match)
      .filter((match) => fitsParts(parts, match));
    for (const name of [parts.join('*'), ...narrower]) {
      const ruling = await this.on(visitor, { ...use, name, prospective: false }, remembered);
      if (ruling.allowed) return ruling;
    }
    return denied('The caller may read none of the resources that it makes.');
  }

  private byRule(visitor: Visitor, rule: Rule, { args, prospective }: Use): Eventually<Ruling> {
    if (rule.deny) return UNNAMED;
    if (rule.types && !rule.types.includes(visitor.principal.type))
      return denied(`It is only for: ${rule.types.join(', ')}.`);
    if (!rule.resource) return this.ask(visitor, rule);
    const filled = fillResource(rule.resource, args);
    if ('resource' in filled) return this.ask(visitor, rule, filled.resource);
    return prospective && filled.isMissing
      ? this.somewhere(visitor, rule, rule.resource)
      : denied(filled.fault);
  }

  /** Whether any arguments would pass a rule whose resource comes from them. */
  private async somewhere(visitor: Visitor, rule: Rule, template: string): Promise<Ruling> {
    const { principal, orgId } = visitor;
    const everywhere = await this.ask(visitor, rule);
    if (everywhere.allowed) return everywhere;
    let candidates = principal.limits.resources;
    if (!candidates) {
      const { permission, role } = rule;
      const reach = reachIn(principal, orgId, { permission, role, ownerId: rule.own && principal.id });
      const query = { type: template.slice(0, template.indexOf('/')), limit: 200 };
      const page = await searchEntries(this.database.read, orgId, reach, query, ['id', 'resource']);
      candidates = page.data.map(({ resource }) => resource);
    }
    for (const resource of candidates) {
      const ruling = couldFill(template, resource) && (await this.ask(visitor, rule, resource));
      if (ruling && ruling.allowed) return ruling;
    }
    return everywhere;
  }

  private async ask({ principal, orgId }: Visitor, rule: Rule, resource?: string): Promise<Ruling> {
    const { permission, role, scopes, any_resource: anyResource } = rule;
    const question = { permission, role, scopes, resource, anyResource, orgId };
    let decision: Decision;
    try {
      decision = await this.questions.ask(principal, question);
    } catch (error) {
      // A role that was made by hand may have been deleted since the policy named it.
      if (error instanceof Problem && error.status === 400) return denied(`The role ${role} is gone.`);
      throw error;
    }
    const { allowed, reason } = decision;
    if (allowed || (reason.code === 'not_owner' && rule.own))
      return { allowed: true, ownOnly: !allowed, rules: [rule], question };
    const needs = permission ?? (role && `the role ${role}`);
    const on = resource ? ` on ${resource}` : '';
    return { ...denied(needs ? `It needs ${needs}${on}. ${reason.detail}` : `${reason.detail}`), question };
  }
}
