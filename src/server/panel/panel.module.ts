import { fastifyStatic } from '@fastify/static';
import { Module, type OnModuleInit } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyAdapter } from '@nestjs/platform-fastify';
import { AuditModule } from '../../audit/audit.module.js';
import { Activity } from './activity.js';
import { Attention } from './attention.js';
import { OverviewController } from './overview.controller.js';
import { PANEL_FILES, PanelController } from './panel.controller.js';

@Module({
  imports: [AuditModule],
  controllers: [PanelController, OverviewController],
  providers: [Activity, Attention],
})
export class PanelModule implements OnModuleInit {
  constructor(private readonly host: HttpAdapterHost<FastifyAdapter>) {}

  /** An asset's name holds a hash of its content, so browsers may keep it for good. */
  onModuleInit(): void {
    void this.host.httpAdapter.getInstance().register(fastifyStatic, {
      root: new URL('assets', PANEL_FILES),
      prefix: '/admin/assets/',
      decorateReply: false,
      index: false,
      preCompressed: true,
      immutable: true,
      maxAge: '365d',
    });
  }
}
