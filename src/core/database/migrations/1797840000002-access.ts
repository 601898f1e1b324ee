import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class Access1797840000002 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(
      runner,
      'organizations',
      { id: 'varchar', slug: 'varchar', name: 'varchar', name_key: 'varchar', created_at: 'bigint' },
      { unique: [['slug']] },
    );
    await createTable(
      runner,
      'projects',
      {
        id: 'varchar',
        org_id: '->organizations',
        name: 'varchar',
        name_key: 'varchar',
        description: 'varchar?',
        created_at: 'bigint',
      },
      { unique: [['org_id', 'name_key']] },
    );
    await createTable(
      runner,
      'catalog_entries',
      {
        id: 'varchar',
        org_id: '->organizations',
        type: 'varchar',
        name: 'varchar',
        name_key: 'varchar',
        resource: 'varchar',
        description: 'varchar?',
        metadata: 'text',
        created_at: 'bigint',
      },
      { unique: [['org_id', 'resource']], indexes: [['org_id', 'type', 'resource']] },
    );
    await createTable(
      runner,
      'project_entries',
      { entry_id: '->catalog_entries', project_id: '->projects' },
      { primary: ['entry_id', 'project_id'], indexes: [['project_id', 'entry_id']] },
    );
    await createTable(
      runner,
      'subjects',
      { id: 'varchar', type: 'varchar', org_id: '->organizations?', name: 'varchar', name_key: 'varchar' },
      {
        indexes: [
          ['org_id', 'type', 'name_key', 'id'],
          ['name_key', 'id'],
        ],
      },
    );
    await createTable(
      runner,
      'permissions',
      { name: 'varchar', description: 'varchar?', granted_to: 'text', source: 'varchar' },
      { primary: ['name'] },
    );
    await createTable(
      runner,
      'roles',
      {
        id: 'varchar',
        org_id: '->organizations?',
        name: 'varchar',
        name_key: 'varchar',
        description: 'varchar?',
        permissions: 'text',
        built_in: 'boolean',
        source: 'varchar',
        created_at: 'bigint',
      },
      { indexes: [['name_key'], ['org_id']] },
    );
    await createTable(
      runner,
      'grants',
      {
        id: 'varchar',
        subject_id: '->subjects',
        role_id: '->roles',
        place: 'varchar',
        place_id: 'varchar',
        org_id: '->organizations?',
        project_id: '->projects?',
        entry_id: '->catalog_entries?',
        source: 'varchar',
        created_at: 'bigint',
      },
      {
        unique: [['subject_id', 'place_id', 'role_id', 'source']],
        indexes: [
          ['place_id', 'subject_id'],
          ['role_id', 'place_id'],
          ['org_id'],
          ['project_id'],
          ['entry_id'],
        ],
      },
    );
    await createTable(
      runner,
      'teams',
      {
        id: '->subjects',
        org_id: '->organizations',
        name: 'varchar',
        name_key: 'varchar',
        created_at: 'bigint',
      },
      { unique: [['org_id', 'name_key']] },
    );
    await createTable(
      runner,
      'team_members',
      { team_id: '->teams', member_id: '->subjects', source: 'varchar', created_at: 'bigint' },
      { primary: ['team_id', 'member_id', 'source'], indexes: [['member_id', 'team_id']] },
    );
    await createTable(
      runner,
      'team_closure',
      { descendant_id: '->teams', ancestor_id: '->teams', depth: 'bigint' },
      { primary: ['descendant_id', 'ancestor_id'], indexes: [['ancestor_id', 'descendant_id']] },
    );
    await createTable(
      runner,
      'invites',
      {
        id: 'varchar',
        org_id: '->organizations',
        email: 'varchar',
        email_key: 'varchar',
        role_id: '->roles',
        hash: 'varchar',
        mailed: 'boolean',
        created_by: 'varchar',
        created_at: 'bigint',
        expires_at: 'bigint',
      },
      { unique: [['hash']], indexes: [['org_id', 'id']] },
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(
      runner,
      'invites',
      'team_closure',
      'team_members',
      'teams',
      'grants',
      'roles',
      'permissions',
      'subjects',
      'project_entries',
      'catalog_entries',
      'projects',
      'organizations',
    );
  }
}
