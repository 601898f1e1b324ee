import { Controller, Get, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Authenticated, CurrentPrincipal, RequirePermission } from '../../core/declarations.js';
import { type Answer, answer, Answers, AnswersAll } from '../../core/http/answers.js';
import { OrgQuery } from '../../core/http/lists.js';
import { API, CurrentOrg } from '../../core/http/request.js';
import type { Principal } from '../../core/principal.js';
import { Activity } from './activity.js';
import { Attention } from './attention.js';
import { ActivityDay, ActivityQuery, AttentionView } from './overview.dto.js';

@ApiTags('Overview')
@Controller(`${API}/overview`)
export class OverviewController {
  constructor(
    private readonly activity: Activity,
    private readonly attention: Attention,
  ) {}

  @Get('activity')
  @RequirePermission('audit:read', { orInstance: true })
  @AnswersAll("Count sign-ins and refusals by day, in an organization's log or the instance's", ActivityDay)
  days(@CurrentOrg() orgId: string | null, @Query() query: ActivityQuery): Promise<Answer<ActivityDay[]>> {
    return answer(this.activity.byDay(orgId, query));
  }

  @Get('attention')
  @Authenticated({ on: 'collection', orInstance: true })
  @Answers('List locked accounts, expiring and unused keys, and agents that wait for approval', AttentionView)
  waiting(
    @CurrentPrincipal() principal: Principal,
    @CurrentOrg() orgId: string | null,
    @Query() _query: OrgQuery,
  ): Promise<Answer<AttentionView>> {
    return answer(this.attention.of(principal, orgId));
  }
}
