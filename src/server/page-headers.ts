import type { FastifyReply } from 'fastify';
import helmet from 'helmet';
import type { Config } from '../core/config/config.js';

/** Security headers for what a browser renders. `directives` adds to a policy that allows this origin alone. */
export function pageHeaders(
  config: Config,
  directives: Record<string, string[]> = {},
): (reply: FastifyReply) => void {
  const secure = config.publicUrl.startsWith('https:');
  const apply = helmet({
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        'default-src': ["'self'"],
        'img-src': ["'self'", 'data:'],
        'object-src': ["'none'"],
        'base-uri': ["'self'"],
        'form-action': ["'self'"],
        'frame-ancestors': ["'none'"],
        ...directives,
      },
    },
    // Over plain HTTP on a LAN, browsers ignore these and complain.
    strictTransportSecurity: secure && { includeSubDomains: false },
    crossOriginOpenerPolicy: secure,
    originAgentCluster: secure,
    xFrameOptions: { action: 'deny' },
  });
  return (reply) => apply(reply.request.raw, reply.raw, () => undefined);
}
