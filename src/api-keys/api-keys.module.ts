import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { ApiKeysController } from './api-keys.controller.js';
import { ApiKeysService } from './api-keys.service.js';
import { IssuingRules } from './issuing-rules.js';
import { MintedTokensController } from './minted/minted-tokens.controller.js';
import { MintedTokensService } from './minted/minted-tokens.service.js';
import { PersonalTokensController } from './personal/personal-tokens.controller.js';
import { PersonalTokensService } from './personal/personal-tokens.service.js';

const SERVICES = [ApiKeysService, IssuingRules, MintedTokensService, PersonalTokensService];

@Module({
  imports: [AccessModule],
  controllers: [ApiKeysController, MintedTokensController, PersonalTokensController],
  providers: SERVICES,
  exports: SERVICES,
})
export class ApiKeysModule {}
