import { Module } from '@nestjs/common';
import { AccessModule } from '../../access/access.module.js';
import { UsersModule } from '../../users/users.module.js';
import { ImportPlanner } from './import-planner.js';
import { ImportWriter } from './import-writer.js';
import { UserImportController } from './user-import.controller.js';
import { UserImportService } from './user-import.service.js';

@Module({
  imports: [AccessModule, UsersModule],
  controllers: [UserImportController],
  providers: [ImportPlanner, ImportWriter, UserImportService],
})
export class UserImportModule {}
