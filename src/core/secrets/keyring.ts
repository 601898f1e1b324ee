import { createHmac, createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { compactDecrypt, CompactEncrypt } from 'jose';
import { Config } from '../config/config.js';
import { masterSecret } from './master-secret.js';

/** One key for each purpose, all derived from the master secret. A purpose's name is part of the data format. */
@Injectable()
export class Keyring {
  private readonly master: string;
  private readonly keys = new Map<string, KeyObject>();

  constructor(config: Config) {
    this.master = masterSecret(config);
  }

  key(purpose: string): KeyObject {
    let key = this.keys.get(purpose);
    if (!key) {
      key = createSecretKey(Buffer.from(hkdfSync('sha256', this.master, 'keyward', purpose, 32)));
      this.keys.set(purpose, key);
    }
    return key;
  }

  /** HMAC-SHA-256, in hexadecimal. */
  mac(purpose: string, text: string): string {
    return createHmac('sha256', this.key(purpose)).update(text).digest('hex');
  }

  /** Encrypts a secret that Keyward must read again, such as a TOTP seed. */
  seal(purpose: string, text: string): Promise<string> {
    return new CompactEncrypt(Buffer.from(text))
      .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
      .encrypt(this.key(purpose));
  }

  async unseal(purpose: string, sealed: string): Promise<string> {
    const { plaintext } = await compactDecrypt(sealed, this.key(purpose), {
      keyManagementAlgorithms: ['dir'],
    });
    return Buffer.from(plaintext).toString();
  }
}
