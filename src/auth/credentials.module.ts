import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { AgentsModule } from '../agents/agents.module.js';
import { ApiKeysModule } from '../api-keys/api-keys.module.js';
import { AuditModule } from '../audit/audit.module.js';
import { UsersModule } from '../users/users.module.js';
import { AuthModule } from './auth.module.js';
import { Introspection } from './oauth/introspection.js';
import { OAuthController } from './oauth/oauth.controller.js';
import { Revocation } from './oauth/revocation.js';
import { TokenExchange } from './oauth/token-exchange.js';
import { OperatorSignIn } from './operator/operator-sign-in.js';
import { OperatorController } from './operator/operator.controller.js';
import { AgentTokenStrategy } from './strategies/agent-token.strategy.js';
import { ApiKeyStrategy } from './strategies/api-key.strategy.js';
import { DelegatedTokenStrategy } from './strategies/delegated-token.strategy.js';
import { MintedTokenStrategy } from './strategies/minted-token.strategy.js';
import { PersonalTokenStrategy } from './strategies/personal-token.strategy.js';

const STRATEGIES = [
  AgentTokenStrategy,
  ApiKeyStrategy,
  DelegatedTokenStrategy,
  MintedTokenStrategy,
  PersonalTokenStrategy,
];

/** The credentials of scripts, agents and operators. */
@Module({
  imports: [AccessModule, AgentsModule, ApiKeysModule, AuditModule, AuthModule, UsersModule],
  controllers: [OAuthController, OperatorController],
  providers: [...STRATEGIES, Introspection, OperatorSignIn, Revocation, TokenExchange],
})
export class CredentialsModule {}
