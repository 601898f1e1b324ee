import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { isMachineScope } from '../../access/decision/decide.js';
import { assertAllowed } from '../../access/decision/require.js';
import { assertActsForItself } from '../../access/grants/giving.js';
import { assertLasting, onStrengthOf } from '../../access/grants/temporary-power.js';
import { Problem } from '../../core/errors/problem.js';
import type { Eventually } from '../../core/eventually.js';
import { ChangeFeed } from '../../core/feed/change-feed.js';
import { validated } from '../../core/http/validation.pipe.js';
import type { Principal } from '../../core/principal.js';
import { Authenticator, type RequestOptions } from '../authenticator.js';
import { type Route, RouteInventory } from './route-inventory.js';
import { RoutePlaces } from './route-places.js';

class NoFields {}

function assertRightKind({ scope, credential }: Principal, { scopes, options }: Route): void {
  if (scopes ? !scopes.includes(scope) : isMachineScope(scope) && !options.machines) {
    throw new Problem('scope_not_allowed', `The scope ${scope} does not reach this route.`);
  }
  if (options.only && credential.kind !== options.only)
    throw new Problem('forbidden', `This route takes only the secret of a ${options.only}.`);
  if (credential.mustEnrollTotp && !options.enrolling) throw new Problem('totp_enrollment_required');
  if (options.signedIn && !credential.signedIn) throw new Problem('sign_in_required');
}

const mannerOf = (request: FastifyRequest, { options }: Route): RequestOptions => ({
  queryKey: options.queryKey ? (request.query as { api_key?: unknown }).api_key : undefined,
  oauthClient: options.oauthClient,
  audience: options.only ?? options.audienceOf?.(request.body),
});

/** The one guard. It holds every route to its declaration. */
@Injectable()
export class AccessGuard implements CanActivate {
  constructor(
    private readonly inventory: RouteInventory,
    private readonly feed: ChangeFeed,
    private readonly authenticator: Authenticator,
    private readonly places: RoutePlaces,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const request = context.getArgByIndex<FastifyRequest>(0);
    if (request.failure) throw request.failure.error;
    const route = this.inventory.routeOf(context.getHandler());
    if (route.options.offline && route.public) return true;
    // Public routes too: signing in, refreshing and the gateways all read the cache.
    await this.feed.catchUp();
    if (route.public) return true;

    const manner = mannerOf(request, route);
    const principal = await this.authenticator.identify(request, manner);
    const counting = this.authenticator.admit(principal, principal.limits.addresses && request.ip);
    if (counting) await counting;
    const placing = this.authorize(request, principal, route);
    if (placing) await placing;
    if (route.method !== 'GET' && !route.options.delegable) assertActsForItself(principal);
    // The pipe sees only a body that a handler asks for.
    if (!route.takesBody && request.body) validated(NoFields, request.body);
    if (route.options.stream || route.method !== 'GET')
      request.reauthorize = this.again(request, route, principal, manner);
    return true;
  }

  private authorize(request: FastifyRequest, principal: Principal, route: Route): Eventually<void> {
    assertRightKind(principal, route);
    if (route.on !== undefined) return this.authorizeInPlace(request, principal, route);
  }

  private async authorizeInPlace(request: FastifyRequest, principal: Principal, route: Route): Promise<void> {
    const place = (request.place ??= await this.places.of(request, principal, route));
    const { permission, role } = route;
    if (!place || !(permission ?? role) || route.options.filtered) return;
    assertAllowed(principal, { permission, role, place });
    if (route.method === 'GET') return;
    request.principal = onStrengthOf(principal, { permission, role, place });
    if (route.options.lasting) assertLasting(request.principal);
  }

  /** For an open answer, or a write that has waited. It stays in its place, and is not charged against the rate limit again. */
  private again(
    request: FastifyRequest,
    route: Route,
    known: Principal,
    manner: RequestOptions,
  ): FastifyRequest['reauthorize'] {
    return async (underLock) => {
      if (underLock !== true) await this.feed.catchUp();
      const principal = await (underLock === true
        ? this.authenticator.confirm(request, known, manner)
        : this.authenticator.identify(request, manner));
      await this.authenticator.admit(
        { ...principal, limits: { ...principal.limits, rate: null } },
        request.ip,
      );
      await this.authorize(request, principal, route);
    };
  }
}
