import { Body, Controller, Post } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Authenticated } from '../core/declarations.js';
import { type Answer, answer, Answers, AnswersAll } from '../core/http/answers.js';
import { API, CurrentCaller } from '../core/http/request.js';
import type { Caller } from '../core/principal.js';
import { Check, CheckMany, CheckResult } from './checks.dto.js';
import { ChecksService } from './checks.service.js';

@ApiTags('Decisions')
@Controller(`${API}/authz`)
@Authenticated({ machines: true })
export class ChecksController {
  constructor(private readonly checks: ChecksService) {}

  @Post('check')
  @Answers('Ask whether the caller, or somebody else, may do a thing. A refusal is still 200', CheckResult)
  check(@CurrentCaller() caller: Caller, @Body() body: Check): Promise<Answer<CheckResult>> {
    return answer(this.checks.check(caller, body));
  }

  @Post('check-many')
  @AnswersAll('Ask up to 100 questions, answered in order', CheckResult)
  checkMany(@CurrentCaller() caller: Caller, @Body() body: CheckMany): Promise<Answer<CheckResult[]>> {
    return answer(this.checks.checkMany(caller, body.checks));
  }
}
