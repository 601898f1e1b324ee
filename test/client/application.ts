import {
  Body,
  Controller,
  Get,
  type INestApplication,
  Module,
  NotFoundException,
  Param,
  Post,
  Sse,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { interval, map } from 'rxjs';
import {
  type Access,
  Authenticated,
  CurrentAccess,
  CurrentPrincipal,
  type Principal,
  Public,
  RequirePermission,
  RequireRole,
  RequireScope,
} from '../../src/client/nest.js';
import { Client } from '../support/client.js';

function lookUp({ params }: { params: Record<string, string | undefined> }) {
  if (params.id === 'missing') return Promise.reject(new NotFoundException());
  return Promise.resolve(params.id === 'ownerless' ? null : params.id);
}

@Controller()
class Routes {
  @Get('public') @Public() open() {}
  @Get('undeclared') undeclared() {}
  @Get('twice') @Public() @RequireRole('org:admin') twice() {}
  @Get('typo') @RequirePermission('runs:tpyo') typo() {}
  @Get('role') @RequireRole('org:operator') role() {}
  @Get('scope') @RequireScope(['worker', 'admin']) scope() {}
  @Get('both') @RequirePermission('runs:read', { scopes: ['worker'] }) both() {}
  @Get('blueprints/:name') @RequirePermission('runs:read', { resource: 'blueprint/:name' }) byPath() {}
  @Post('runs') @RequirePermission('runs:read', { resource: ({ body }) => body!.resource }) byBody() {}
  @Get('projects/:id') @RequirePermission('runs:read', { project: ':id' }) project() {}
  @Get('owned/:id') @RequirePermission('runs:read', { owner: lookUp }) owned() {}

  @Get('me')
  @Authenticated()
  me(@CurrentPrincipal() principal: Principal) {
    return principal;
  }

  @Get('runs')
  @RequirePermission('runs:read', { own: 'handler' })
  list(@CurrentPrincipal() principal: Principal) {
    return principal;
  }

  @Get('runs/:owner')
  @RequirePermission('runs:read', { own: 'handler' })
  async one(@CurrentAccess() access: Access, @Param('owner') owner: string) {
    await access.require({ owner_id: owner === 'ownerless' ? undefined : owner });
  }

  @Get('blueprints')
  @RequirePermission('runs:read', { anyResource: true })
  filtered(@CurrentAccess() access: Access) {
    const names = Array.from({ length: 150 }, (_, index) => `b${index}`);
    return access.filter(names, (name) => ({ resource: `blueprint/${name}` }));
  }

  @Post('ask')
  @Authenticated()
  async ask(@CurrentAccess() access: Access, @Body() { need }: { need: 'permission' | 'role' }) {
    await access.require({ [need]: undefined });
  }

  @Post('filter')
  @Authenticated()
  filter(@CurrentAccess() access: Access, @Body() { names }: { names: string[] }) {
    return access.filter(names, (resource) => ({ permission: 'runs:read', resource }));
  }

  @Sse('events')
  @RequirePermission('runs:read', { own: 'handler', queryKey: true })
  events() {
    return interval(100).pipe(map((tick) => ({ data: { tick } })));
  }
}

@Controller('reports')
@RequireRole('org:admin')
class Reports {
  @Get('inherited') inherited() {}
  @Get('overridden') @Authenticated() overridden() {}
}

@Controller('archive')
class Archive extends Reports {}

@Public()
class Unguarded {}

@Controller('drafts')
class Drafts extends Unguarded {
  @Get() undeclared() {}
}

function express() {
  const adapter = new ExpressAdapter();
  adapter.set('trust proxy', 'loopback');
  return adapter;
}

export const PLATFORMS = { Express: express, Fastify: () => new FastifyAdapter({ trustProxy: 'loopback' }) };

/** Nest has one logger for the whole process. */
export const logged: string[] = [];
const logger = { log() {}, warn() {}, error: (message: unknown) => logged.push(String(message)) };

/** Somebody else's Nest application, guarded by the given module. */
export class Application {
  private app!: INestApplication;
  private anonymous!: Client;
  url!: string;

  async start(platform: keyof typeof PLATFORMS, keyward: any) {
    @Module({ imports: [keyward], controllers: [Routes, Reports, Archive, Drafts] })
    class Root {}
    this.app = await NestFactory.create(Root, PLATFORMS[platform](), { logger, abortOnError: false });
    await this.app.listen(0, '127.0.0.1');
    this.url = await this.app.getUrl();
    this.anonymous = new Client(this.url);
    return this;
  }

  as(credential?: string) {
    return credential ? this.anonymous.as(credential) : this.anonymous;
  }

  stop() {
    this.app.getHttpServer().closeAllConnections();
    return this.app.close();
  }
}
