import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Users1797840000003 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(
      runner,
      'users',
      {
        id: '->subjects',
        username: 'varchar',
        username_key: 'varchar',
        email: 'varchar?',
        email_key: 'varchar?',
        email_verified: 'boolean',
        name: 'varchar?',
        name_key: 'varchar?',
        password_hash: 'varchar?',
        password_version: 'bigint',
        imported_digest: 'varchar?',
        password_generated: 'boolean',
        disabled: 'boolean',
        origin: 'varchar',
        totp_enabled: 'boolean',
        totp_required: 'boolean',
        last_sign_in_at: 'bigint?',
        created_at: 'bigint',
      },
      { unique: [['username_key'], ['email_key']] },
    );
    await createTable(
      runner,
      'sign_in_failures',
      { account: 'varchar', failures: 'bigint', locked_until: 'bigint?', updated_at: 'bigint' },
      { primary: ['account'], indexes: [['locked_until'], ['updated_at']] },
    );
    await createTable(
      runner,
      'sessions',
      {
        id: 'varchar',
        user_id: '->users?',
        org_id: 'varchar?',
        method: 'varchar',
        parent_kind: 'varchar?',
        parent_ref: 'varchar?',
        persistent: 'boolean',
        ip: 'varchar?',
        device: 'varchar?',
        created_at: 'bigint',
        last_used_at: 'bigint?',
        expires_at: 'bigint',
      },
      { indexes: [['user_id', 'id'], ['expires_at']] },
    );
    await createTable(
      runner,
      'refresh_tokens',
      { hash: 'varchar', session_id: '->sessions', replaced_at: 'bigint?' },
      { primary: ['hash'], indexes: [['session_id']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(runner, 'refresh_tokens', 'sessions', 'sign_in_failures', 'users');
  }
}
