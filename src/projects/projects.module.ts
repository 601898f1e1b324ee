import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { CatalogController, EntryMembersController } from './catalog.controller.js';
import { CatalogService } from './catalog.service.js';
import { EntryProjectsService } from './entry-projects.service.js';
import { ProjectMembersController, ProjectsController } from './projects.controller.js';
import { ProjectsService } from './projects.service.js';

@Module({
  imports: [AccessModule],
  controllers: [ProjectsController, ProjectMembersController, CatalogController, EntryMembersController],
  providers: [ProjectsService, CatalogService, EntryProjectsService],
})
export class ProjectsModule {}
