import { Module } from '@nestjs/common';
import { AuditModule } from '../audit.module.js';
import { AuditExport } from './audit-export.js';
import { AuditLiveController } from './audit-live.controller.js';
import { AuditStream } from './audit-stream.js';
import { LogEnds } from './log-ends.js';
import { LogReader } from './log-reader.js';
import { OpenAnswers } from './open-answers.js';

@Module({
  imports: [AuditModule],
  controllers: [AuditLiveController],
  providers: [AuditExport, AuditStream, LogEnds, LogReader, OpenAnswers],
})
export class AuditLiveModule {}
