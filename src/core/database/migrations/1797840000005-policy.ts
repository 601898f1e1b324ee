import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Policy1797840000005 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(runner, 'policies', {
      id: 'varchar',
      text: 'varchar',
      gateways: 'text',
      applied_at: 'bigint',
    });
    await createTable(
      runner,
      'static_keys',
      {
        id: 'varchar',
        org_id: '->organizations?',
        name: 'varchar',
        mark: 'varchar',
        from_env: 'varchar?',
        scope: 'varchar',
        role_id: '->roles?',
        allowed_resources: 'text?',
        allowed_ips: 'text?',
        rate_limit: 'text?',
      },
      { unique: [['mark']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(runner, 'static_keys', 'policies');
  }
}
