import { PassportStrategy } from '@nestjs/passport';
import type { JWTPayload } from 'jose';
import type { Strategy } from 'passport';
import { HeaderAPIKeyStrategy } from 'passport-headerapikey';
import { ExtractJwt, Strategy as JwtStrategy } from 'passport-jwt';
import type { Origin } from '../../core/audit-entry.js';
import { SECOND } from '../../core/clock.js';
import { Problem, type RefusalContext } from '../../core/errors/problem.js';
import type { Fill } from '../../core/feed/access-cache.js';
import type { Credential, CredentialKind, Principal } from '../../core/principal.js';
import { hashSecret, type Prefix } from '../../core/secrets/secrets.js';
import { JWT_ALGORITHM, JWT_AUDIENCE, type TokenSigner } from '../../core/secrets/token-signer.js';

/** What a secret proves by itself, before any state is read. */
export interface Proof {
  /** What `load` finds the credential by. */
  ref: string;
  /** A token's own expiry. */
  validUntil: number | null;
  claims?: JWTPayload;
}

/** It has no principal where the credential is suspended, and is being ended by its holder. */
export type Revoker = Origin & { principal: Principal | null };

/**
 * How a secret is known to be of one scheme: by its prefix, as a JWT of Keyward's that names the kind, or as any other
 * JWT or any other text. It picks the one strategy that is tried, and proves nothing.
 */
export type Shape = { prefix: Prefix } | 'own_jwt' | 'other_jwt' | 'other_secret';

/**
 * One scheme. Passport verifies the secret, which it is handed as `X-API-Key` wherever it came from, and `validate`
 * turns it into a `Proof`. `load` turns that into a principal, from current state.
 */
export interface CredentialStrategy extends Strategy {
  readonly kind: CredentialKind;
  readonly shape: Shape;
  /** It can be traded for a session. A token that could would outlive its own expiry there. */
  readonly opensSessions?: boolean;
  /** It stands in for a session. A key is not ended by logging out. */
  readonly endsAtLogout?: boolean;
  /** Verifying it may call another server. */
  readonly callsOut?: boolean;
  /** Throws if the credential has ended. It must name on `fill` everything whose change would alter the result. */
  load(ref: string, fill: Fill, claims?: JWTPayload): Promise<Principal>;
  /** Ends the credential. A static key or a provider's token cannot be ended here. */
  revoke?(origin: Revoker, credential: Pick<Credential, 'ref'>): Promise<void>;
}

/** Every dead credential gives the client the same answer. Only the audit log learns which it was. */
export const dead = (refusal?: RefusalContext): Problem =>
  new Problem('invalid_credential', undefined, { refusal });

/** For a secret that is looked up by its hash. */
export abstract class SecretStrategy extends PassportStrategy(HeaderAPIKeyStrategy, 'keyward-secret') {
  constructor() {
    super({ header: 'x-api-key', prefix: '' }, false);
  }

  validate(secret: string): Proof {
    return { ref: hashSecret(secret), validUntil: null };
  }
}

/** For a JWT that Keyward signed. `refClaim` is the claim that `load` is given. */
export abstract class TokenStrategy extends PassportStrategy(JwtStrategy, 'keyward-token') {
  abstract readonly kind: CredentialKind;
  readonly shape = 'own_jwt';

  constructor(
    private readonly issuing: TokenSigner,
    private readonly refClaim = 'jti',
  ) {
    super({
      // The extractor for `Authorization` would stop at a space, and pass a token with anything after it.
      jwtFromRequest: ExtractJwt.fromHeader('x-api-key'),
      secretOrKeyProvider: (_request, token: string, done) => {
        let key;
        try {
          key = issuing.keyFor(token);
        } catch (error) {
          return done(error);
        }
        // jsonwebtoken takes a key object, though the types of passport-jwt do not say so.
        done(null, key as unknown as Buffer);
      },
      algorithms: [JWT_ALGORITHM],
      audience: JWT_AUDIENCE,
      // The principal is cached, so its expiry is checked on every use instead.
      ignoreExpiration: true,
    });
  }

  validate(claims: JWTPayload): Proof {
    const ref = claims[this.refClaim];
    if (!this.issuing.isOwnIssuer(claims.iss)) throw dead();
    if (claims.kind !== this.kind || typeof ref !== 'string' || claims.exp === undefined) throw dead();
    return { ref, validUntil: claims.exp * SECOND, claims };
  }
}
