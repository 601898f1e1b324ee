import { Injectable } from '@nestjs/common';
import { type EntityManager, Not } from 'typeorm';
import { JUST_NOW } from '../../access/grants/temporary-power.js';
import { created } from '../../core/audit-entry.js';
import { Clock, MINUTE } from '../../core/clock.js';
import { Database } from '../../core/database/database.js';
import { Passkey, Session, User } from '../../core/database/entities/index.js';
import { Events } from '../../core/database/events.js';
import { paginate } from '../../core/database/paginate.js';
import { asTyped } from '../../core/database/search.js';
import type { Transaction } from '../../core/database/transaction.js';
import { found, invalid, Problem, taken } from '../../core/errors/problem.js';
import { type ListQuery, mapPage, type Page } from '../../core/http/lists.js';
import { newId } from '../../core/ids.js';
import type { Caller } from '../../core/principal.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import { Accounts, assertNoTakeover, PASSWORD_RESET, RECOVERED } from '../../users/accounts.js';
import { signsInHere } from '../own-accounts.js';
import { Ceremonies } from './ceremonies.js';
import { Challenges } from './challenges.js';
import { auditPasskey, passkeyView, removePasskeys } from './passkey-rows.js';
import type { AddPasskey, PasskeyOptions, PasskeyView } from './passkeys.dto.js';
import { assertUsable } from './relying-party.js';
import { RequiredPasskeys } from './required-passkeys.js';

const MOST_PASSKEYS = 20;
/** A passkey outlasts a new password, so a session that was left open must not be enough to add one. */
const RECENT = 10 * MINUTE;

@Injectable()
export class PasskeysService {
  constructor(
    private readonly clock: Clock,
    private readonly database: Database,
    private readonly unitOfWork: UnitOfWork,
    private readonly accounts: Accounts,
    private readonly ceremonies: Ceremonies,
    private readonly challenges: Challenges,
    private readonly required: RequiredPasskeys,
    events: Events,
  ) {
    // Whoever had the account before it was recovered may have added one of their own.
    const removeAll = async (tx: Transaction, { userId }: { userId: string }): Promise<void> => {
      await removePasskeys(tx, found(await tx.db.findOneBy(User, { id: userId })));
    };
    events.on(RECOVERED, removeAll);
    events.on(PASSWORD_RESET, removeAll);
  }

  async list(userId: string, query: ListQuery): Promise<Page<PasskeyView>> {
    const db = this.database.read;
    found(await db.findOneBy(User, { id: userId }));
    const page = await paginate(db.createQueryBuilder(Passkey, 'passkey').where({ userId }), query, {
      by: 'passkey.id',
      search: [asTyped('passkey.name')],
    });
    return mapPage(page, passkeyView);
  }

  async options(caller: Caller): Promise<PasskeyOptions> {
    assertUsable(this.ceremonies.party);
    const db = this.database.read;
    const { user, held } = await this.whoMayAdd(db, caller);
    const session = await db.findOneBy(Session, { id: caller.principal.credential.id });
    // A provider may answer from a session of its own, so only its word dates a single sign-on.
    const signedInAt = session?.method === 'sso' ? session.authenticatedAt : session?.createdAt;
    if (!session || !signedInAt || this.clock.hasPassed(signedInAt + RECENT))
      throw new Problem('recent_sign_in_required');
    return { options: await this.ceremonies.creationOptions(user, session.id, held) };
  }

  /** The challenge is the proof of a recent sign-in: no other session can answer it. */
  async add(caller: Caller, { name, credential }: AddPasskey): Promise<PasskeyView> {
    const sessionId = caller.principal.credential.id;
    const { challenge, ...made } = await this.ceremonies.verifyRegistration(credential, sessionId);
    return this.unitOfWork.run(caller, async (tx) => {
      const { user } = await this.whoMayAdd(tx.db, caller);
      if (!(await this.challenges.spend(tx, challenge)))
        throw invalid('credential', 'answers options that have been used');
      if (await tx.db.existsBy(Passkey, { credentialId: made.credentialId })) throw taken('credential');
      const passkey = { id: newId(), userId: user.id, name, ...made, createdAt: tx.now, lastUsedAt: null };
      await tx.db.insert(Passkey, passkey);
      // This session has now shown both factors. The user's others have not, and stay as they are.
      if (caller.principal.credential.mustEnrollTotp) {
        await tx.db.update(Session, { id: sessionId }, { method: 'passkey' });
        tx.touch(sessionId);
      }
      const view = passkeyView(passkey);
      auditPasskey(tx, 'add', user, created(view));
      return view;
    });
  }

  rename(caller: Caller, id: string, name: string): Promise<PasskeyView> {
    return this.unitOfWork.run(caller, async (tx) => {
      const user = found(await tx.db.findOneBy(User, { id: caller.principal.id }));
      const passkey = found(await tx.db.findOneBy(Passkey, { id, userId: user.id }));
      await tx.db.update(Passkey, { id }, { name });
      auditPasskey(tx, 'rename', user, { before: { id, name: passkey.name }, after: { id, name } });
      return passkeyView({ ...passkey, name });
    });
  }

  /** A lost device may still be signed in, so the user's other sessions from passkeys end too. */
  remove(caller: Caller, userId: string, id: string): Promise<void> {
    const { principal } = caller;
    // Taking the last one away lets the password enroll another, which a token must not do for its owner.
    assertNoTakeover(principal, userId);
    return this.unitOfWork.run(caller, async (tx) => {
      const user = await this.accounts.manageable(
        tx,
        caller,
        userId,
        principal.id === userId ? JUST_NOW : null,
      );
      if ((await removePasskeys(tx, user, { id })) === 0) throw new Problem('not_found');
      await tx.db.delete(Session, { userId, method: 'passkey', id: Not(principal.credential.id) });
      // The one that stays is held to `totp_required` from now on, even where TOTP meets it for the moment.
      // Otherwise adding and removing a passkey would get a password past the requirement.
      if (!(await this.required.hasOne(tx.db, user)))
        await tx.db.update(Session, { userId, method: 'passkey' }, { method: 'password' });
      tx.touch(userId);
    });
  }

  private async whoMayAdd(
    db: EntityManager,
    { principal }: Caller,
  ): Promise<{ user: User; held: Passkey[] }> {
    const user = found(await db.findOneBy(User, { id: principal.id }));
    if (!signsInHere(user))
      throw new Problem(
        'forbidden',
        'This account signs in through its identity provider. Add a passkey there.',
      );
    if (principal.credential.mustEnrollTotp) await this.required.assertPasswordWillDo(db, user);
    const held = await db.findBy(Passkey, { userId: user.id });
    if (held.length >= MOST_PASSKEYS)
      throw new Problem('conflict', `An account has ${MOST_PASSKEYS} passkeys at most. Remove one first.`);
    return { user, held };
  }
}
