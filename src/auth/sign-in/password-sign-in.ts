import { Injectable } from '@nestjs/common';
import { Identities } from '../../access/identities.js';
import type { Origin } from '../../core/audit-entry.js';
import { Database } from '../../core/database/database.js';
import { User } from '../../core/database/entities/index.js';
import type { Transaction } from '../../core/database/transaction.js';
import { UnitOfWork } from '../../core/database/unit-of-work.js';
import { found, Problem } from '../../core/errors/problem.js';
import { Fill } from '../../core/feed/access-cache.js';
import type { Caller } from '../../core/principal.js';
import { Keyring } from '../../core/secrets/keyring.js';
import { fold } from '../../core/text.js';
import { Accounts, findByLogin, userTarget } from '../../users/accounts.js';
import { Lockout } from '../../users/lockout.js';
import { Passwords } from '../../users/passwords.js';
import { RoutePlaces } from '../guards/route-places.js';
import { type OpenedSession, type SessionOptions, SessionsService } from '../sessions/sessions.service.js';
import { LoginLimit } from './login-limit.js';
import type { ChangePassword } from './sign-in.dto.js';

@Injectable()
export class PasswordSignIn {
  constructor(
    private readonly database: Database,
    private readonly unitOfWork: UnitOfWork,
    private readonly keyring: Keyring,
    private readonly identities: Identities,
    private readonly places: RoutePlaces,
    private readonly accounts: Accounts,
    private readonly passwords: Passwords,
    private readonly lockout: Lockout,
    private readonly limit: LoginLimit,
    private readonly sessions: SessionsService,
  ) {}

  async signIn(
    origin: Origin & { ip: string },
    login: string,
    password: string,
    options: SessionOptions,
  ): Promise<OpenedSession> {
    const user = await findByLogin(this.database.read, login);
    try {
      await this.limit.count(origin.ip);
      const account = user?.id ?? this.keyring.mac('unknown-login', fold(login));
      const right = await this.verify(account, user, password);
      const stored = user?.passwordHash;
      const upgraded =
        right && stored && this.passwords.isOutdated(stored) ? await this.passwords.hash(password) : null;
      const opened = await this.settle(origin, account, user, right, async (tx, current) => {
        if (options.orgId)
          await this.places.organization(await this.identities.ofUser(current, new Fill()), options.orgId);
        if (upgraded) await tx.db.update(User, { id: current.id }, { passwordHash: upgraded });
        return this.sessions.openForUser(tx, current, 'password', options);
      });
      if (!opened) throw new Problem('invalid_credential', 'The username or password is wrong.');
      return opened;
    } catch (error) {
      // An unknown name is left out of the log: it is often a password typed into the wrong field.
      const target = user ? userTarget(user) : { type: 'user', id: null, name: null };
      if (error instanceof Problem) error.refusal = { action: 'auth.login', orgId: null, target };
      throw error;
    }
  }

  /** A wrong current password counts as a guess, or a stolen session could try them without end. */
  async change(caller: Caller, body: ChangePassword): Promise<void> {
    const { id, credential } = caller.principal;
    await this.limit.count(caller.ip);
    const user = found(await this.database.read.findOneBy(User, { id }));
    const hash = await this.passwords.accept(body.new_password, 'new_password');
    const right = await this.verify(id, user, body.current_password);
    const changed = await this.settle(caller, id, user, right, async (tx) => {
      await this.accounts.setPassword(tx, id, hash, credential.id);
      tx.audit({ action: 'user.change_password', orgId: null, target: userTarget(user) });
      return true;
    });
    if (changed) return;
    const errors = [{ field: 'current_password', message: 'is wrong' }];
    throw new Problem('invalid_input', 'The current password is wrong.', { errors });
  }

  private async verify(account: string, user: User | null, password: string): Promise<boolean> {
    await this.lockout.assertOpen(this.database.read, account);
    return this.passwords.verify(password, user?.passwordHash ?? null);
  }

  /**
   * Counts the attempt, and does the work if it was right. Guesses that were sent together get here one at a time,
   * so those past the limit are refused whether or not they were right.
   */
  private settle<T>(
    origin: Origin,
    account: string,
    user: User | null,
    right: boolean,
    work: (tx: Transaction, user: User) => Promise<T>,
  ): Promise<T | null> {
    return this.unitOfWork.run(origin, async (tx) => {
      await this.lockout.assertOpen(tx.db, account);
      const current = await tx.db.findOneBy(User, { id: account });
      if (!right || !current || current.disabled) {
        await this.lockout.fail(tx, account, current && userTarget(current));
        return null;
      }
      // The password may have been reset while bcrypt was comparing the old one.
      if (current.passwordVersion !== user?.passwordVersion) return null;
      await this.lockout.clear(tx, account);
      return work(tx, current);
    });
  }
}
