import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { ApiKeysModule } from '../api-keys/api-keys.module.js';
import { Admissions } from './admissions.js';
import { AgentIdentities } from './agent-identities.js';
import { AgentTokens } from './agent-tokens.js';
import { AgentsController } from './agents.controller.js';
import { AgentsService } from './agents.service.js';
import { EnrollmentTokensController } from './enrollment-tokens.controller.js';
import { EnrollmentTokensService } from './enrollment-tokens.service.js';
import { OwnAgentController } from './own-agent.controller.js';

const SERVICES = [AgentIdentities, AgentTokens, EnrollmentTokensService];

@Module({
  imports: [AccessModule, ApiKeysModule],
  controllers: [AgentsController, EnrollmentTokensController, OwnAgentController],
  providers: [...SERVICES, Admissions, AgentsService],
  exports: SERVICES,
})
export class AgentsModule {}
