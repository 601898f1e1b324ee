import { Client, cookiesOf, ok, type Reply, withCookies } from '../support/client.js';
import type { Fixtures } from '../support/fixtures.js';

interface Provider {
  slug: string;
}

/** Follows the flow as a browser does: it keeps each origin's cookies, and fills in the provider's form. */
export class UserAgent {
  private readonly jars = new Map<string, Record<string, string>>();

  /** With `accept: 'text/html'`, Keyward takes it for a browser. */
  constructor(
    private readonly keyward: Fixtures,
    private readonly headers: Record<string, string> = {},
  ) {}

  cookies(origin = this.keyward.url) {
    return this.jars.get(origin) ?? {};
  }

  async send(method: string, address: string, body?: unknown, headers = {}): Promise<Reply> {
    const { origin, pathname, search } = new URL(address, this.keyward.url);
    const client = withCookies(new Client(origin, { ...this.headers, ...headers }), this.cookies(origin));
    const reply = await client.send(method, `~${pathname}${search}`, body);
    const kept = Object.entries({ ...this.cookies(origin), ...cookiesOf(reply) }).filter(
      ([, value]) => value,
    );
    this.jars.set(origin, Object.fromEntries(kept));
    return reply;
  }

  open(address: string) {
    return this.send('GET', address);
  }

  start({ slug }: Provider, query: Record<string, string> = {}) {
    return this.open(`/api/v1/auth/sso/${slug}?${new URLSearchParams(query)}`);
  }

  /** Signs in at the provider, and returns the address that it sends the browser back to. */
  async authorize(address: string, sub: string) {
    let url = new URL(address);
    const { origin } = url;
    this.jars.delete(origin);
    while (url.origin === origin) {
      const atForm = url.pathname.startsWith('/interaction/');
      const reply = await (atForm
        ? this.send('POST', url.href, new URLSearchParams({ login: sub }))
        : this.open(url.href));
      url = new URL(locationOf(reply), url);
    }
    return url.href;
  }

  /** Everything before the callback. */
  async callbackFor(provider: Provider, sub: string, query: Record<string, string> = {}) {
    return this.authorize(locationOf(await this.start(provider, query)), sub);
  }

  /** The callback's answer. */
  async signIn(provider: Provider, sub: string, query: Record<string, string> = {}) {
    return this.open(await this.callbackFor(provider, sub, query));
  }

  /** Asks, with a session's token, to link an identity. Returns the callback's address. */
  async linkCallbackFor({ slug }: Provider, token: string, sub: string, body = {}) {
    const asked = this.send('POST', `/api/v1/auth/sso/${slug}/link`, body, {
      authorization: `Bearer ${token}`,
    });
    return this.authorize((await ok(asked)).url, sub);
  }
}

export function locationOf(reply: Reply): string {
  const location = reply.headers.get('location');
  if (!location) throw new Error(`Expected a redirect, got ${reply.status}: ${reply.text}`);
  return location;
}

/** The callback's answer to a new client that is not a browser. */
export const attempt = (keyward: Fixtures, provider: Provider, sub: string) =>
  new UserAgent(keyward).signIn(provider, sub);

/** A sign-in that must work: the user, with their session. */
export async function signedIn(keyward: Fixtures, provider: Provider, sub: string) {
  const reply = await attempt(keyward, provider, sub);
  locationOf(reply);
  const token = cookiesOf(reply).keyward_access_token!;
  const client = keyward.as(token);
  const me = await ok(client.get('/auth/me'));
  return { ...me.user, organizations: me.organizations, client, token };
}

export async function link(keyward: Fixtures, provider: Provider, token: string, sub: string) {
  const agent = new UserAgent(keyward);
  return agent.open(await agent.linkCallbackFor(provider, token, sub));
}
