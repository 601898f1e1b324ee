import { Controller, Get, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { RequirePermission } from '../core/declarations.js';
import { type Answer, answer, Answers, Lists } from '../core/http/answers.js';
import type { Page } from '../core/http/lists.js';
import { API, CurrentOrg } from '../core/http/request.js';
import { chainOf } from './audit-chain.js';
import { AuditSearch } from './audit-search.js';
import { AuditVerifier } from './audit-verifier.js';
import { AuditEventView, AuditQuery, Verification, VerifyQuery } from './audit.dto.js';

@ApiTags('Audit')
@Controller(`${API}/audit`)
@RequirePermission('audit:read', { orInstance: true, orDeleted: true })
export class AuditController {
  constructor(
    private readonly search: AuditSearch,
    private readonly verifier: AuditVerifier,
  ) {}

  @Get()
  @Lists("List an organization's events, or the instance's, newest first", AuditEventView)
  list(@CurrentOrg() orgId: string | null, @Query() query: AuditQuery): Promise<Page<AuditEventView>> {
    return this.search.list(orgId, query);
  }

  @Get('verify')
  @Answers('Check that no event was edited, removed or reordered', Verification)
  verify(@CurrentOrg() orgId: string | null, @Query() query: VerifyQuery): Promise<Answer<Verification>> {
    return answer(this.verifier.verify(chainOf(orgId), query.head));
  }
}
