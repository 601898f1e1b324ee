import { Module } from '@nestjs/common';
import { HeldGrants } from './held-grants.js';
import { Identities } from './identities.js';
import { MembersService } from './members.service.js';
import { PermissionRegistry } from './permission-registry.js';
import { PermissionsController } from './permissions.controller.js';
import { PermissionsService } from './permissions.service.js';
import { Places } from './places.js';
import { RolesController } from './roles.controller.js';
import { RolesService } from './roles.service.js';

const SERVICES = [HeldGrants, Identities, MembersService, PermissionRegistry, Places, RolesService];

@Module({
  controllers: [PermissionsController, RolesController],
  providers: [...SERVICES, PermissionsService],
  exports: SERVICES,
})
export class AccessModule {}
