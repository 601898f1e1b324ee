import { Module } from '@nestjs/common';
import { AccessModule } from '../../access/access.module.js';
import { SubjectsController } from './subjects.controller.js';
import { TeamMembersService } from './team-members.service.js';
import { TeamRules } from './team-rules.js';
import { TeamsController } from './teams.controller.js';
import { TeamsService } from './teams.service.js';

@Module({
  imports: [AccessModule],
  controllers: [TeamsController, SubjectsController],
  providers: [TeamsService, TeamMembersService, TeamRules],
  exports: [TeamsService, TeamRules],
})
export class TeamsModule {}
