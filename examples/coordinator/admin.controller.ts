import { randomUUID } from 'node:crypto';
import {
  All,
  BadRequestException,
  Body,
  Controller,
  HttpException,
  NotFoundException,
  Post,
} from '@nestjs/common';
import type { MintedToken } from 'keyward/client';
import { type Access, CurrentAccess, KeywardError } from 'keyward/nest';
import { BLUEPRINTS } from './runs.js';

const ROLES = new Map([
  ['admin', 'org:admin'],
  ['runner', 'runner'],
  ['user', 'user'],
]);

/** These routes declare nothing, so they fall under the module's `otherwise`: admins only. */
@Controller()
export class AdminController {
  /** Tokens minted under one `name` are one principal, so a renewed token still sees its own runs. */
  @Post('auth/token')
  async mint(
    @CurrentAccess() access: Access,
    @Body('role') given: string,
    @Body('allowed_blueprints') blueprints: unknown = [],
    @Body('expires_in_days') days = 30,
    @Body('name') name = `${given}-${randomUUID()}`,
  ): Promise<MintedToken> {
    const role = ROLES.get(given);
    if (!role) throw new BadRequestException('role must be admin, runner or user.');
    if (
      !Array.isArray(blueprints) ||
      !blueprints.every((each) => BLUEPRINTS.some(({ name }) => name === each))
    )
      throw new BadRequestException('allowed_blueprints must list names from GET /blueprints.');
    if (role !== 'user' && blueprints.length > 0)
      throw new BadRequestException('allowed_blueprints is for the role user only.');
    const resources = role === 'user' ? blueprints.map((each) => `blueprint/${each}`) : undefined;
    try {
      // As the caller, so that the coordinator's own key needs no right to mint.
      return await access.asCaller.mintToken({
        name,
        role,
        allowed_resources: resources,
        expires_in_days: days,
        org_id: access.principal.org_id,
      });
    } catch (error) {
      throw error instanceof KeywardError && error.status < 500
        ? new HttpException(error.message, error.status)
        : new HttpException('Keyward did not answer.', 503);
    }
  }

  /** Guards run only on routes that exist. With this one, nobody but an admin learns which do. */
  @All('*')
  unknown(): never {
    throw new NotFoundException();
  }
}
