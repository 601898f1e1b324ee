import { createHash, generateKeyPairSync, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';
import { type Client, ok } from './client.js';

const PRESENT = 0x01;
const VERIFIED = 0x04;
const WITH_KEY = 0x40;

const sha256 = (data: string | Buffer) => createHash('sha256').update(data).digest();
const encode = (data: Uint8Array) => Buffer.from(data).toString('base64url');

/** What a test has it do wrong. */
export interface Quirks {
  origin?: string;
  host?: string;
  unverified?: boolean;
  crossOrigin?: boolean;
  /** COSE labels to put over the key's own. */
  key?: [number, unknown][];
  statement?: { fmt: string; attStmt: Map<string, any> };
}

/** One passkey, with the browser around it. Chromium's own authenticator is in `test/panel`. */
export class SoftPasskey {
  readonly id = randomBytes(32).toString('base64url');
  keys = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  userHandle = '';
  /** A synced passkey leaves it at 0. */
  counter = 0;

  constructor(readonly origin: string) {}

  create(options: any, quirks: Quirks = {}) {
    this.userHandle = options.user.id;
    const { x, y } = this.keys.publicKey.export({ format: 'jwk' });
    const coordinates = [x!, y!].map((each) => new Uint8Array(Buffer.from(each, 'base64url')));
    const key = new Map<number, any>([
      [1, 2],
      [3, -7],
      [-1, 1],
      [-2, coordinates[0]],
      [-3, coordinates[1]],
      ...(quirks.key ?? []),
    ]);
    const authData = Buffer.concat([
      this.header(WITH_KEY, quirks),
      Buffer.alloc(16),
      Buffer.from([0, 32]),
      Buffer.from(this.id, 'base64url'),
      isoCBOR.encode(key),
    ]);
    const { fmt, attStmt } = quirks.statement ?? { fmt: 'none', attStmt: new Map() };
    const attestation = new Map<string, any>(
      Object.entries({ fmt, attStmt, authData: new Uint8Array(authData) }),
    );
    return this.credential({
      clientDataJSON: encode(this.clientData('webauthn.create', options, quirks)),
      attestationObject: encode(isoCBOR.encode(attestation)),
      transports: ['internal', 'pigeon'],
      publicKeyAlgorithm: -7,
    });
  }

  get(options: any, quirks: Quirks = {}) {
    const [authData, clientData] = [this.header(0, quirks), this.clientData('webauthn.get', options, quirks)];
    const hash = this.keys.privateKey.asymmetricKeyType === 'ed25519' ? null : 'sha256';
    return this.credential({
      clientDataJSON: encode(clientData),
      authenticatorData: encode(authData),
      signature: encode(sign(hash, Buffer.concat([authData, sha256(clientData)]), this.keys.privateKey)),
      userHandle: this.userHandle,
    });
  }

  async add(client: Client, quirks: Quirks = {}) {
    const { options } = await ok(client.post('/auth/passkeys/options'));
    return client.post('/auth/passkeys', { name: 'Laptop', credential: this.create(options, quirks) });
  }

  async signIn(client: Client, quirks: Quirks = {}, more: object = {}) {
    const { options } = await ok(client.post('/auth/passkeys/login/options'));
    return client.post('/auth/passkeys/login', { credential: this.get(options, quirks), ...more });
  }

  private credential(response: Record<string, unknown>) {
    return { id: this.id, rawId: this.id, type: 'public-key', clientExtensionResults: {}, response };
  }

  private header(flags: number, { host = new URL(this.origin).hostname, unverified }: Quirks) {
    const rest = Buffer.from([flags | PRESENT | (unverified ? 0 : VERIFIED), 0, 0, 0, 0]);
    rest.writeUInt32BE(this.counter, 1);
    return Buffer.concat([sha256(host), rest]);
  }

  private clientData(
    type: string,
    { challenge }: any,
    { origin = this.origin, crossOrigin = false }: Quirks,
  ) {
    return Buffer.from(JSON.stringify({ type, challenge, origin, crossOrigin }));
  }
}
