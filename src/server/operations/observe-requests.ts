import type { FastifyInstance } from 'fastify';
import type { Log } from '../../core/log.js';
import type { Metrics, RouteMeter } from './metrics.js';

/** Asked once for each request to somebody else's service, or by a probe. A line for each would be most of the cost. */
const HOT = /^\/(api\/v1\/authz\/check|gateway\/|healthz$|readyz$|metrics$)/;

interface Observed {
  meter: RouteMeter;
  logged: boolean;
  level: 'debug' | 'info';
}

/** Counts every answer, and logs it. Both name the route's pattern, never the address: that may hold a secret. */
export function observeRequests(fastify: FastifyInstance, { pino }: Log, metrics: Metrics): void {
  const routes = new Map<string, Observed>();
  const observe = (route: string): Observed => {
    const hot = HOT.test(route);
    const level = hot ? 'debug' : 'info';
    const observed = { meter: metrics.meter(route, hot), level, logged: pino.isLevelEnabled(level) } as const;
    routes.set(route, observed);
    return observed;
  };

  fastify.addHook('onResponse', (request, reply, done) => {
    const route = request.routeOptions.url ?? 'unmatched';
    const { meter, logged, level } = routes.get(route) ?? observe(route);
    meter.record(request.method, reply);
    if (logged) {
      const line = {
        request_id: request.id,
        method: request.method,
        route,
        status: reply.statusCode,
        duration_ms: Math.round(reply.elapsedTime * 10) / 10,
        ip: request.ip,
        principal_id: request.principal?.id,
      };
      pino[level](line, 'request');
    }
    done();
  });
}
