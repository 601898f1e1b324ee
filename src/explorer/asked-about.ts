import { Injectable } from '@nestjs/common';
import { belongsTo } from '../access/decision/decide.js';
import { Identities } from '../access/decision/identities.js';
import { Authenticator } from '../auth/authenticator.js';
import { Strategies } from '../auth/registry/strategies.js';
import { Database } from '../core/database/database.js';
import { ApiKey, MintedToken, PersonalToken, StaticKey } from '../core/database/entities/index.js';
import { unlessRefused } from '../core/errors/problem.js';
import { Fill } from '../core/feed/access-cache.js';
import type { CredentialKind, Identity } from '../core/principal.js';

export interface Asked {
  identity: Identity;
  /** False for a disabled user, and for an agent that is pending or stopped. */
  active: boolean;
  /** Set where it is judged as this API key, which can be changed. */
  key?: ApiKey;
}

interface Stored {
  kind: CredentialKind;
  ref: string;
  orgId: string | null;
  key?: ApiKey;
}

/** Finds whom a question is about by id alone: nobody has a key's secret at hand when asking why it was refused. */
@Injectable()
export class AskedAbout {
  constructor(
    private readonly database: Database,
    private readonly identities: Identities,
    private readonly strategies: Strategies,
    private readonly authenticator: Authenticator,
  ) {}

  /** `ended` is a key or token of the organization that no longer works. Another tenant's is as good as missing. */
  async find(
    orgId: string | null,
    subjectId: string,
    credentialId?: string,
  ): Promise<Asked | 'ended' | null> {
    const isInSight = (identity: Identity): boolean => orgId === null || belongsTo(identity, orgId);
    const named = await this.identities.ofSubject(subjectId);
    const subject = named && isInSight(named.identity) ? named : null;
    const stored = await this.stored(credentialId ?? subjectId);
    const holder =
      stored &&
      (await unlessRefused(async () =>
        this.authenticator.unexpired(await this.strategies.loadParent(stored.kind, stored.ref, new Fill())),
      ));
    if (subject && holder?.id !== subjectId) return subject;
    if (holder && isInSight(holder)) return { identity: holder, active: true, key: stored.key };
    // The subject's own token, but for another organization.
    if (subject) return null;
    if (stored && !holder && (orgId === null || stored.orgId === orgId)) return 'ended';
    // A key's session has an id of its own.
    return credentialId ? this.find(orgId, subjectId) : null;
  }

  private async stored(id: string): Promise<Stored | null> {
    const db = this.database.read;
    const key = await db.findOneBy(ApiKey, { id });
    if (key) return { kind: 'api_key', ref: key.hash, orgId: key.orgId, key };
    const minted = await db.findOneBy(MintedToken, { id });
    if (minted) return { kind: 'minted_token', ref: id, orgId: minted.orgId };
    const personal = await db.findOneBy(PersonalToken, { id });
    if (personal) return { kind: 'personal_token', ref: personal.hash, orgId: personal.orgId };
    const fixed = await db.findOneBy(StaticKey, { id });
    return fixed && { kind: 'static_key', ref: fixed.mark, orgId: fixed.orgId };
  }
}
