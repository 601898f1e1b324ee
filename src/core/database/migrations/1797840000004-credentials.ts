import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Credentials1797840000004 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(
      runner,
      'agents',
      {
        id: '->subjects',
        org_id: '->organizations',
        name: 'varchar',
        name_key: 'varchar',
        scope: 'varchar',
        status: 'varchar',
        approved: 'boolean',
        metadata: 'text',
        allowed_ips: 'text?',
        rate: 'text?',
        access_until: 'bigint?',
        created_at: 'bigint',
        last_seen_at: 'bigint?',
      },
      { unique: [['org_id', 'name_key']] },
    );
    await createTable(
      runner,
      'api_keys',
      {
        id: 'varchar',
        org_id: '->organizations?',
        name: 'varchar',
        name_key: 'varchar',
        hash: 'varchar',
        prefix: 'varchar',
        previous_hash: 'varchar?',
        previous_until: 'bigint?',
        scope: 'varchar',
        role_id: '->roles?',
        team_id: '->teams?',
        project_id: '->projects?',
        agent_id: '->agents?',
        permissions: 'text?',
        allowed_resources: 'text?',
        allowed_ips: 'text?',
        rate_limit: 'text?',
        created_by: 'varchar',
        created_by_name: 'varchar',
        created_at: 'bigint',
        expires_at: 'bigint?',
        last_used_at: 'bigint?',
        revoked_at: 'bigint?',
      },
      {
        unique: [['hash'], ['agent_id']],
        indexes: [['previous_hash'], ['org_id', 'id'], ['team_id'], ['project_id']],
      },
    );
    await createTable(
      runner,
      'personal_tokens',
      {
        id: 'varchar',
        user_id: '->users',
        org_id: '->organizations?',
        name: 'varchar',
        name_key: 'varchar',
        hash: 'varchar',
        prefix: 'varchar',
        permissions: 'text',
        disabled: 'boolean',
        created_at: 'bigint',
        expires_at: 'bigint?',
        last_used_at: 'bigint?',
        revoked_at: 'bigint?',
      },
      { unique: [['hash']], indexes: [['user_id', 'id'], ['org_id']] },
    );
    await createTable(
      runner,
      'minted_tokens',
      {
        id: 'varchar',
        org_id: '->organizations?',
        name: 'varchar',
        name_key: 'varchar',
        scope: 'varchar',
        role_id: '->roles',
        allowed_resources: 'text?',
        allowed_ips: 'text?',
        rate: 'text?',
        created_by: 'varchar',
        created_by_name: 'varchar',
        created_at: 'bigint',
        expires_at: 'bigint',
        last_used_at: 'bigint?',
        revoked_at: 'bigint?',
      },
      { indexes: [['org_id', 'id'], ['expires_at']] },
    );
    await createTable(
      runner,
      'enrollment_tokens',
      {
        id: 'varchar',
        org_id: '->organizations',
        name: 'varchar',
        name_key: 'varchar',
        hash: 'varchar',
        prefix: 'varchar',
        scope: 'varchar',
        role_id: '->roles?',
        team_id: '->teams?',
        max_uses: 'bigint',
        uses: 'bigint',
        require_approval: 'boolean',
        allowed_ips: 'text?',
        rate: 'text?',
        access_until: 'bigint?',
        created_by: 'varchar',
        created_by_name: 'varchar',
        created_at: 'bigint',
        expires_at: 'bigint',
        last_used_at: 'bigint?',
        revoked_at: 'bigint?',
      },
      { unique: [['hash']], indexes: [['org_id', 'id'], ['team_id'], ['expires_at']] },
    );
    await createTable(
      runner,
      'agent_tokens',
      {
        id: 'varchar',
        agent_id: '->agents',
        key_hash: 'varchar?',
        expires_at: 'bigint',
      },
      { indexes: [['agent_id'], ['expires_at']] },
    );
    await createTable(
      runner,
      'delegated_tokens',
      {
        id: 'varchar',
        user_id: '->users',
        agent_id: '->agents',
        subject_credential: 'text',
        actor_credential: 'text?',
        permissions: 'text',
        actors: 'text',
        expires_at: 'bigint',
      },
      { indexes: [['user_id'], ['agent_id'], ['expires_at']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(
      runner,
      'delegated_tokens',
      'agent_tokens',
      'enrollment_tokens',
      'minted_tokens',
      'personal_tokens',
      'api_keys',
      'agents',
    );
  }
}
