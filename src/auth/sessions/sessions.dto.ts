import { SIGN_IN_METHODS, type SignInMethod } from '../../core/database/entities/index.js';
import {
  email,
  Field,
  flag,
  id,
  integer,
  name,
  NULLABLE,
  object,
  oneOf,
  OPTIONAL,
  secret,
  time,
} from '../../core/http/fields.js';
import { type Scope, SCOPES } from '../../core/principal.js';

export class SignedInUser {
  @Field(id) id!: string;
  @Field(name) username!: string;
  @Field(email, NULLABLE) email!: string | null;
  @Field(name) role!: string;
}

export class SessionTokens {
  @Field(secret) token!: string;
  @Field(time) expires_at!: string;
  @Field(secret, OPTIONAL) refresh_token?: string;
  @Field(time) refresh_expires_at!: string;
  @Field(oneOf(SCOPES)) scope!: Scope;
  @Field(id, NULLABLE) tenant_id!: string | null;
}

export class SignedIn {
  @Field(secret) token!: string;
  @Field(object(SignedInUser), { nullable: true, description: '`null` for a machine.' })
  user!: SignedInUser | null;
  @Field(object(SessionTokens)) data!: SessionTokens;
}

export class SwitchOrganization {
  @Field(id) org_id!: string;
}

export class LoggedOut {
  @Field(flag) logged_out!: boolean;
}

export class SignedOut {
  @Field(integer()) sessions_ended!: number;
}

export class SessionView {
  @Field(id) id!: string;
  @Field(oneOf(SIGN_IN_METHODS)) method!: SignInMethod;
  @Field(name, { nullable: true, description: 'The User-Agent header at sign-in.' }) device!: string | null;
  @Field(name, NULLABLE) ip!: string | null;
  @Field(flag, { description: 'This request came with it.' }) current!: boolean;
  @Field(time) created_at!: string;
  @Field(time, NULLABLE) last_used_at!: string | null;
  @Field(time) expires_at!: string;
}
