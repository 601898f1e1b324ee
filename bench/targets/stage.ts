import { ok } from '../../test/support/client.js';
import { baselineMain } from '../support/baseline.js';
import { CREDENTIALS } from '../support/company.js';
import { durableStorage } from '../support/engine.js';
import {
  decisions,
  inLanes,
  type Instance,
  type Running,
  startInstance,
  startServer,
} from '../support/instance.js';
import { type Load, runLoad, runThrough } from '../support/load.js';
import { pin } from '../support/machine.js';
import { loadOf, startPeer } from '../support/peer.js';
import { accessChanges, disturb } from '../support/traffic.js';
import { byAccessToken } from './access-tokens.js';
import { proxied } from './mcp.js';

export const CHANGES_A_SECOND = 50;
export const MANY_CREDENTIALS = 100_000;
const EXCHANGED_KEYS = 200;
/** At fifty a second, V8 would be compiling their code on the server's core all through the measured runs. */
const CHANGES_TO_WARM_UP = 3000;

const numbers = (count: number): number[] => [...Array(count).keys()];
const bearer = (secret: string): Record<string, string> => ({ authorization: `Bearer ${secret}` });

function once<T>(make: () => Promise<T>): () => Promise<T> {
  let made: Promise<T> | undefined;
  return () => (made ??= make());
}

/** The servers and loads that the targets need. Each is made when it is first asked for. */
export class Stage {
  /** Of the other traffic in each run, a second. */
  readonly rates = { changes: [] as number[], exchanges: [] as number[] };
  /** What the open MCP streams took. */
  readonly memory = { streamsMb: 0 };
  private readonly servers: { stop: () => Promise<void> }[] = [];

  constructor(private readonly baseline?: string) {}

  readonly company = once(() => this.keep(startInstance(2 * CREDENTIALS, 0, {}, { sessions: false })));
  readonly fleet = once(() =>
    this.keep(startInstance(2 * CREDENTIALS, 0, {}, { sessions: false, keys: MANY_CREDENTIALS })),
  );
  private readonly quiet = once(async () => decisions(await this.company(), 'check', 'key'));
  private readonly provider = once(() => this.keep(startInstance(2 * CREDENTIALS)));
  private readonly accessTokens = once(async () => byAccessToken(await this.provider()));
  private readonly exchanges = once(async () => exchanging(await this.company()));
  private readonly mcpUpstream = once(async () => {
    const upstream = await this.keep(startPeer('mcp-upstream.ts'));
    pin(upstream, 'load');
    return upstream.url;
  });
  private readonly mcpCalls = once(async () => {
    const { load, streamsMb } = await proxied(await this.empty('this'), await this.mcpUpstream());
    this.memory.streamsMb = streamsMb;
    return load;
  });

  readonly loads = {
    Checks: this.quiet,
    Exchanges: this.exchanges,
    'Exchanges on 0.1.0': async () => exchanging(await this.empty('0.1.0')),
    Heartbeats: async () => heartbeats(await this.company()),
    'Checks with a rate limit': async () => decisions(await this.company(), 'check', 'limited key'),
    'Checks beside changes': async (): Promise<Load> => {
      const change = accessChanges(await this.company());
      await inLanes(numbers(CHANGES_TO_WARM_UP), change);
      const meanwhile = (): (() => Promise<unknown>) => {
        const { stop } = disturb(CHANGES_A_SECOND, change);
        return async () => this.rates.changes.push(await stop());
      };
      return { ...(await this.quiet()), meanwhile };
    },
    'Checks beside exchanges': async (): Promise<Load> => {
      const other = await this.exchanges();
      const meanwhile = (seconds: number): (() => Promise<unknown>) => {
        const running = runLoad(other, seconds);
        return async () => this.rates.exchanges.push((await running).perSecond);
      };
      return { ...(await this.quiet()), meanwhile };
    },
    'Checks over many credentials': async () => decisions(await this.fleet(), 'check', 'key'),
    'Checks by access token': this.accessTokens,
    // On the same server and after the sign-ins, so that only the credential differs.
    'Checks by key there': async () => {
      await this.accessTokens();
      return decisions(await this.provider(), 'check', 'key');
    },
    Introspection: async () => introspecting(await this.company()),
    Gateway: async () => decisions(await this.company(), 'gateway', 'key'),
    'MCP calls': this.mcpCalls,
    'Plain proxy': async (): Promise<Load> => ({
      ...(await this.mcpCalls()),
      url: (await this.keep(startPeer('plain-proxy.ts', await this.mcpUpstream()))).url,
    }),
    'Better Auth': async () =>
      loadOf('', await this.keep(startPeer('better-auth.ts', String(CREDENTIALS))), 'key'),
    'Bare node:http': async () => loadOf('', await this.keep(startPeer('bare.ts')), 'key'),
  } satisfies Record<string, () => Promise<Load>>;

  /** A server with nothing in it. */
  async empty(release: 'this' | '0.1.0', settings: Record<string, string> = {}): Promise<Running> {
    const main = release === '0.1.0' ? baselineMain(this.baseline) : undefined;
    return this.keep(startServer(await durableStorage(), settings, main));
  }

  /** Stops the servers that are running. */
  async clear(): Promise<void> {
    for (const server of this.servers.splice(0)) await server.stop();
  }

  private async keep<T extends { stop: () => Promise<void> }>(starting: Promise<T>): Promise<T> {
    const server = await starting;
    this.servers.push(server);
    return server;
  }
}

export type LoadName = keyof Stage['loads'];

async function exchanging({ kw }: Running): Promise<Load> {
  const keys = await inLanes(numbers(EXCHANGED_KEYS), () => kw.key());
  const calls = keys.map(({ secret }) => ({
    method: 'POST',
    path: '/api/v1/auth/token',
    body: { api_key: secret },
  }));
  return { name: 'Exchanges', url: kw.url, calls, expect: '"refresh_token":"agr_' };
}

async function heartbeats({ kw }: Instance): Promise<Load> {
  const { secret } = await ok(kw.admin.post('/enrollment-tokens', { name: 'fleet', max_uses: CREDENTIALS }));
  const calls = await inLanes(numbers(CREDENTIALS), async (n) => {
    const { token } = await ok(kw.anonymous.post('/agents/enroll', { secret, name: `agent-${n}` }));
    return { method: 'POST', path: '/api/v1/agents/heartbeat', headers: bearer(token) };
  });
  const load = { name: 'Heartbeats', url: kw.url, calls, expect: '"status":"active"' };
  await runThrough(load);
  return load;
}

async function introspecting({ kw, secrets }: Instance): Promise<Load> {
  const headers = bearer((await kw.key({ permissions: ['access:check'] })).secret);
  const calls = secrets.key.map((token) => ({
    method: 'POST',
    path: '/oauth/introspect',
    headers,
    body: new URLSearchParams({ token }),
  }));
  return { name: 'Introspection', url: kw.url, calls, expect: '"active":true' };
}
