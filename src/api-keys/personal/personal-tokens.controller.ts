import { Body, Controller, Delete, Get, Param, Patch, Post, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Authenticated } from '../../core/declarations.js';
import { type Answer, answer, Answers, Creates, Deletes, Lists } from '../../core/http/answers.js';
import type { Page } from '../../core/http/lists.js';
import { API, CurrentCaller, CurrentOrg } from '../../core/http/request.js';
import type { Caller } from '../../core/principal.js';
import {
  CreatePersonalToken,
  IssuedPersonalToken,
  PersonalTokensQuery,
  PersonalTokenView,
  UpdatePersonalToken,
} from './personal-tokens.dto.js';
import { PersonalTokensService } from './personal-tokens.service.js';

@ApiTags('Personal access tokens')
@Controller(`${API}/settings/personal-access-tokens`)
export class PersonalTokensController {
  constructor(private readonly tokens: PersonalTokensService) {}

  @Get()
  @Authenticated()
  @Lists("List your own tokens, or with sessions:read everybody's", PersonalTokenView)
  list(
    @CurrentCaller() caller: Caller,
    @Query() query: PersonalTokensQuery,
  ): Promise<Page<PersonalTokenView>> {
    return this.tokens.list(caller, query);
  }

  @Post()
  @Authenticated({ signedIn: true, on: 'collection', orInstance: true })
  @Creates('Issue a personal access token', IssuedPersonalToken)
  create(
    @CurrentCaller() caller: Caller,
    @CurrentOrg() orgId: string | null,
    @Body() body: CreatePersonalToken,
  ): Promise<Answer<IssuedPersonalToken>> {
    return answer(this.tokens.create(caller, orgId, body));
  }

  @Get(':id')
  @Authenticated()
  @Answers("Read your own token, or with sessions:read anybody's", PersonalTokenView)
  get(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<PersonalTokenView>> {
    return answer(this.tokens.get(caller, id));
  }

  @Patch(':id')
  @Authenticated({ signedIn: true })
  @Answers("Change your token's name, permissions or expiry", PersonalTokenView)
  update(
    @CurrentCaller() caller: Caller,
    @Param('id') id: string,
    @Body() body: UpdatePersonalToken,
  ): Promise<Answer<PersonalTokenView>> {
    return answer(this.tokens.update(caller, id, body));
  }

  @Post(':id/disable')
  @Authenticated()
  @Answers("Disable your own token, or with sessions:write anybody's", PersonalTokenView)
  disable(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<PersonalTokenView>> {
    return answer(this.tokens.disable(caller, id));
  }

  @Post(':id/enable')
  @Authenticated({ signedIn: true })
  @Answers('Enable your token again', PersonalTokenView)
  enable(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<PersonalTokenView>> {
    return answer(this.tokens.enable(caller, id));
  }

  @Post(':id/rotate')
  @Authenticated({ signedIn: true })
  @Answers("Replace your token's secret; the old one stops at once", IssuedPersonalToken)
  rotate(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<IssuedPersonalToken>> {
    return answer(this.tokens.rotate(caller, id));
  }

  @Delete(':id')
  @Authenticated()
  @Deletes("Revoke your own token, or with sessions:write anybody's")
  revoke(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    return this.tokens.revoke(caller, id);
  }
}
