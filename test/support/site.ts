import { afterEach, beforeEach, expect } from '@jest/globals';
import { ok } from './client.js';
import { Fixtures } from './fixtures.js';
import { Keyward } from './keyward.js';
import { KeywardProcess } from './process.js';
import { query } from './query.js';
import { freshStorage, type Storage } from './storage.js';

type Settings = Record<string, string>;

export const SECRET = 'a-master-secret-that-every-instance-shares';

/** What the instances of one installation must agree on. */
export const SHARED = { KEYWARD_SECRET: SECRET, KEYWARD_PUBLIC_URL: 'http://keyward.test' };

export type Instance = Fixtures & { process: KeywardProcess };

/** One database, and the real processes that work on it. */
export class Site {
  storage!: Storage;
  private processes: KeywardProcess[] = [];
  private hosted?: Keyward;

  constructor(private readonly settings: Settings) {}

  /** A server, with nobody signed in. */
  async spawn(settings: Settings = {}, storage = this.storage) {
    const server = await KeywardProcess.serve(storage, { ...this.settings, ...settings });
    this.processes.push(server);
    return server;
  }

  async serve(settings: Settings = {}, storage = this.storage): Promise<Instance> {
    const process = await this.spawn(settings, storage);
    return Object.assign(await new Fixtures().connect(process.url), { process });
  }

  /** One server may run in the test's own process, where it starts in an eighth of the time. */
  async host(settings: Settings = {}) {
    return (this.hosted = await new Keyward().start({ ...this.settings, ...settings }, this.storage));
  }

  /** Two servers that share nothing but the database. */
  async pair(settings: Settings = {}) {
    return [await this.host(settings), await this.serve(settings)];
  }

  /** Runs a command to its end. */
  async run(args: string[], settings: Settings = {}, input: string | Buffer = '') {
    const command = new KeywardProcess(this.storage, { ...this.settings, ...settings }, args);
    this.processes.push(command);
    command.child.stdin!.on('error', () => undefined).end(input);
    // A command that hangs then fails its test with what it printed, and not as a bare time-out.
    const watchdog = setTimeout(() => command.child.kill('SIGKILL'), 120_000);
    return { code: await command.exited.finally(() => clearTimeout(watchdog)), output: command.output };
  }

  query(text: string) {
    return query(this.storage, text);
  }

  async remove() {
    await Promise.all(this.processes.splice(0).map((process) => process.stop('SIGKILL')));
    await this.hosted?.stop();
    this.hosted = undefined;
    await this.storage.remove();
  }
}

/** A fresh site for each test. */
export function useSite(settings: Settings = SHARED): Site {
  const site = new Site(settings);
  beforeEach(async () => void (site.storage = await freshStorage()));
  afterEach(() => site.remove());
  return site;
}

export async function expectChainsValid(kw: Fixtures, orgIds = [kw.defaultOrgId]) {
  for (const chain of [...orgIds, 'instance'])
    expect(await ok(kw.admin.get(`/audit/verify?org_id=${chain}`))).toMatchObject({ valid: true });
}

/** Keeps some clients repeating a request until it is told to stop, or to a bound. Gives how many were made. */
export function underLoad(clients: number, request: (client: number) => Promise<unknown>) {
  const deadline = Date.now() + 600_000;
  let made = 0;
  let stopped = false;
  const done = Promise.all(
    Array.from({ length: clients }, async (_, client) => {
      for (; !stopped && made < 500_000 && Date.now() < deadline; made++) await request(client);
    }),
  );
  done.catch(() => (stopped = true));
  return async () => {
    stopped = true;
    await done;
    return made;
  };
}

/** The JSON lines of a server's output. */
export const logOf = ({ output }: KeywardProcess): any[] =>
  output
    .split('\n')
    .slice(0, -1)
    .filter((line) => line.startsWith('{'))
    .map((line) => JSON.parse(line));
