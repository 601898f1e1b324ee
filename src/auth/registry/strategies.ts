import { Injectable } from '@nestjs/common';
import { decodeJwt, type JWTPayload } from 'jose';
import passport from 'passport';
import { Places } from '../../access/decision/places.js';
import { AccessCache, type Fill } from '../../core/feed/access-cache.js';
import { countOnce } from '../../core/feed/principal-size.js';
import type { CredentialKind, Principal } from '../../core/principal.js';
import { isSecret, type Prefix } from '../../core/secrets/secrets.js';
import { JWT_AUDIENCE } from '../../core/secrets/token-signer.js';
import { type CredentialStrategy, dead, type Proof } from './strategy.js';

type Middleware = (request: object, response: object, next: (error?: unknown) => void) => void;

function unverifiedClaims(secret: string): JWTPayload | null {
  try {
    return secret.startsWith('ey') ? decodeJwt(secret) : null;
  } catch {
    return null;
  }
}

/** The strategies of one application. Each adds itself. */
@Injectable()
export class Strategies {
  private readonly byKind = new Map<string, CredentialStrategy>();
  private readonly byPrefix = new Map<Prefix, CredentialStrategy>();
  private readonly others = new Map<'other_jwt' | 'other_secret', CredentialStrategy>();

  constructor(
    private readonly cache: AccessCache,
    private readonly places: Places,
  ) {}

  add(strategy: CredentialStrategy): void {
    const { kind, shape } = strategy;
    this.byKind.set(kind, strategy);
    if (typeof shape === 'object') this.byPrefix.set(shape.prefix, strategy);
    else if (shape !== 'own_jwt') this.others.set(shape, strategy);
  }

  of(kind: string): CredentialStrategy {
    const strategy = this.byKind.get(kind);
    if (!strategy) throw dead();
    return strategy;
  }

  callsOut(kind: string): boolean {
    return this.byKind.get(kind)?.callsOut === true;
  }

  /** The credentials of a deleted organization are dead before their rows are gone. */
  async load(
    strategy: CredentialStrategy,
    { ref, claims }: Pick<Proof, 'ref' | 'claims'>,
    fill: Fill,
  ): Promise<Principal> {
    const principal = await strategy.load(ref, fill, claims);
    const { orgId } = principal.limits;
    fill.dependsOn(orgId);
    if (orgId !== null && !(await this.places.organization(orgId))) throw dead();
    return principal;
  }

  /** For a credential that came from another one: the parent as it is now, or a refusal if it has ended. */
  loadParent(kind: CredentialKind, ref: string, fill: Fill): Promise<Principal> {
    return this.load(this.of(kind), { ref }, fill);
  }

  /** The same from the cache, for a key: all its sessions share one copy. */
  async loadKey(kind: CredentialKind, ref: string, fill: Fill): Promise<Principal> {
    return this.cache.part(fill, `${kind}:${ref}`, async (own) =>
      countOnce(own, await this.loadParent(kind, ref, own)),
    );
  }

  /** Has Passport verify a secret. Its strategies read requests, and a secret may come from a body or a cookie. */
  verify(secret: string): Promise<{ strategy: CredentialStrategy; proof: Proof }> {
    return new Promise((resolve, reject) => {
      const strategy = this.byShape(secret);
      if (!strategy) throw dead();
      const done = (error?: unknown, proof?: unknown): void => {
        if (proof) resolve({ strategy, proof: proof as Proof });
        else reject(error instanceof Error ? error : dead());
      };
      const request = { headers: { 'x-api-key': secret } };
      // Passport writes its callbacks onto a strategy that it is handed. Shared, one request's proof would go to another.
      const attempt = Object.create(strategy) as CredentialStrategy;
      (passport.authenticate(attempt, { session: false }, done) as Middleware)(request, {}, done);
    });
  }

  private byShape(secret: string): CredentialStrategy | undefined {
    for (const [prefix, strategy] of this.byPrefix) if (isSecret(prefix, secret)) return strategy;
    const claims = unverifiedClaims(secret);
    if (!claims) return this.others.get('other_secret');
    if (claims.aud !== JWT_AUDIENCE || typeof claims.kind !== 'string') return this.others.get('other_jwt');
    const named = this.byKind.get(claims.kind);
    return named?.shape === 'own_jwt' ? named : undefined;
  }
}
