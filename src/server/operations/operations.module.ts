import { Module } from '@nestjs/common';
import { AuditModule } from '../../audit/audit.module.js';
import { SettingsModule } from '../../settings/settings.module.js';
import { AuditRetention } from './audit-retention.js';
import { CleanUp } from './clean-up.js';
import { MetricsController } from './metrics.controller.js';
import { Metrics } from './metrics.js';

@Module({
  imports: [AuditModule, SettingsModule],
  controllers: [MetricsController],
  providers: [AuditRetention, CleanUp, Metrics],
})
export class OperationsModule {}
