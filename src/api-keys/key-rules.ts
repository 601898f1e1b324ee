import { Injectable } from '@nestjs/common';
import { assertAsTight, assertHolds, assertHoldsAll } from '../access/giving.js';
import { HeldGrants } from '../access/held-grants.js';
import { PermissionRegistry } from '../access/permission-registry.js';
import { assertAllowed } from '../access/require.js';
import { type ApiKey, Project, Role, Team } from '../core/database/entities/index.js';
import type { Transaction } from '../core/database/transaction.js';
import { invalid } from '../core/errors/problem.js';
import { isInstanceOnly } from '../core/permissions.js';
import type { Caller } from '../core/principal.js';

/** What must hold before a caller makes, changes or rotates a key. */
@Injectable()
export class KeyRules {
  constructor(
    private readonly registry: PermissionRegistry,
    private readonly held: HeldGrants,
  ) {}

  async assertWellFormed(tx: Transaction, { orgId, teamId, projectId, scope }: ApiKey): Promise<void> {
    if (teamId && !(orgId && (await tx.db.existsBy(Team, { id: teamId, orgId })))) {
      throw invalid('team_id', "must be a team of the key's organization");
    }
    if (projectId && !(orgId && (await tx.db.existsBy(Project, { id: projectId, orgId })))) {
      throw invalid('project_id', "must be a project of the key's organization");
    }
    if (orgId === null && scope !== 'admin' && scope !== 'service') {
      throw invalid('scope', 'must be admin or service for an instance-wide key');
    }
  }

  async assertPermissionList(tx: Transaction, { orgId, permissions }: ApiKey): Promise<void> {
    (await this.registry.read(tx.db)).assertPatterns(permissions ?? []);
    const useless = orgId && permissions?.find(isInstanceOnly);
    if (useless) throw invalid('permissions', `names ${useless}, which only an instance-wide key can hold`);
  }

  /** Whoever gets a key's secret gets all that the key holds. */
  async assertMayIssue(tx: Transaction, { principal }: Caller, key: ApiKey): Promise<void> {
    const { orgId, projectId, roleId, teamId } = key;
    const place = { orgId, projectIds: projectId ? [projectId] : [] };
    // Applications let the scope `admin` through by itself.
    if (orgId === null || key.scope === 'admin')
      assertAllowed(principal, { role: orgId ? 'org:admin' : 'admin', place });
    if (roleId) {
      const role = await tx.db.findOneByOrFail(Role, { id: roleId });
      assertHolds(principal, (await this.registry.read(tx.db)).of(role), place);
    }
    if (teamId) assertHoldsAll(principal, (await this.held.of(teamId, null, tx.db)).grants);
    assertHolds(principal, key.permissions ?? [], place);
    assertAsTight(principal, { expiresAt: key.expiresAt, addresses: key.allowedIps });
  }
}
