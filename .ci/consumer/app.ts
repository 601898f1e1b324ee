import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import type { CheckResult } from 'keyward/client';
import { CurrentPrincipal, KeywardModule, type Principal, RequireRole } from 'keyward/nest';

// @ts-expect-error Were the types missing, this would pass as `any`.
export const notBoolean: CheckResult['allowed'] = 'yes';
// @ts-expect-error Likewise.
export const notText: Principal['id'] = 1;

@Controller()
class WhoController {
  @Get('who')
  @RequireRole('org:admin')
  who(@CurrentPrincipal() principal: Principal) {
    return { id: principal.id };
  }
}

/** Somebody else's Nest application, guarded by Keyward. */
export async function startApp(url: string, key: string) {
  @Module({ imports: [KeywardModule.forRoot({ url, key, org: 'default' })], controllers: [WhoController] })
  class AppModule {}
  const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: ['error'] });
  await app.listen(0, '127.0.0.1');
  return app;
}
