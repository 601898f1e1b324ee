import { Injectable } from '@nestjs/common';
import { HeldGrants, ownGrantAt } from '../../access/held-grants.js';
import { ApiKeysService } from '../../api-keys/api-keys.service.js';
import { earliest } from '../../core/clock.js';
import { Database } from '../../core/database/database.js';
import { ApiKey, Role, Team } from '../../core/database/entities/index.js';
import type { Fill } from '../../core/feed/access-cache.js';
import type { Caller, Credential, HeldGrant, Identity, Principal } from '../../core/principal.js';
import { Strategies } from './strategies.js';
import { type CredentialStrategy, dead, SecretStrategy } from './strategy.js';

function ownerOf({ id, teamId, orgId }: ApiKey): Identity['owner'] {
  if (teamId) return { type: 'team', id: teamId };
  return orgId ? { type: 'organization', id: orgId } : { type: 'service', id };
}

@Injectable()
export class ApiKeyStrategy extends SecretStrategy implements CredentialStrategy {
  readonly kind = 'api_key';

  constructor(
    private readonly database: Database,
    private readonly held: HeldGrants,
    private readonly keys: ApiKeysService,
    strategies: Strategies,
  ) {
    super();
    strategies.add(this.kind, this);
  }

  async load(hash: string, fill: Fill): Promise<Principal> {
    const key = await this.database.read.findOneBy(ApiKey, [{ hash }, { previousHash: hash }]);
    if (!key) throw dead();
    const { id, orgId, projectId, rateLimit } = key;
    const replaced = key.hash !== hash;
    if (key.revokedAt !== null || (replaced && key.previousUntil === null)) {
      throw dead({ orgId, credentialId: id, target: { type: 'api_key', id, name: key.name } });
    }
    fill.dependsOn(id, orgId, projectId, key.teamId, key.roleId);
    const validUntil = earliest(key.expiresAt, replaced ? key.previousUntil : null);
    return {
      id,
      type: 'key',
      name: key.name,
      orgId,
      scope: key.scope,
      user: null,
      owner: ownerOf(key),
      actor: null,
      grants: await this.grantsOf(key, fill),
      limits: {
        orgId,
        projectId,
        permissions: key.permissions && new Set(key.permissions),
        resources: key.allowedResources,
        addresses: key.allowedIps,
        rate: rateLimit && {
          bucket: `key:${id}`,
          limit: rateLimit.limit,
          windowSeconds: rateLimit.window_seconds,
        },
        expiresAt: validUntil,
      },
      credential: { kind: this.kind, id, ref: hash, validUntil },
    };
  }

  revoke(caller: Caller, { id }: Credential): Promise<void> {
    return this.keys.revoke(caller, id);
  }

  private async grantsOf(
    { orgId, projectId, roleId, teamId, permissions }: ApiKey,
    fill: Fill,
  ): Promise<HeldGrant[]> {
    const db = this.database.read;
    const grants: HeldGrant[] = [];
    const role = roleId && (await db.findOneBy(Role, { id: roleId }));
    if (role) grants.push(await this.held.ofRole(role, orgId, projectId));
    const team = teamId && (await db.findOneBy(Team, { id: teamId }));
    if (team) {
      const held = await this.held.of(team.id, fill);
      grants.push(...held.grants.map((grant) => ({ ...grant, via: [team.name, ...grant.via] })));
    }
    if (!roleId && !teamId && permissions) {
      grants.push({ ...ownGrantAt(orgId, projectId), role: null, permissions: new Set(permissions) });
    }
    return grants;
  }
}
