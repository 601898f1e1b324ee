import { randomBytes } from 'node:crypto';
import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Config } from '../config/config.js';
import { StartupError } from '../config/startup-error.js';

export const secretFile = (config: Config): string => join(config.dataDir, 'secret');

function readOrMake(config: Config, file: string): string {
  if (!existsSync(file)) {
    mkdirSync(config.dataDir, { recursive: true, mode: 0o700 });
    // Linked into place, so that instances which start together agree on one whole file.
    const draft = `${file}.${randomBytes(6).toString('hex')}`;
    writeFileSync(draft, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600, flush: true });
    try {
      linkSync(draft, file);
    } catch (error) {
      if (!existsSync(file)) throw error;
    } finally {
      rmSync(draft);
    }
  }
  return readFileSync(file, 'utf8').trim();
}

/** `KEYWARD_SECRET`, or the data directory's secret, which the first start makes. */
export function masterSecret(config: Config): string {
  if (config.secret) return config.secret;
  const file = secretFile(config);
  let secret: string;
  try {
    secret = readOrMake(config, file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new StartupError(
      `Cannot keep the secret in KEYWARD_DATA_DIR (${code}). Correct it, or set KEYWARD_SECRET.`,
    );
  }
  if (secret.length < 32) throw new StartupError(`${file} is damaged. Restore it, or set KEYWARD_SECRET.`);
  return secret;
}
