import { Module } from '@nestjs/common';
import { AccessModule } from '../access/access.module.js';
import { SettingsModule } from '../settings/settings.module.js';
import { Accounts } from './accounts.js';
import { Lockout } from './lockout.js';
import { Mailer } from './mail/mailer.js';
import { Passwords } from './passwords.js';
import { UsersController } from './users.controller.js';
import { UsersService } from './users.service.js';

const SERVICES = [Accounts, Lockout, Mailer, Passwords];

@Module({
  imports: [AccessModule, SettingsModule],
  controllers: [UsersController],
  providers: [...SERVICES, UsersService],
  exports: SERVICES,
})
export class UsersModule {}
