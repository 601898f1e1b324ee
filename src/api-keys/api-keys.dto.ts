import { permissionList } from '../access/roles.dto.js';
import { isAddressRange } from '../core/addresses.js';
import { iso } from '../core/clock.js';
import { type ApiKey, KEY_SCOPES, type KeyScope } from '../core/database/entities/index.js';
import {
  CLEARABLE,
  Field,
  id,
  integer,
  list,
  name,
  NULLABLE,
  object,
  oneOf,
  OPTIONAL,
  resource,
  secret,
  text,
  time,
} from '../core/http/fields.js';

export const resourceList = list(resource, { max: 1000 });
export const addressList = list(
  text({ rule: [isAddressRange, 'must be an IPv4 or IPv6 address, or a CIDR range'] }),
  { min: 1 },
);

export class RateLimit {
  @Field(integer(1, 1_000_000_000)) limit!: number;
  @Field(integer(1, 86_400)) window_seconds!: number;
}

class KeyFields {
  @Field(name, CLEARABLE) role?: string | null;
  @Field(permissionList, {
    ...CLEARABLE,
    description: 'Narrows the role or team. Without either, it is what the key holds.',
  })
  permissions?: string[] | null;
  @Field(resourceList, { ...CLEARABLE, description: 'An empty list allows none.' }) allowed_resources?:
    string[] | null;
  @Field(addressList, CLEARABLE) allowed_ips?: string[] | null;
  @Field(object(RateLimit), CLEARABLE) rate_limit?: RateLimit | null;
  @Field(time, CLEARABLE) expires_at?: string | null;
}

export class CreateApiKey extends KeyFields {
  @Field(name) name!: string;
  @Field(oneOf(KEY_SCOPES), { optional: true, description: 'Default `agent` with a team, else `service`.' })
  scope?: KeyScope;
  @Field(id, { ...CLEARABLE, description: '`null` makes an instance-wide key.' }) org_id?: string | null;
  @Field(id, { ...CLEARABLE, description: "The key also holds this team's grants." }) team_id?: string | null;
  @Field(id, { ...CLEARABLE, description: 'The key works in this project only.' }) project_id?: string | null;
}

export class UpdateApiKey extends KeyFields {
  @Field(name, OPTIONAL) name?: string;
}

export class RotateApiKey {
  @Field(integer(0, 30 * 86_400), {
    optional: true,
    description: 'How long the old secret still works. Default 0.',
  })
  grace_seconds?: number;
}

export class ApiKeyView {
  @Field(id) id!: string;
  @Field(id, NULLABLE) org_id!: string | null;
  @Field(name) name!: string;
  @Field(name) prefix!: string;
  @Field(oneOf(KEY_SCOPES)) scope!: KeyScope;
  @Field(name, NULLABLE) role!: string | null;
  @Field(id, NULLABLE) team_id!: string | null;
  @Field(id, NULLABLE) project_id!: string | null;
  @Field(permissionList, NULLABLE) permissions!: string[] | null;
  @Field(resourceList, NULLABLE) allowed_resources!: string[] | null;
  @Field(addressList, NULLABLE) allowed_ips!: string[] | null;
  @Field(object(RateLimit), NULLABLE) rate_limit!: RateLimit | null;
  @Field(id) created_by!: string;
  @Field(time) created_at!: string;
  @Field(time, NULLABLE) expires_at!: string | null;
  @Field(time, NULLABLE) last_used_at!: string | null;
}

export class IssuedApiKey extends ApiKeyView {
  @Field(secret, { description: 'Shown in this answer only.' }) secret!: string;
}

export const apiKeyView = (key: ApiKey, role: string | null): ApiKeyView => ({
  id: key.id,
  org_id: key.orgId,
  name: key.name,
  prefix: key.prefix,
  scope: key.scope,
  role,
  team_id: key.teamId,
  project_id: key.projectId,
  permissions: key.permissions,
  allowed_resources: key.allowedResources,
  allowed_ips: key.allowedIps,
  rate_limit: key.rateLimit,
  created_by: key.createdBy,
  created_at: iso(key.createdAt),
  expires_at: iso(key.expiresAt),
  last_used_at: iso(key.lastUsedAt),
});
