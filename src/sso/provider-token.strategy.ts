import { Injectable } from '@nestjs/common';
import { PassportStrategy } from '@nestjs/passport';
import { decodeJwt, jwtVerify } from 'jose';
import CustomStrategy from 'passport-custom';
import { Identities } from '../access/decision/identities.js';
import { Background } from '../core/background.js';
import { Clock, DAY, SECOND } from '../core/clock.js';
import { Database } from '../core/database/database.js';
import { SsoAssignment, SsoIdentity, type SsoProvider, User } from '../core/database/entities/index.js';
import { Problem } from '../core/errors/problem.js';
import { AccessCache, type Fill } from '../core/feed/access-cache.js';
import type { Principal } from '../core/principal.js';
import { lookUp } from './oidc/claims.js';
import { isSubject } from './accounts/profile.js';
import { Discovery } from './oidc/discovery.js';
import { KEYS_KEPT_FOR, SigningKeys } from './oidc/signing-keys.js';
import { isBearerAccessToken } from './oidc/token-kind.js';
import { issuerKey } from './providers/issuer.js';
import { PROVIDERS } from './providers/provider-rows.js';
import { ProvidersService } from './managing/providers.service.js';
import { Strategies } from '../auth/registry/strategies.js';
import { type CredentialStrategy, dead, type Proof } from '../auth/registry/strategy.js';

/** The cache tag of every principal that rests on a provider's signature. */
const SIGNATURES = 'sso-signatures';

/** For `nbf` from a provider whose clock is ahead. Expiry is checked without it, on every use. */
const CLOCK_TOLERANCE_SECONDS = 30;

/** Keyward stores no such token, so the reference holds all that `load` needs. */
type Ref = [providerId: string, audience: string, subject: string, expiresAt: number];

/** A JWT access token from an identity provider, for a user who has signed in through that provider. */
@Injectable()
export class ProviderTokenStrategy
  extends PassportStrategy(CustomStrategy, 'keyward-provider-token')
  implements CredentialStrategy
{
  readonly kind = 'provider_token';
  readonly shape = 'other_jwt';
  readonly callsOut = true;

  constructor(
    private readonly clock: Clock,
    private readonly database: Database,
    private readonly identities: Identities,
    private readonly providers: ProvidersService,
    private readonly discovery: Discovery,
    private readonly keys: SigningKeys,
    strategies: Strategies,
    cache: AccessCache,
    background: Background,
  ) {
    super();
    strategies.add(this);
    // Otherwise a token that is cached would outlive a key that the provider has withdrawn.
    background.every(KEYS_KEPT_FOR, 'Forgetting signatures', () =>
      Promise.resolve(cache.evict([SIGNATURES])),
    );
  }

  async validate({ headers }: { headers: { 'x-api-key': string } }): Promise<Proof> {
    const token = headers['x-api-key'];
    // The unverified claims only choose among providers that an admin set up: nothing in a token is ever fetched.
    const { iss, aud } = decodeJwt(token);
    for (const provider of await this.providers.enabled()) {
      const rules = provider.accessTokens;
      const fits =
        rules &&
        typeof iss === 'string' &&
        issuerKey(iss) === issuerKey(provider.issuer) &&
        [aud].flat().includes(rules.audience);
      if (fits) return this.verified(token, provider, rules);
    }
    throw dead();
  }

  async load(ref: string, fill: Fill): Promise<Principal> {
    const [providerId, audience, subject, expiresAt] = JSON.parse(ref) as Ref;
    fill.dependsOn(PROVIDERS, SIGNATURES);
    const provider = (await this.providers.enabled()).find(({ id }) => id === providerId);
    if (provider?.accessTokens?.audience !== audience) throw dead();
    const db = this.database.read;
    const linked = await db.findOneBy(SsoIdentity, { issuer: issuerKey(provider.issuer), subject });
    // The provider's allowed domains are checked at sign-in, so one through another provider of this issuer is not enough.
    if (!linked || !(await db.existsBy(SsoAssignment, { providerId, userId: linked.userId }))) {
      throw new Problem(
        'invalid_credential',
        'Sign in to Keyward with this provider once, before using its tokens.',
      );
    }
    const user = await db.findOneBy(User, { id: linked.userId });
    if (!user || user.disabled) throw dead();
    const identity = await this.identities.ofUser(user, fill);
    return {
      ...identity,
      limits: { ...identity.limits, expiresAt },
      credential: { kind: this.kind, id: linked.id, ref, validUntil: expiresAt },
    };
  }

  private async verified(
    token: string,
    provider: SsoProvider,
    { audience, algorithms, subject_claim }: NonNullable<SsoProvider['accessTokens']>,
  ): Promise<Proof> {
    const { issuer, jwks_uri } = await this.discovery.of(provider);
    const now = this.clock.now();
    const result = await jwtVerify(token, this.keys.at(jwks_uri), {
      issuer,
      audience,
      algorithms,
      currentDate: new Date(now),
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    }).catch((error: unknown) => {
      throw error instanceof Problem ? error : dead();
    });
    const { exp } = result.payload;
    const subject = lookUp(result.payload, subject_claim);
    if (exp === undefined || !isSubject(subject)) throw dead();
    if (!isBearerAccessToken(result)) {
      throw new Problem(
        'invalid_credential',
        "Send the provider's bearer access token. An ID token is not accepted.",
      );
    }
    // The bound keeps an absurd `exp` within what a date and a column can hold.
    const validUntil = Math.floor(Math.min(exp * SECOND, now + 3650 * DAY));
    return { ref: JSON.stringify([provider.id, audience, subject, validUntil] satisfies Ref), validUntil };
  }
}
