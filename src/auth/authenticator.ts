import { Injectable } from '@nestjs/common';
import { isWithin } from '../core/addresses.js';
import { Clock, earliest } from '../core/clock.js';
import { Config } from '../core/config/config.js';
import { Problem, unlessRefused } from '../core/errors/problem.js';
import type { Eventually } from '../core/eventually.js';
import { AccessCache, Fill } from '../core/feed/access-cache.js';
import { sizeOf } from '../core/feed/principal-size.js';
import { LastUsed } from '../core/last-used.js';
import type { Principal } from '../core/principal.js';
import { RateLimiter } from '../core/rate-limiter.js';
import { hashSecret } from '../core/secrets/secrets.js';
import { type ClientCredentials, clientCredentialsOf, comesAsClient } from './client-credentials.js';
import { Csrf } from './csrf.js';
import { presentedBy, type Sender } from './presented.js';
import { configuredAdmin } from './configured-admin.js';
import { Strategies } from './registry/strategies.js';
import { dead } from './registry/strategy.js';

export interface RequestOptions {
  /** The value of `?api_key=`, where the route takes one. */
  queryKey?: unknown;
  /** The method that decides whether a cookie needs the CSRF header. */
  method?: string;
  /** The route takes a key as an OAuth client sends it. */
  oauthClient?: boolean;
  /** The resource that the request is for, as `canonicalAudience` gives it. Keyward's own API is none. */
  audience?: string;
}

/** The audience of an application's secret, which is good only where an OAuth client names itself. No URL equals it. */
export const AS_CLIENT = 'client authentication';

/** Turns secrets into principals. Its answers are fresh only after `ChangeFeed.catchUp`, which the guard awaits. */
@Injectable()
export class Authenticator {
  private readonly everybody: Principal | null;

  constructor(
    private readonly cache: AccessCache,
    private readonly clock: Clock,
    private readonly strategies: Strategies,
    private readonly csrf: Csrf,
    private readonly limiter: RateLimiter,
    private readonly lastUsed: LastUsed,
    config: Config,
  ) {
    this.everybody = config.authDisabled ? configuredAdmin('AUTH_DISABLED') : null;
  }

  /** Who sent a request. It sets `request.principal`, so that a later refusal is put down to them. Follow with `admit`. */
  async identify(
    request: Sender,
    { queryKey, method, oauthClient, audience }: RequestOptions = {},
  ): Promise<Principal> {
    if (this.everybody) return (request.principal = this.everybody);
    if (oauthClient && comesAsClient(request))
      return (request.principal = await this.resolveClient(clientCredentialsOf(request)));
    const { secret, byCookie } = presentedBy(request, queryKey);
    const principal = this.goodFor(audience, await this.lookUp(secret));
    if (byCookie && principal.credential.kind !== 'session') throw dead();
    request.principal = principal;
    if (byCookie) this.csrf.assertRepeated(request, principal.credential.id, method);
    return principal;
  }

  /** Whose a secret is. Throws 401 if it is nobody's now, and 403 for an agent that is pending or stopped. */
  async resolve(secret: string, audience?: string): Promise<Principal> {
    return this.goodFor(audience, await this.lookUp(secret));
  }

  /** The same, whatever its audience. For describing a credential, and never for letting one in. */
  async inspect(secret: string): Promise<Principal> {
    return this.unexpired(await this.lookUp(secret));
  }

  /** `identify` again, under the write lock, where nobody may wait for another server. */
  async confirm(request: Sender, { credential }: Principal, options: RequestOptions): Promise<Principal> {
    if (!this.strategies.callsOut(credential.kind)) return this.identify(request, options);
    const principal = await this.strategies.loadParent(credential.kind, credential.ref, new Fill());
    return (request.principal = this.unexpired(principal));
  }

  unexpired(principal: Principal): Principal {
    const { validUntil, id } = principal.credential;
    if (this.clock.hasPassed(validUntil)) throw dead({ orgId: principal.limits.orgId, credentialId: id });
    return principal;
  }

  /** Counts one use of a credential from an address. Throws 403 outside its address list, and 429 past its rate. */
  admit({ limits, credential }: Principal, address: string | null): void | Promise<void> {
    if (limits.addresses && !isWithin(address, limits.addresses)) throw new Problem('address_not_allowed');
    this.lastUsed.note(credential);
    if (limits.rate)
      return this.limiter.consume(limits.rate.bucket, limits.rate.limit, limits.rate.windowSeconds);
  }

  /** It may have expired since it was cached. */
  private lookUp(secret: string): Eventually<Principal> {
    return this.cache.get(hashSecret(secret), (fill) => this.load(secret, fill));
  }

  private goodFor(audience: string | undefined, principal: Principal): Principal {
    const { audience: bound, id } = this.unexpired(principal).credential;
    if (bound === undefined || bound === audience) return principal;
    throw new Problem('invalid_credential', 'This credential was issued for another audience.', {
      refusal: { orgId: principal.limits.orgId, credentialId: id },
    });
  }

  /** The secret must be that of the credential which the id names. People know a static key by its name. */
  private async resolveClient([reading, ...others]: ClientCredentials[]): Promise<Principal> {
    if (!reading) throw dead();
    const resolve = (): Promise<Principal> => this.resolve(reading.secret, AS_CLIENT);
    const principal = await (others.length > 0 ? unlessRefused(resolve) : resolve());
    if (!principal) return this.resolveClient(others);
    const { kind, id } = principal.credential;
    const names = [reading, ...others].map((each) => each.id);
    if (names.some((name) => name.toLowerCase() === id || (kind === 'static_key' && name === principal.name)))
      return principal;
    throw new Problem('invalid_credential', "The client id must be the key's id.", {
      refusal: { orgId: principal.limits.orgId, credentialId: id },
    });
  }

  private async load(secret: string, fill: Fill): Promise<Principal> {
    const { strategy, proof } = await this.strategies.verify(secret);
    const principal = await this.strategies.load(strategy, proof, fill);
    const { credential } = principal;
    fill.bytes += sizeOf(principal);
    return {
      ...principal,
      credential: { ...credential, validUntil: earliest(credential.validUntil, proof.validUntil) },
    };
  }
}
