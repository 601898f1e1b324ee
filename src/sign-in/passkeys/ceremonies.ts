import { Injectable } from '@nestjs/common';
import type * as WebAuthn from '@simplewebauthn/server';
import { Config } from '../../core/config/config.js';
import type { Passkey, SpentChallenge, User } from '../../core/database/entities/index.js';
import { invalid, Problem } from '../../core/errors/problem.js';
import { CHALLENGE_LASTS, Challenges } from './challenges.js';
import type { Assertion, Registration } from './passkeys.dto.js';
import { assertUsable, relyingParty, type RelyingParty } from './relying-party.js';

/** Loaded on first use. */
const library = (): Promise<typeof WebAuthn> => import('@simplewebauthn/server');

/** Ed25519, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
/** The COSE labels that hold bytes, by the type of key: OKP, EC2 and RSA. */
const BYTE_LABELS = new Map<unknown, number[]>([
  [1, [-2]],
  [2, [-2, -3]],
  [3, [-1, -2]],
]);
const TRANSPORTS = ['ble', 'hybrid', 'internal', 'nfc', 'smart-card', 'usb'] as const;

const SIGNING_IN = 'sign in';
const addingIn = (sessionId: string): string => `add ${sessionId}`;

type Made = Pick<Passkey, 'host' | 'credentialId' | 'publicKey' | 'counter' | 'transports' | 'synced'>;
type Proven<T> = T & { challenge: SpentChallenge };

interface Expectations {
  challenge: SpentChallenge;
  checks: {
    expectedChallenge: string;
    expectedOrigin: string;
    expectedRPID: string;
    requireUserVerification: true;
  };
}

const envelope = (id: string): Omit<WebAuthn.AuthenticationResponseJSON, 'response'> => ({
  id,
  rawId: id,
  type: 'public-key',
  clientExtensionResults: {},
});

const knownTransports = (names: string[] = []): (typeof TRANSPORTS)[number][] =>
  TRANSPORTS.filter((each) => names.includes(each));

export const wrongPasskey = (): Problem =>
  new Problem('invalid_credential', 'This passkey is not known here, or took too long. Try again.');

/**
 * Drops the maker's statement, as a browser does when none is asked for. Keyward trusts no maker, and to check one the
 * library would fetch the revocation lists that the caller's own certificates name.
 */
async function withoutStatement(encoded: string): Promise<string> {
  const { decodeAttestationObject, isoBase64URL, isoCBOR } = await import('@simplewebauthn/server/helpers');
  const authData = decodeAttestationObject(isoBase64URL.toBuffer(encoded)).get('authData');
  const bare = new Map<string, string | Uint8Array | Map<string, string>>([
    ['fmt', 'none'],
    ['attStmt', new Map()],
    ['authData', authData],
  ]);
  return isoBase64URL.fromBuffer(isoCBOR.encode(bare));
}

/** The library stores any key, and at sign-in takes a number in place of its bytes for how many to allocate. */
async function isWellFormed(publicKey: Uint8Array<ArrayBuffer>): Promise<boolean> {
  const { isoCBOR } = await import('@simplewebauthn/server/helpers');
  const key = isoCBOR.decodeFirst<Map<number, unknown>>(publicKey);
  return BYTE_LABELS.get(key.get(1))?.every((label) => key.get(label) instanceof Uint8Array) ?? false;
}

/** Both WebAuthn ceremonies. Each demands a PIN or biometric, which is what makes a passkey two factors. */
@Injectable()
export class Ceremonies {
  readonly party: RelyingParty;

  constructor(
    config: Config,
    private readonly challenges: Challenges,
  ) {
    this.party = relyingParty(config);
  }

  async creationOptions(user: User, sessionId: string, held: Passkey[]): Promise<object> {
    return (await library()).generateRegistrationOptions({
      rpName: 'Keyward',
      rpID: this.party.host,
      userID: new TextEncoder().encode(user.id),
      userName: user.username,
      userDisplayName: user.name ?? user.username,
      challenge: this.challenges.make(addingIn(sessionId)),
      timeout: CHALLENGE_LASTS,
      supportedAlgorithmIDs: ALGORITHMS,
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
      excludeCredentials: held.map((each) => ({
        id: each.credentialId,
        transports: knownTransports(each.transports),
      })),
    });
  }

  async requestOptions(): Promise<object> {
    assertUsable(this.party);
    return (await library()).generateAuthenticationOptions({
      rpID: this.party.host,
      challenge: this.challenges.make(SIGNING_IN),
      timeout: CHALLENGE_LASTS,
      userVerification: 'required',
    });
  }

  async verifyRegistration({ id, response }: Registration, sessionId: string): Promise<Proven<Made>> {
    assertUsable(this.party);
    const { verifyRegistrationResponse } = await library();
    const { clientDataJSON } = response;
    const expected = await this.expectations(addingIn(sessionId), clientDataJSON);
    if (!expected)
      throw invalid('credential', 'does not answer options that this session got in the last 5 minutes');
    const { registrationInfo: made } = await withoutStatement(response.attestationObject)
      .then((attestationObject) =>
        verifyRegistrationResponse({
          ...expected.checks,
          response: { ...envelope(id), response: { clientDataJSON, attestationObject } },
          supportedAlgorithmIDs: ALGORITHMS,
        }),
      )
      .catch(() => ({ registrationInfo: undefined }));
    if (made?.credential.id !== id)
      throw invalid('credential', `must be made at ${this.party.origin}, with a PIN or biometric`);
    if (!(await isWellFormed(made.credential.publicKey)))
      throw invalid('credential', 'has a malformed public key');
    return {
      challenge: expected.challenge,
      host: this.party.host,
      credentialId: id,
      publicKey: Buffer.from(made.credential.publicKey).toString('base64url'),
      counter: made.credential.counter,
      transports: knownTransports(response.transports),
      synced: made.credentialBackedUp,
    };
  }

  async verifyAssertion(
    { id, response }: Assertion,
    passkey: Passkey,
  ): Promise<Proven<Pick<Passkey, 'counter' | 'synced'>>> {
    const { verifyAuthenticationResponse } = await library();
    const expected = await this.expectations(SIGNING_IN, response.clientDataJSON);
    // The library does not look at whose the authenticator takes it to be.
    if (!expected || Buffer.from(response.userHandle, 'base64url').toString() !== passkey.userId)
      throw wrongPasskey();
    const publicKey = new Uint8Array(Buffer.from(passkey.publicKey, 'base64url'));
    if (!(await isWellFormed(publicKey))) throw wrongPasskey();
    const result = await verifyAuthenticationResponse({
      ...expected.checks,
      response: { ...envelope(id), response },
      credential: { id, publicKey, counter: passkey.counter },
    }).catch(() => null);
    if (!result?.verified) throw wrongPasskey();
    const { newCounter, credentialBackedUp } = result.authenticationInfo;
    return { challenge: expected.challenge, counter: newCounter, synced: credentialBackedUp };
  }

  /** `null` unless the browser answered a live challenge for this purpose, on a page that was in no other site's frame. */
  private async expectations(purpose: string, clientDataJSON: string): Promise<Expectations | null> {
    const { decodeClientDataJSON } = await import('@simplewebauthn/server/helpers');
    try {
      const { challenge: expectedChallenge, crossOrigin } = decodeClientDataJSON(clientDataJSON);
      // It is the caller's JSON, and `Buffer.from` would allocate whatever `length` an object names.
      if (crossOrigin || typeof expectedChallenge !== 'string') return null;
      const challenge = this.challenges.read(purpose, expectedChallenge);
      if (!challenge) return null;
      const { origin: expectedOrigin, host: expectedRPID } = this.party;
      const checks = {
        expectedChallenge,
        expectedOrigin,
        expectedRPID,
        requireUserVerification: true,
      } as const;
      return { challenge, checks };
    } catch {
      return null;
    }
  }
}
