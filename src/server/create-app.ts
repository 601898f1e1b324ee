import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { fastifyCookie } from '@fastify/cookie';
import type { DynamicModule } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { FastifyAdapter, NestFastifyApplication } from '@nestjs/platform-fastify';
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { echoedRequestId } from '../authz/authzen/authzen.controller.js';
import { Background } from '../core/background.js';
import { SECOND } from '../core/clock.js';
import type { Config } from '../core/config/config.js';
import { clientAddressReader } from '../core/http/client-address.js';
import { ValidationPipe } from '../core/http/validation.pipe.js';
import { Log } from '../core/log.js';
import { BODY_LIMIT, parseBodies } from './bodies.js';
import { DirectRoutes } from './direct-routes.js';
import { LeanAdapter } from './lean-adapter.js';
import { serveDocs } from './openapi.js';
import { drainOnClose } from './operations/drain.js';
import { Metrics } from './operations/metrics.js';
import { observeRequests } from './operations/observe-requests.js';
import { asProblem, sendProblem } from './problem.filter.js';
import { HEADERS_LIMIT, oversized } from './request-limits.js';

/** Under a sub-path, a proxy may pass the prefix on or strip it. Both work. */
const withoutPrefix =
  (basePath: string) =>
  ({ url = '/' }: IncomingMessage): string => {
    const rest = url.slice(basePath.length);
    if (!url.startsWith(basePath) || !/^($|[/?])/.test(rest)) return url;
    return rest.startsWith('/') ? rest : `/${rest}`;
  };

/** An error on one answer's stream, such as a write after its end, must not end the process. */
const ignore = (): void => undefined;

function createAdapter({ basePath, trustProxy }: Config): FastifyAdapter {
  const adapter = new LeanAdapter({
    bodyLimit: BODY_LIMIT,
    requestTimeout: 60 * SECOND,
    http: { maxHeaderSize: HEADERS_LIMIT },
    genReqId: () => randomUUID(),
    // A request that arrives during a drain is still answered, and its connection then closed.
    return503OnClosing: false,
    skipMiddie: true,
    multipart: false,
    routerOptions: { maxParamLength: 600 },
    ...(basePath && { rewriteUrl: withoutPrefix(basePath) }),
    frameworkErrors: (error: FastifyError, _request: FastifyRequest, reply: FastifyReply) =>
      sendProblem(reply, asProblem(error)),
  });
  const fastify = adapter.getInstance();
  for (const property of ['principal', 'place', 'reauthorize', 'failure'])
    fastify.decorateRequest(property, null);
  // In place of Fastify's `trustProxy`, which takes a hop that has a port for a stranger, and gives it as it came.
  const addressOf = clientAddressReader(trustProxy);
  fastify.decorateRequest('ip', {
    getter() {
      return addressOf(this.raw);
    },
  });
  fastify.addHook('onRequest', (request, reply, done) => {
    reply.raw.on('error', ignore);
    reply
      .header('x-request-id', echoedRequestId(request) ?? request.id)
      .header('cache-control', 'no-store')
      .header('x-content-type-options', 'nosniff');
    done(oversized(request.raw));
  });
  parseBodies(fastify);
  return adapter;
}

/** The application, connected to a migrated database and not yet initialised. */
export async function createApp(root: DynamicModule, config: Config): Promise<NestFastifyApplication> {
  const app = await NestFactory.create<NestFastifyApplication>(root, createAdapter(config), {
    bodyParser: false,
    logger: false,
    abortOnError: false,
  });
  const fastify = app.getHttpAdapter().getInstance();
  observeRequests(fastify, app.get(Log), app.get(Metrics));
  app.get(DirectRoutes).install(app, fastify);
  drainOnClose(fastify, app.get(Background));
  // This loads its `parse` and `serialize`. In a scope that has no routes, its hooks cost no request anything.
  await fastify.register(async (scope) => void (await scope.register(fastifyCookie)));
  app.useGlobalPipes(new ValidationPipe());
  if (config.corsOrigins.length > 0) {
    app.enableCors({
      origin: config.corsOrigins,
      credentials: true,
      methods: ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'],
      exposedHeaders: ['etag', 'mcp-session-id', 'retry-after', 'www-authenticate', 'x-request-id'],
      maxAge: 600,
    });
  }
  serveDocs(app);
  return app;
}
