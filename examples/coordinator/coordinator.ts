import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import { KeywardModule } from 'keyward/nest';
import { AdminController } from './admin.controller.js';
import { RunnerController } from './runner.controller.js';
import { RunsController } from './runs.controller.js';
import { Runs } from './runs.js';

/** `url` is Keyward's, and `key` the coordinator's own. */
export function createCoordinator(url: string, key: string): Promise<NestFastifyApplication> {
  @Module({
    imports: [
      KeywardModule.forRoot({
        url,
        key,
        org: 'default',
        timeoutMs: 10_000,
        invalidCredentialStatus: 403,
        otherwise: { role: 'org:admin' },
      }),
    ],
    controllers: [RunnerController, RunsController, AdminController],
    providers: [Runs],
  })
  class CoordinatorModule {}

  return NestFactory.create<NestFastifyApplication>(CoordinatorModule, new FastifyAdapter(), {
    logger: ['warn', 'error'],
  });
}
