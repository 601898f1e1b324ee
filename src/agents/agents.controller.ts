import { Controller, Delete, Get, Param, Post, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { RequirePermission } from '../core/declarations.js';
import { type Answer, answer, Answers, Deletes, Lists } from '../core/http/answers.js';
import type { Page } from '../core/http/lists.js';
import { API, CurrentCaller, CurrentOrg } from '../core/http/request.js';
import type { Caller } from '../core/principal.js';
import { AgentsQuery, AgentView } from './agents.dto.js';
import { AgentsService } from './agents.service.js';

@ApiTags('Agents')
@Controller(`${API}/agents`)
export class AgentsController {
  constructor(private readonly agents: AgentsService) {}

  @Get()
  @RequirePermission('agents:read')
  @Lists('List agents by name', AgentView)
  list(@CurrentOrg() orgId: string, @Query() query: AgentsQuery): Promise<Page<AgentView>> {
    return this.agents.list(orgId, query);
  }

  @Get(':id')
  @RequirePermission('agents:read', { on: 'agent' })
  @Answers('Read an agent', AgentView)
  get(@Param('id') id: string): Promise<Answer<AgentView>> {
    return answer(this.agents.get(id));
  }

  @Post(':id/approve')
  @RequirePermission('agents:approve', { on: 'agent' })
  @Answers('Approve a pending agent', AgentView)
  approve(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<AgentView>> {
    return answer(this.agents.step(caller, id, 'approve'));
  }

  @Post(':id/stop')
  @RequirePermission('agents:write', { on: 'agent' })
  @Answers('Stop an agent: its key and all its tokens get 403', AgentView)
  stop(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<AgentView>> {
    return answer(this.agents.step(caller, id, 'stop'));
  }

  @Post(':id/resume')
  @RequirePermission('agents:write', { on: 'agent' })
  @Answers('Resume a stopped agent', AgentView)
  resume(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<Answer<AgentView>> {
    return answer(this.agents.step(caller, id, 'resume'));
  }

  @Delete(':id')
  @RequirePermission('agents:write', { on: 'agent' })
  @Deletes('Delete an agent, with its key and tokens')
  remove(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    return this.agents.remove(caller, id);
  }
}
