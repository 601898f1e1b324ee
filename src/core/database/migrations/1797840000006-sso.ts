import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Sso1797840000006 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(
      runner,
      'sso_providers',
      {
        id: 'varchar',
        slug: 'varchar',
        name: 'varchar',
        name_key: 'varchar',
        enabled: 'boolean',
        issuer: 'varchar',
        client_id: 'varchar',
        sealed_secret: 'varchar?',
        client_auth: 'varchar',
        scopes: 'text',
        use_userinfo: 'boolean',
        create_accounts: 'boolean',
        allowed_domains: 'text',
        trust_email: 'boolean',
        groups_claim: 'varchar',
        absent_claim: 'varchar',
        access_tokens: 'text?',
        created_at: 'bigint',
      },
      { unique: [['slug']] },
    );
    await createTable(
      runner,
      'sso_mappings',
      {
        id: 'varchar',
        provider_id: '->sso_providers',
        claim: 'varchar?',
        value: 'varchar?',
        role_id: '->roles',
        org_id: '->organizations?',
        team_id: '->teams?',
      },
      { indexes: [['provider_id'], ['org_id'], ['team_id']] },
    );
    await createTable(
      runner,
      'sso_identities',
      {
        id: 'varchar',
        user_id: '->users',
        issuer: 'varchar',
        subject: 'varchar',
        provider_id: 'varchar',
        made_account: 'boolean',
        created_at: 'bigint',
        last_sign_in_at: 'bigint',
      },
      {
        unique: [
          ['issuer', 'subject'],
          ['user_id', 'issuer'],
        ],
      },
    );
    await createTable(
      runner,
      'sso_assignments',
      { provider_id: '->sso_providers', user_id: '->users', assigned: 'text' },
      { primary: ['provider_id', 'user_id'], indexes: [['user_id']] },
    );
    await createTable(
      runner,
      'sso_attempts',
      {
        state_hash: 'varchar',
        provider_id: '->sso_providers',
        session_id: '->sessions?',
        return_to: 'varchar',
        persistent: 'boolean',
        expires_at: 'bigint',
      },
      { primary: ['state_hash'], indexes: [['expires_at'], ['session_id']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(
      runner,
      'sso_attempts',
      'sso_assignments',
      'sso_identities',
      'sso_mappings',
      'sso_providers',
    );
  }
}
