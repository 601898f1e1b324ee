import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Credentials1797840000004 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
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
        permissions: 'text?',
        allowed_resources: 'text?',
        allowed_ips: 'text?',
        rate_limit: 'text?',
        created_by: 'varchar',
        created_at: 'bigint',
        expires_at: 'bigint?',
        last_used_at: 'bigint?',
        revoked_at: 'bigint?',
      },
      { unique: [['hash']], indexes: [['previous_hash'], ['org_id', 'id'], ['team_id'], ['project_id']] },
    );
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
        metadata: 'text',
        created_at: 'bigint',
        last_seen_at: 'bigint?',
      },
      { unique: [['org_id', 'name_key']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(runner, 'agents', 'api_keys');
  }
}
