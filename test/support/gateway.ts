import { createHash } from 'node:crypto';
import type { Client } from './client.js';

export const sha256 = (secret: string) => createHash('sha256').update(secret).digest('hex');

/** Asks a gateway about a request such as `GET /runs`, as a proxy would. */
export function forward(client: Client, gateway: string, request: string) {
  const [method, ...uri] = request.split(' ');
  return client
    .with({ 'x-forwarded-method': method!, 'x-forwarded-uri': uri.join(' ') })
    .get(`~/gateway/${gateway}`);
}

/** The `X-Auth-…` headers, by the rest of their names. */
export const identityIn = (headers: Iterable<[string, unknown]>) =>
  Object.fromEntries(
    [...headers].flatMap(([name, value]) =>
      /^x.auth./.test(name) ? [[name.slice('x-auth-'.length), value]] : [],
    ),
  );
