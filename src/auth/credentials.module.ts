import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { ApiKeysModule } from '../api-keys/api-keys.module.js';
import { AuthModule } from './auth.module.js';
import { ApiKeyStrategy } from './strategies/api-key.strategy.js';

/** The credentials of scripts and agents. */
@Module({ imports: [AccessModule, ApiKeysModule, AuthModule], providers: [ApiKeyStrategy] })
export class CredentialsModule {}
