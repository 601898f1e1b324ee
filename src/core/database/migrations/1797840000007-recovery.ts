import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Recovery1797840000007 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(
      runner,
      'totp_factors',
      { user_id: '->users', sealed_seed: 'varchar', last_step: 'bigint', recovery_hashes: 'text' },
      { primary: ['user_id'] },
    );
    await createTable(
      runner,
      'password_resets',
      {
        hash: 'varchar',
        user_id: '->users',
        mailed: 'boolean',
        created_by: 'varchar?',
        expires_at: 'bigint',
      },
      { primary: ['hash'], indexes: [['user_id'], ['expires_at']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(runner, 'password_resets', 'totp_factors');
  }
}
