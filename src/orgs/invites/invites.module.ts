import { Module } from '@nestjs/common';
import { AccessModule } from '../../access/access.module.js';
import { UsersModule } from '../../users/users.module.js';
import { InvitesController } from './invites.controller.js';
import { InvitesService } from './invites.service.js';

/** Making invites. Accepting one is a way of signing up, and is in `auth/invites`. */
@Module({
  imports: [AccessModule, UsersModule],
  controllers: [InvitesController],
  providers: [InvitesService],
})
export class InvitesModule {}
