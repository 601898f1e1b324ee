import { Body, Controller, Delete, Get, Param, Patch, Post, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { SortedMembersQuery } from '../../access/grants/members.dto.js';
import { RequirePermission } from '../../core/declarations.js';
import { type Answer, answer, Answers, Creates, Deletes, Lists } from '../../core/http/answers.js';
import type { Page } from '../../core/http/lists.js';
import { API, CurrentCaller, CurrentOrg } from '../../core/http/request.js';
import type { Caller } from '../../core/principal.js';
import { TeamMembersService } from './team-members.service.js';
import { AddTeamMember, CreateTeam, TeamMemberView, TeamsQuery, TeamView, UpdateTeam } from './teams.dto.js';
import { TeamsService } from './teams.service.js';

@ApiTags('Teams')
@Controller(`${API}/teams`)
export class TeamsController {
  constructor(
    private readonly teams: TeamsService,
    private readonly members: TeamMembersService,
  ) {}

  @Get()
  @RequirePermission('teams:read')
  @Lists('List teams by name', TeamView)
  list(@CurrentOrg() orgId: string, @Query() query: TeamsQuery): Promise<Page<TeamView>> {
    return this.teams.list(orgId, query);
  }

  @Post()
  @RequirePermission('teams:write', { delegable: true })
  @Creates('Create a team', TeamView)
  create(
    @CurrentCaller() caller: Caller,
    @CurrentOrg() orgId: string,
    @Body() body: CreateTeam,
  ): Promise<Answer<TeamView>> {
    return answer(this.teams.create(caller, orgId, body.name));
  }

  @Get(':id')
  @RequirePermission('teams:read', { on: 'team' })
  @Answers('Read a team', TeamView)
  get(@Param('id') id: string): Promise<Answer<TeamView>> {
    return answer(this.teams.get(id));
  }

  @Patch(':id')
  @RequirePermission('teams:write', { on: 'team', delegable: true })
  @Answers('Rename a team', TeamView)
  update(
    @CurrentCaller() caller: Caller,
    @Param('id') id: string,
    @Body() body: UpdateTeam,
  ): Promise<Answer<TeamView>> {
    return answer(this.teams.update(caller, id, body));
  }

  @Delete(':id')
  @RequirePermission('teams:write', { on: 'team' })
  @Deletes('Delete a team, with its grants and keys')
  remove(@CurrentCaller() caller: Caller, @Param('id') id: string): Promise<void> {
    return this.teams.remove(caller, id);
  }

  @Get(':id/members')
  @RequirePermission('teams:read', { on: 'team' })
  @Lists('List the users, agents and teams that are directly in a team', TeamMemberView)
  listMembers(
    @CurrentOrg() orgId: string,
    @Param('id') id: string,
    @Query() query: SortedMembersQuery,
  ): Promise<Page<TeamMemberView>> {
    return this.members.list(orgId, id, query);
  }

  @Post(':id/members')
  @RequirePermission('teams:write', { on: 'team' })
  @Creates('Put a user, agent or team into a team', TeamMemberView)
  addMember(
    @CurrentCaller() caller: Caller,
    @CurrentOrg() orgId: string,
    @Param('id') id: string,
    @Body() body: AddTeamMember,
  ): Promise<Answer<TeamMemberView>> {
    return answer(this.members.add(caller, orgId, id, body));
  }

  @Delete(':id/members/:subject_id')
  @RequirePermission('teams:write', { on: 'team' })
  @Deletes('Take a member out of a team')
  removeMember(
    @CurrentCaller() caller: Caller,
    @Param('id') id: string,
    @Param('subject_id') subjectId: string,
  ): Promise<void> {
    return this.members.remove(caller, id, subjectId);
  }
}
