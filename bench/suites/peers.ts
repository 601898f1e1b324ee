import { execFileSync, fork } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { freshStorage } from '../../test/support/storage.js';
import type { Peer } from '../peers/announce.js';
import { CREDENTIALS } from '../support/company.js';
import { analyze, decisions, health, startInstance } from '../support/instance.js';
import { type Load, measure, type Pace } from '../support/load.js';
import { pin } from '../support/machine.js';
import { percent, printTable, times, whole } from '../support/report.js';

const BENCH = join(import.meta.dirname, '..');
const KINDS = ['key', 'session'] as const;

async function startPeer(file: string, ...args: string[]): Promise<Peer & { stop: () => Promise<void> }> {
  const storage = await freshStorage();
  const child = fork(join(BENCH, 'peers', file), args, {
    env: { ...process.env, ...storage.env, NODE_ENV: 'production' },
  });
  const exited = new Promise((resolve) => child.once('exit', resolve));
  const peer = await new Promise<Peer>((resolve, reject) => {
    child.once('message', (message) => resolve(message as Peer));
    void exited.then(() => reject(new Error(`${file} did not start.`)));
  });
  pin(child, 'server');
  await analyze(storage);
  const stop = async (): Promise<void> => {
    child.kill();
    await exited;
    await storage.remove();
  };
  return { ...peer, stop };
}

const loadOf = (name: string, { url, calls }: Peer, by: (typeof KINDS)[number]): Load => ({
  name,
  url,
  calls: calls[by],
  expect: '"allowed":true',
});

/** Keyward beside Better Auth and a bare server. */
export async function comparePeers(pace: Pace): Promise<void> {
  if (!existsSync(join(BENCH, 'node_modules'))) execFileSync('npm', ['ci'], { cwd: BENCH, stdio: 'inherit' });
  console.log(`\nMaking ${whole(CREDENTIALS)} keys and sessions in each server.`);
  const [keyward, bare, plain, cached] = await Promise.all([
    startInstance(CREDENTIALS),
    startPeer('bare.ts'),
    startPeer('better-auth.ts', String(CREDENTIALS)),
    startPeer('better-auth.ts', String(CREDENTIALS), 'cached'),
  ]);
  try {
    const loads = [loadOf('bare node:http', bare, 'key'), health(keyward)];
    const rivals = new Map<string, string>();
    for (const by of KINDS) {
      const ours = [await decisions(keyward, 'check', by), await decisions(keyward, 'gateway', by)];
      for (const { name } of ours) rivals.set(name, `Better Auth by ${by}`);
      loads.push(
        ...ours,
        loadOf(`Better Auth by ${by}`, plain, by),
        loadOf(`Better Auth by ${by}, cached`, cached, by),
      );
    }
    const speed = await measure(loads, pace);
    printTable('Decisions', [
      ['', 'Requests/s', 'p99 ms', 'Of /healthz', 'Against Better Auth', 'Of its p99'],
      ...loads.map(({ name }) => {
        const { perSecond, p99Ms } = speed(name);
        const rival = rivals.has(name) && speed(rivals.get(name)!);
        const compared = rival
          ? [
              percent(perSecond, speed('/healthz').perSecond),
              times(perSecond, rival.perSecond),
              percent(p99Ms, rival.p99Ms),
            ]
          : [];
        return [name, whole(perSecond), p99Ms.toFixed(1), ...compared];
      }),
    ]);
  } finally {
    for (const server of [keyward, bare, plain, cached]) await server.stop();
  }
}
