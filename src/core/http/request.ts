import { createParamDecorator, type ExecutionContext, type Type } from '@nestjs/common';
import { FASTIFY_ROUTE_CONFIG_METADATA } from '@nestjs/platform-fastify/constants.js';
import type { FastifyContextConfig, FastifyRequest } from 'fastify';
import type { Origin } from '../audit-entry.js';
import type { Caller, Place, Principal } from '../principal.js';

/** Controllers write their whole path, such as `${API}/users`. */
export const API = 'api/v1';

declare module 'fastify' {
  interface FastifyRequest {
    /** Set by the guard. */
    principal: Principal | null;
    /** Set by the guard. */
    place: Place | null;
    /**
     * On `stream` routes, and those that change something: throws unless the credential is still good, and still
     * allowed. `underLock` is for the holder of the write lock, who has read the feed and must call no server.
     */
    reauthorize: ((underLock?: boolean) => Promise<void>) | null;
    /** What a `@Direct` route threw, on its way to Nest's filters. */
    failure: { error: unknown } | null;
  }

  interface FastifyContextConfig {
    body?: 'file' | 'bytes' | 'form' | 'ignored';
    bodyLimit?: number;
    direct?: { controller: Type; name: string };
  }
}

/** Nest's own decorator replaces what another has set. */
const RouteConfig =
  (config: FastifyContextConfig): MethodDecorator =>
  (_target, _name, { value }) => {
    const handler = value as object;
    const others = Reflect.getMetadata(FASTIFY_ROUTE_CONFIG_METADATA, handler) as object | undefined;
    Reflect.defineMetadata(FASTIFY_ROUTE_CONFIG_METADATA, { ...others, ...config }, handler);
  };

/**
 * For the busiest routes: the same guard, pipe and filters, without the rest of Nest's pipeline. The method may take
 * `@Req()`, `@Res()`, `@Body()` and Keyward's own parameters. Add the route to `test/server/direct-routes.test.ts`.
 */
export const Direct = (): MethodDecorator => (target, name, descriptor) =>
  RouteConfig({ direct: { controller: target.constructor as Type, name: String(name) } })(
    target,
    name,
    descriptor,
  );

/** The body reaches the handler as a `Buffer`, whatever its type. */
export const TakesFile = (bodyLimit?: number): MethodDecorator => RouteConfig({ body: 'file', bodyLimit });

/** The body reaches the handler as the very bytes that were sent. */
export const TakesBytes = (bodyLimit: number): MethodDecorator => RouteConfig({ body: 'bytes', bodyLimit });

/** For a JSON body that may be larger than others. */
export const TakesUpTo = (bodyLimit: number): MethodDecorator => RouteConfig({ bodyLimit });

/** The body may be `application/x-www-form-urlencoded`. Elsewhere it may not, as any web page can post one. */
export const TakesForm = (): MethodDecorator => RouteConfig({ body: 'form' });

/** Any body is accepted, and none is parsed. */
export const IgnoresBody = (): MethodDecorator => RouteConfig({ body: 'ignored' });

const requestOf = (context: ExecutionContext): FastifyRequest => context.getArgByIndex<FastifyRequest>(0);

export const originOf = (request: FastifyRequest): Origin & { ip: string; requestId: string } => ({
  principal: request.principal,
  ip: request.ip,
  requestId: request.id,
});

function placeOf(request: FastifyRequest): Place {
  if (!request.place) throw new Error("This route's declaration does not say where it works.");
  return request.place;
}

export const CurrentCaller = createParamDecorator((_: unknown, context: ExecutionContext): Caller => {
  const request = requestOf(context);
  const { principal, ip, id } = request;
  if (!principal) throw new Error('A public route has no caller.');
  const caller: Caller = {
    principal,
    ip,
    requestId: id,
    confirm: async () => {
      // Once only: a request's first transaction may end its own credential, and the rest must still run.
      caller.confirm = undefined;
      await request.reauthorize?.(true);
      caller.principal = request.principal ?? principal;
    },
  };
  return caller;
});

/** For public routes, which have an address and a request id but no principal. */
export const CurrentOrigin = createParamDecorator((_: unknown, context: ExecutionContext) =>
  originOf(requestOf(context)),
);

/** The place in which the guard allowed the request. */
export const CurrentPlace = createParamDecorator((_: unknown, context: ExecutionContext) =>
  placeOf(requestOf(context)),
);

/** That place's organization id. It is `null` only with `orInstance`, or for an instance-wide object. */
export const CurrentOrg = createParamDecorator(
  (_: unknown, context: ExecutionContext) => placeOf(requestOf(context)).orgId,
);
