import type { EntityManager } from 'typeorm';
import { INSTANCE_CHAIN } from '../audit/audit-chain.js';
import { AuditVerifier } from '../audit/audit-verifier.js';
import { SECOND } from '../core/clock.js';
import type { Config } from '../core/config/config.js';
import { StartupError } from '../core/config/startup-error.js';
import { sql } from '../core/database/database.js';
import { EXIT } from './exit-codes.js';
import { withExisting } from './existing.js';
import { withServices } from './services.js';

export interface VerifyOptions {
  org?: string;
  head?: string;
}

interface Chain {
  chain: string;
  /** `null` for the instance, and for an organization that was deleted. */
  slug: string | null;
}

/** From every table that knows of one, so that removing a chain's row from one of them does not hide it. */
const allChains = (db: EntityManager): Promise<Chain[]> =>
  sql(
    db,
    `SELECT chain, slug FROM (
       SELECT chain FROM audit_chains UNION SELECT DISTINCT chain FROM audit_events
       UNION SELECT id FROM organizations UNION SELECT '${INSTANCE_CHAIN}'
     ) chains LEFT JOIN organizations ON id = chain ORDER BY COALESCE(slug, ''), chain`,
  );

/** Says at once that a chain has begun, then counts once a second. On standard error, apart from the results. */
function progressOf(label: string): (events: number) => void {
  let due = 0;
  return (events) => {
    if (performance.now() < due) return;
    due = performance.now() + SECOND;
    console.error(`${label}: ${events} events checked`);
  };
}

export async function verifyAudit(config: Config, { org, head }: VerifyOptions): Promise<void> {
  // Without a time limit: finding the chains reads a whole index.
  const all = await withExisting(config, (source) => allChains(source.manager));
  const chains = org ? [all.find(({ chain }) => chain === org) ?? all.find(({ slug }) => slug === org)] : all;
  await withServices(config, async (app) => {
    for (const [index, found] of chains.entries()) {
      if (!found) throw new StartupError(`No organization has the slug or id ${org}.`);
      const name = found.slug ?? found.chain;
      const progress = progressOf(`[${index + 1}/${chains.length}] ${name}`);
      const result = await app.get(AuditVerifier).verify(found.chain, head, progress);
      if (result.valid) {
        console.log(`${name}: valid, ${result.events} events, head ${result.head ?? 'none'}`);
      } else {
        console.log(`${name}: NOT VALID, first bad event ${result.first_bad_seq}`);
        process.exitCode = EXIT.tampered;
      }
    }
  });
}
