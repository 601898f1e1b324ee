import { Injectable } from '@nestjs/common';
import { Authenticator } from '../../auth/authenticator.js';
import { basicOf } from '../../auth/client-credentials.js';
import { cookieOf, type Sender } from '../../auth/presented.js';
import { Config } from '../../core/config/config.js';
import { Problem } from '../../core/errors/problem.js';
import type { Principal } from '../../core/principal.js';
import { assertNotCrossSite } from './cross-site.js';
import { cookieName, GatewayCookies } from './gateway-cookies.js';
import type { Gateway, SignInGateway } from './gateway.js';

/**
 * A proxy's question, as plain values. `ip` is read only where it matters. `principal` is set once it is known, and
 * `hasQueryKey` once the route has been found to take the key that the address holds.
 */
export type Asked = Sender & { readonly id: string; readonly ip: string; hasQueryKey?: boolean };

export const namesCredential = ({ headers, hasQueryKey }: Asked): boolean =>
  Boolean(headers.authorization) || Boolean(headers['x-api-key']) || hasQueryKey === true;

/** Who sent the guarded request: by the credentials of the API, or by one that only a gateway takes. */
@Injectable()
export class Callers {
  constructor(
    private readonly authenticator: Authenticator,
    private readonly cookies: GatewayCookies,
    private readonly config: Config,
  ) {}

  identify(gateway: Gateway, asked: Asked, method: string, queryKey: unknown): Promise<Principal> {
    // A repeated parameter is no key, here as in the API.
    if (queryKey && typeof queryKey === 'string') asked.hasQueryKey = true;
    if (!this.config.authDisabled) {
      const basic = gateway.takesBasic && basicOf(asked);
      // `https://TOKEN@host` leaves the password empty.
      if (basic) return this.byBasic(gateway, asked, method, basic.password || basic.user);
      if (gateway.signsIn() && !namesCredential(asked)) return this.byCookie(gateway, asked, method);
    }
    return this.authenticator.identify(asked, { method, queryKey, audience: gateway.url });
  }

  private async byBasic(gateway: Gateway, asked: Asked, method: string, secret: string): Promise<Principal> {
    if (!secret) throw new Problem('missing_credential', 'Send a key or token as the password.');
    const principal = (asked.principal = await this.authenticator.resolve(secret, gateway.url));
    // A browser that was once given the password sends it with every request, as it does a cookie.
    assertNotCrossSite(method, asked.headers, gateway.origin);
    return principal;
  }

  /** Keyward's own cookie, which arrives where the two share a host, does not count: it would outlast a sign-out here. */
  private async byCookie(gateway: SignInGateway, asked: Asked, method: string): Promise<Principal> {
    // First, because a browser leaves the cookie out of such a request, and signing in again would not help.
    assertNotCrossSite(method, asked.headers, gateway.origin);
    const secret = cookieOf(asked, cookieName(gateway));
    if (!secret) throw new Problem('missing_credential');
    return (asked.principal = await this.cookies.resolve(gateway, secret));
  }
}
