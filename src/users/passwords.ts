import { createHmac, randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { Injectable } from '@nestjs/common';
import bcrypt from 'bcrypt';
import pLimit from 'p-limit';
import { Config } from '../core/config/config.js';
import { invalid, Problem } from '../core/errors/problem.js';
import type { SettingsView } from '../settings/settings.dto.js';
import { SettingsService } from '../settings/settings.service.js';

/** Marks a hash of the pre-hashed password. One without it is plain bcrypt, as imported. */
const PREHASHED = 'hmac-sha256:';
const MOST_WAITING = 100;

/** bcrypt ignores everything past 72 bytes. The fixed key keeps leaked plain SHA-256 hashes from being tried. */
const prehash = (password: string): string =>
  createHmac('sha256', 'keyward password').update(password.normalize('NFKC')).digest('base64');

function missingFrom(password: string, rules: SettingsView): string[] {
  const needs: [boolean, string][] = [
    [[...password].length < rules.password_min_length, `${rules.password_min_length} characters or more`],
    [rules.password_require_uppercase && !/\p{Lu}/u.test(password), 'an upper-case letter'],
    [rules.password_require_lowercase && !/\p{Ll}/u.test(password), 'a lower-case letter'],
    [rules.password_require_digit && !/\p{Nd}/u.test(password), 'a digit'],
    [rules.password_require_special && !/[^\p{L}\p{N}]/u.test(password), 'a special character'],
  ];
  return needs.filter(([missing]) => missing).map(([, words]) => words);
}

/** About 130 bits, safe to paste into a shell or JSON, and without characters that look alike. */
export function generatePassword(): string {
  const pick = (letters: string, count: number): string =>
    Array.from({ length: count }, () => letters.charAt(randomInt(letters.length))).join('');
  const [upper, lower, digits] = ['ABCDEFGHJKLMNPQRSTUVWXYZ', 'abcdefghijkmnpqrstuvwxyz', '23456789'];
  const any = upper + lower + digits;
  return `${pick(upper, 1)}${pick(any, 7)}-${pick(lower, 1)}${pick(any, 7)}-${pick(digits, 1)}${pick(any, 7)}`;
}

@Injectable()
export class Passwords {
  /** Leaves a core for decisions, and a thread of Node's pool for everything else. */
  private readonly queue = pLimit(Math.max(1, Math.min(3, availableParallelism() - 1)));
  private readonly decoy: string;

  constructor(
    private readonly config: Config,
    private readonly settings: SettingsService,
  ) {
    this.decoy = bcrypt.genSaltSync(config.bcryptCost) + '.'.repeat(31);
  }

  /** Checks a new password against the rules, and hashes it. Call it before opening a transaction. */
  async accept(password: string, field = 'password'): Promise<string> {
    const missing = missingFrom(password.normalize('NFKC'), await this.settings.current());
    if (missing.length > 0) throw invalid(field, `must have ${missing.join(', ')}`);
    return this.hash(password);
  }

  async hash(password: string): Promise<string> {
    return PREHASHED + (await this.inTurn(() => bcrypt.hash(prehash(password), this.config.bcryptCost)));
  }

  /** Takes as long without a stored hash, or with a cheaper one, so that time does not tell who has an account. */
  verify(password: string, stored: string | null): Promise<boolean> {
    return this.inTurn(async () => {
      // The library knows no `$2y$`, and copies for `$2a$` an overflow at 255 bytes that other systems never had.
      const hash = stored?.replace(PREHASHED, '').replace(/^\$2[ay]\$/, '$2b$') ?? this.decoy;
      const matches = await bcrypt.compare(
        stored?.startsWith(PREHASHED) ? prehash(password) : password,
        hash,
      );
      if (!matches && bcrypt.getRounds(hash) < this.config.bcryptCost)
        await bcrypt.compare(password, this.decoy);
      return matches && stored !== null;
    });
  }

  isOutdated(stored: string): boolean {
    return (
      !stored.startsWith(PREHASHED) ||
      bcrypt.getRounds(stored.slice(PREHASHED.length)) < this.config.bcryptCost
    );
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    if (this.queue.pendingCount < MOST_WAITING) return this.queue(work);
    throw new Problem('unavailable', 'Too many passwords are being checked. Try again shortly.', {
      retryAfterMs: 5000,
    });
  }
}
