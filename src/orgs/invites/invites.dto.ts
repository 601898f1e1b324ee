import { IntersectionType } from '@nestjs/swagger';
import { email, Field, id, name, time } from '../../core/http/fields.js';
import { Delivery } from '../../users/links.js';

export class CreateInvite {
  @Field(email) email!: string;
  @Field(name, { description: 'The role in the organization.', example: 'org:member' }) role!: string;
}

export class InviteView {
  @Field(id) id!: string;
  @Field(id) org_id!: string;
  @Field(email) email!: string;
  @Field(name) role!: string;
  @Field(time) created_at!: string;
  @Field(time) expires_at!: string;
}

export class NewInvite extends IntersectionType(InviteView, Delivery) {}
