import type { Authorization, KeywardClient } from '../client.js';
import { forTheCaller, type Principal, principalOf } from '../verdict.js';
import { exact, type Question } from './question.js';

export const ACCESS = Symbol('KeywardAccess');

/** What a handler asks about its caller after the guard has let them in. Their rate limit is not charged again. */
export class Access {
  readonly #asked: Authorization;
  readonly #client: KeywardClient;
  readonly #refuse: (error: unknown) => never;

  constructor(
    readonly principal: Principal,
    asked: Authorization,
    client: KeywardClient,
    refuse: (error: unknown) => never,
  ) {
    this.#asked = { ...asked, charge: false };
    this.#client = client;
    this.#refuse = refuse;
  }

  /** Asks the route's question again, with these fields changed, and throws the refusal if it is denied now. */
  async require(changes: Question = {}): Promise<Principal> {
    try {
      return await this.#client.authorize(this.changed(changes));
    } catch (error) {
      return this.#refuse(error);
    }
  }

  /** The items for which the route's question, with these fields changed, is allowed. */
  async filter<Item>(items: readonly Item[], changes: (item: Item) => Question): Promise<Item[]> {
    try {
      const checks = items.map((item) => ({ ...this.changed(changes(item)), record: false }));
      const results = await this.#client.checkMany(checks).catch((error: unknown) => {
        throw forTheCaller(error);
      });
      // A credential that has just ended gets its refusal, rather than an empty list.
      results.filter(({ reason }) => reason.code === 'invalid_credential').forEach(principalOf);
      return items.filter((_, index) => results[index]?.allowed);
    } catch (error) {
      return this.#refuse(error);
    }
  }

  /** A client that acts as the caller, so that Keyward holds it to their rights and names them in its log. */
  get asCaller(): KeywardClient {
    return this.#client.as(this.#asked.credential ?? '');
  }

  /** Naming a resource or an owner takes back the route's leniency, even where the value turns out to be missing. */
  private changed(changes: Question): Authorization {
    const { permission, role, scopes, any_owner, any_resource } = this.#asked;
    const another = 'permission' in changes || 'role' in changes;
    // What is left of the question could be the route's scopes, which every member may have.
    if (another && !changes.permission && !changes.role)
      throw new TypeError('Keyward: name the permission or role that this question needs.');
    return {
      ...this.#asked,
      permission: another ? undefined : permission,
      role: another ? undefined : role,
      scopes,
      any_owner: another || 'owner_id' in changes ? undefined : any_owner,
      any_resource: another ? undefined : any_resource,
      ...changes,
      ...('resource' in changes && { resource: exact(changes.resource, 'resource') }),
      ...('project_id' in changes && { project_id: exact(changes.project_id, 'project') }),
    };
  }
}

/** The `Access` of a request that a guard has let in. */
export function accessOf(request: object): Access {
  const access = (request as { [ACCESS]?: Access })[ACCESS];
  if (!access) throw new Error('Keyward: no guard has let this request in. Put one before the handler.');
  return access;
}
