import { Injectable, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { assertAllowed } from '../../access/decision/require.js';
import { ChangeFeed } from '../../core/feed/change-feed.js';
import { Authenticator } from '../authenticator.js';
import { type Route, RouteInventory } from './route-inventory.js';
import { RoutePlaces } from './route-places.js';

/** A body of this size comes with its headers anyway, and costs less to read than a second look at the caller. */
const SMALL = 16 * 1024;

export function mayBeLarge(request: FastifyRequest): boolean {
  const { 'transfer-encoding': encoding, 'content-length': length } = request.headers;
  if (encoding !== undefined) return true;
  // Last, since Fastify makes `routeOptions` anew for each reader.
  return length !== undefined && Number(length) > (request.routeOptions.config.body === 'file' ? 0 : SMALL);
}

/**
 * Refuses a stranger before their body is read. The guard comes after that, since a body may name the organization.
 * It still decides: this lets nobody in.
 */
@Injectable()
export class BodyGate implements OnModuleInit {
  constructor(
    private readonly adapters: HttpAdapterHost,
    private readonly inventory: RouteInventory,
    private readonly feed: ChangeFeed,
    private readonly authenticator: Authenticator,
    private readonly places: RoutePlaces,
  ) {}

  onModuleInit(): void {
    // The command line has no server.
    const fastify = this.adapters.httpAdapter?.getInstance<FastifyInstance>();
    fastify?.addHook('preParsing', (request, _reply, _payload, done) => {
      const route = mayBeLarge(request) && this.guardedRouteOf(request);
      if (route) this.screen(request, route).then(() => done(), done);
      else done();
    });
  }

  /** Not one whose credential or audience is in the body, nor one whose refusals have a filter of their own. */
  private guardedRouteOf({ method, routeOptions: { url, config } }: FastifyRequest): Route | undefined {
    const route = this.inventory.routes.find((each) => each.path === url && each.method === method);
    if (!route || route.public || route.options.audienceOf || config.body === 'form') return undefined;
    return route.path.startsWith('/api/') || route.options.only ? route : undefined;
  }

  private async screen(request: FastifyRequest, route: Route): Promise<void> {
    await this.feed.catchUp();
    const principal = await this.authenticator.identify(request, { audience: route.options.only });
    const { permission, role, options } = route;
    // Only a file is sure not to name the place.
    if (request.routeOptions.config.body !== 'file' || options.filtered || !(permission ?? role)) return;
    const place = (request.place = await this.places.of(request, principal, route));
    try {
      if (place) assertAllowed(principal, { permission, role, place });
    } catch (refusal) {
      // As in the guard, a refused request is a use of the credential.
      await this.authenticator.admit(principal, request.ip);
      throw refusal;
    }
  }
}
