import type { IncomingHttpHeaders } from 'node:http';
import type { Scope } from '../core/principal.js';
import { KeywardClient } from './client.js';
import { KeywardError } from './error.js';
import { Gate } from './guarding/gate.js';
import {
  checked,
  type GuardedRequest,
  type GuardOptions,
  named,
  type RouteOptions,
} from './guarding/options.js';
import type { Route } from './guarding/question.js';
import { problemOf, type Reply, sendProblem } from './guarding/reply.js';

export { Access, accessOf } from './guarding/access.js';
export type { GuardedRequest, RouteOptions } from './guarding/options.js';
export { KeywardClient, KeywardError, type Principal } from './index.js';

export interface MiddlewareOptions extends GuardOptions {
  /** Gets the cause of a 503, which the caller does not. Default `console.error`. */
  log?: (message: string) => void;
}

/** Express's middleware and Fastify's `preHandler` have this one shape, so neither framework is imported. */
export type Middleware = (
  request: { headers: IncomingHttpHeaders },
  response: object,
  next: (error?: Error) => void,
) => void;

export interface Guard {
  client: KeywardClient;
  /** Anybody who belongs to the organization. */
  authenticated: (options?: RouteOptions) => Middleware;
  requirePermission: (permission: string, options?: RouteOptions) => Middleware;
  /** That role, or a higher one. */
  requireRole: (role: string, options?: RouteOptions) => Middleware;
  requireScope: (scopes: Scope | readonly Scope[], options?: RouteOptions) => Middleware;
}

function middleware(gate: Gate, needs: Partial<Route>, options: RouteOptions = {}): Middleware {
  const route = { ...needs, public: false, options };
  // Not an async hook: Fastify goes on to the handler when one ends before its answer has been written out.
  return (request, response, next) => {
    const reply = response as Reply;
    const refuse = (error: unknown): void => {
      if (error instanceof KeywardError)
        return sendProblem(reply, error.status, problemOf(error.status, error.code, error.message));
      // Both frameworks take `undefined` for leave to go on, and Express the word `route` too.
      next(
        error instanceof Error
          ? error
          : new Error('Keyward: a look-up of this route failed.', { cause: error }),
      );
    };
    void gate.admit(route, request as GuardedRequest, reply).then(() => next(), refuse);
  };
}

/** Makes the middleware for an Express or Fastify application. It guards the routes that it is put on, and no others. */
export function keywardGuard(options: MiddlewareOptions): Guard {
  const client = new KeywardClient(checked(options));
  const gate = new Gate({ ...options }, client, {
    log: options.log ?? ((message) => console.error(`Keyward: ${message}`)),
    refusal: (status, code, detail) => new KeywardError(status, code, detail),
  });
  return {
    client,
    authenticated: (route) => middleware(gate, {}, route),
    requirePermission: (name, route) => middleware(gate, { permission: named(name, 'permission') }, route),
    requireRole: (name, route) => middleware(gate, { role: named(name, 'role') }, route),
    requireScope: (names, route) =>
      middleware(gate, { scopes: [names].flat().map((name) => named(name, 'scope')) }, route),
  };
}
