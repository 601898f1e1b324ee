import type { MigrationInterface, QueryRunner } from 'typeorm';
import { createTable, dropTables } from './create-table.js';

export class System1797840000001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await createTable(runner, 'write_lock', { id: 'integer', turn: 'bigint' });
    await createTable(
      runner,
      'changes',
      { seq: 'bigint', at: 'bigint', tags: 'varchar' },
      { primary: ['seq'] },
    );
    await createTable(runner, 'settings', { name: 'varchar', value: 'text' }, { primary: ['name'] });
    await createTable(
      runner,
      'rate_limits',
      { key: 'varchar', points: 'integer', expire: 'bigint?' },
      { primary: ['key'] },
    );
    await createTable(
      runner,
      'audit_events',
      {
        chain: 'varchar',
        seq: 'bigint',
        id: 'varchar',
        at: 'bigint',
        action: 'varchar',
        outcome: 'varchar',
        reason: 'varchar?',
        count: 'bigint',
        actor_id: 'varchar?',
        actor_type: 'varchar',
        actor_name: 'varchar?',
        on_behalf_of_id: 'varchar?',
        on_behalf_of_name: 'varchar?',
        credential_id: 'varchar?',
        target_type: 'varchar?',
        target_id: 'varchar?',
        target_name: 'varchar?',
        changes: 'varchar?',
        ip: 'varchar?',
        request_id: 'varchar?',
        hash: 'varchar',
      },
      {
        primary: ['chain', 'seq'],
        indexes: [
          ['chain', 'at'],
          ['chain', 'action', 'seq'],
          ['chain', 'actor_id', 'seq'],
          ['chain', 'target_id', 'seq'],
          ['chain', 'outcome', 'seq'],
        ],
      },
    );
    await createTable(
      runner,
      'audit_chains',
      {
        chain: 'varchar',
        seq: 'bigint',
        hash: 'varchar',
        pruned_seq: 'bigint',
        pruned_hash: 'varchar',
        mac: 'varchar',
      },
      { primary: ['chain'] },
    );
    await runner.query('INSERT INTO write_lock (id, turn) VALUES (1, 0)');
    await runner.query("INSERT INTO changes (seq, at, tags) VALUES (0, 0, '[]')");
  }

  async down(runner: QueryRunner): Promise<void> {
    await dropTables(
      runner,
      'audit_chains',
      'audit_events',
      'rate_limits',
      'settings',
      'changes',
      'write_lock',
    );
  }
}
