import { fileURLToPath } from 'node:url';
import { POSTGRES } from '../support/storage.js';

/** One folder for each release. Once a release is out, its dumps never change. */
export const DUMPS = fileURLToPath(new URL('../fixtures/dumps/', import.meta.url));

/** Without the extension: `.sql` is the database, and `.json` its `Notes`. */
export const dumpOf = (release: string) => `${DUMPS}${release}/${POSTGRES ? 'postgres' : 'sqlite'}`;

/** What it takes to use a dump, and what it must hold. Its secrets open nothing else. */
export interface Notes {
  takenAt: number;
  settings: Record<string, string>;
  rows: Record<string, number>;
  /** The ids in each list, by path. */
  lists: Record<string, string[]>;
  /** The head of each audit chain. */
  heads: Record<string, string>;
  credentials: Record<string, { secret: string; outcome: string }>;
  decisions: { credential: string; question: object; reason: string }[];
  totp: { seed: string; recoveryCode: string };
  oneUse: { refresh: string; invite: string; reset: string; enrollment: string };
  ssoClientSecret: string;
}
