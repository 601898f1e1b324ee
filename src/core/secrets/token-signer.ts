import { createSecretKey, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { type JWTPayload, SignJWT } from 'jose';
import { Clock, SECOND } from '../clock.js';
import { Config } from '../config/config.js';
import { newId } from '../ids.js';
import type { CredentialKind } from '../principal.js';
import { Keyring } from './keyring.js';

export const JWT_ALGORITHM = 'HS256';
export const JWT_AUDIENCE = 'keyward';

export interface SignedToken {
  token: string;
  /** The `exp` claim, which has whole seconds. */
  expiresAt: number;
}

const withoutPort = (url: string): string => url.replace(/:\d+$/, '');

/** Signs every JWT that Keyward issues. The `kind` claim keeps one kind from passing as another. */
@Injectable()
export class TokenSigner {
  /** A key object, since `passport-jwt` is several times slower with a string. */
  readonly key: KeyObject;
  readonly issuer: string;

  constructor(
    private readonly config: Config,
    keyring: Keyring,
    private readonly clock: Clock,
  ) {
    this.key = config.jwtSecret ? createSecretKey(config.jwtSecret, 'utf8') : keyring.key('jwt');
    this.issuer = config.publicUrl;
  }

  /** Until a public URL is set, the port does not count, so that moving to another one ends no token. */
  isOwnIssuer(issuer: unknown): boolean {
    if (this.config.publicUrlIsSet || typeof issuer !== 'string') return issuer === this.issuer;
    return withoutPort(issuer) === withoutPort(this.issuer);
  }

  async sign(
    kind: CredentialKind,
    claims: JWTPayload & { sub: string },
    until: number,
  ): Promise<SignedToken> {
    const exp = Math.floor(until / SECOND);
    const token = await new SignJWT({ jti: newId(), ...claims, kind })
      .setProtectedHeader({ alg: JWT_ALGORITHM, typ: 'JWT' })
      .setIssuer(this.issuer)
      .setAudience(JWT_AUDIENCE)
      .setIssuedAt(Math.floor(this.clock.now() / SECOND))
      .setExpirationTime(exp)
      .sign(this.key);
    return { token, expiresAt: exp * SECOND };
  }
}
