import { Controller, Get, Query } from '@nestjs/common';
import { ApiTags } from '@nestjs/swagger';
import { Authenticated, CurrentPrincipal, RequirePermission } from '../core/declarations.js';
import { Lists } from '../core/http/answers.js';
import type { Page } from '../core/http/lists.js';
import { API, CurrentOrg } from '../core/http/request.js';
import type { Principal } from '../core/principal.js';
import { EntryRef } from '../projects/catalog.dto.js';
import { Holders } from './reach-holders.js';
import { HoldersQuery, HolderView, MyProject, MyProjectsQuery, ResourcesQuery } from './reach.dto.js';
import { ReachService } from './reach.service.js';

@ApiTags('Decisions')
@Controller(API)
export class ReachController {
  constructor(
    private readonly reach: ReachService,
    private readonly holders: Holders,
  ) {}

  @Get('auth/me/projects')
  @Authenticated({ machines: true })
  @Lists("List the caller's highest role on each project, held directly or through a team", MyProject)
  myProjects(
    @CurrentPrincipal() principal: Principal,
    @Query() query: MyProjectsQuery,
  ): Promise<Page<MyProject>> {
    return this.reach.projects(principal, query);
  }

  @Get('authz/resources')
  @Authenticated({ on: 'collection', machines: true })
  @Lists('List the catalog entries on which the caller has a permission', EntryRef)
  resources(
    @CurrentPrincipal() principal: Principal,
    @CurrentOrg() orgId: string,
    @Query() query: ResourcesQuery,
  ): Promise<Page<EntryRef>> {
    return this.reach.resources(principal, orgId, query);
  }

  @Get('authz/subjects')
  @RequirePermission('access:read', { filtered: true, orInstance: true, machines: true })
  @Lists('List the users, agents and teams that have a permission in a place, and why', HolderView)
  subjects(
    @CurrentPrincipal() principal: Principal,
    @CurrentOrg() orgId: string | null,
    @Query() query: HoldersQuery,
  ): Promise<Page<HolderView>> {
    return this.holders.list(principal, orgId, query);
  }
}
