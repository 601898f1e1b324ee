import { Module } from '@nestjs/common';
import { AuditChain } from './audit-chain.js';
import { AuditSearch } from './audit-search.js';
import { AuditVerifier } from './audit-verifier.js';
import { AuditController } from './audit.controller.js';
import { Refusals } from './refusals.js';

const SERVICES = [AuditChain, AuditSearch, AuditVerifier, Refusals];

@Module({ controllers: [AuditController], providers: SERVICES, exports: SERVICES })
export class AuditModule {}
