import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { ApiKeysController } from './api-keys.controller.js';
import { ApiKeysService } from './api-keys.service.js';
import { KeyRules } from './key-rules.js';

@Module({
  imports: [AccessModule],
  controllers: [ApiKeysController],
  providers: [ApiKeysService, KeyRules],
  exports: [ApiKeysService],
})
export class ApiKeysModule {}
