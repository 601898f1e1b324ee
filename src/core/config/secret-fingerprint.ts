import type { EntityManager } from 'typeorm';
import { StoredSetting } from '../database/entities/index.js';
import type { Transaction } from '../database/transaction.js';
import { Keyring } from '../secrets/keyring.js';
import { secretFile } from '../secrets/master-secret.js';
import type { Config } from './config.js';
import { StartupError } from './startup-error.js';

const NAME = 'secret-fingerprint';

const fingerprint = (config: Config): { mac: string } => ({
  mac: new Keyring(config).mac('fingerprint', NAME),
});

/**
 * False if the database knows no secret yet. Throws if it knows another one, with which the audit log would not
 * verify and stored secrets would not open.
 */
export async function matchesSecret(db: EntityManager, config: Config): Promise<boolean> {
  const stored = await db.findOneBy(StoredSetting, { name: NAME });
  if (!stored) return false;
  if ((stored.value as { mac?: string }).mac === fingerprint(config).mac) return true;
  const source = config.secret ? 'KEYWARD_SECRET' : `The secret in ${secretFile(config)}`;
  throw new StartupError(
    `${source} does not match this database. Set KEYWARD_SECRET to the one that it was made with.`,
  );
}

/** Ties a new database to the master secret, and holds any other to it. */
export async function bindToSecret(tx: Transaction, config: Config): Promise<void> {
  if (!(await matchesSecret(tx.db, config)))
    await tx.db.insert(StoredSetting, { name: NAME, value: fingerprint(config) });
}
