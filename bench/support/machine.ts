import { type ChildProcess, execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

let unpinned: Set<number | undefined> | null = null;

/** One core for a server, and another for the load. Without `taskset` nothing is pinned. */
export function pin({ pid }: Pick<ChildProcess, 'pid'>, role: 'server' | 'load'): void {
  if (unpinned && role === 'server') return void unpinned.add(pid);
  unpinned?.delete(pid);
  spawnSync('taskset', ['--all-tasks', '--pid', '--cpu-list', role === 'server' ? '0' : '1', String(pid)]);
}

/** Keeps this process, and for good those that it starts meanwhile, off the servers' core. */
export async function onLoadCore<T>(work: () => T | Promise<T>): Promise<T> {
  const pid = String(process.pid);
  const mask = spawnSync('taskset', ['--pid', pid], { encoding: 'utf8' }).stdout?.trim().split(' ').pop();
  pin(process, 'load');
  try {
    return await work();
  } finally {
    if (mask) spawnSync('taskset', ['--all-tasks', '--pid', mask, pid]);
  }
}

/** Lets the servers that start meanwhile use every core, and pins them at the end. */
export async function onAllCores(setUp: () => Promise<unknown>): Promise<void> {
  const started = (unpinned = new Set<number | undefined>());
  await setUp().finally(() => (unpinned = null));
  for (const pid of started) pin({ pid }, 'server');
}

const servers = new Map<string, ChildProcess>();

/** Pins a server, notes its address for `cpuMicros`, and ends it with this process. */
export function adopt(child: ChildProcess, url: string): void {
  pin(child, 'server');
  servers.set(url, child);
  process.once('exit', () => child.kill());
}

/** The processor time that the server at an address has used. Only Linux says. */
export function cpuMicros(url: string): number {
  const file = `/proc/${servers.get(url)?.pid}/stat`;
  if (!existsSync(file)) return NaN;
  const [user, system] = readFileSync(file, 'utf8').split(') ')[1]!.split(' ').slice(11, 13);
  return (Number(user) + Number(system)) * 10_000;
}

export const residentMb = ({ pid }: ChildProcess): number =>
  Number(execFileSync('ps', ['-o', 'rss=', '-p', String(pid)], { encoding: 'utf8' })) / 1024;

/** The most memory that a process was seen to hold while the work ran. */
export async function peakMb(child: ChildProcess, work: () => Promise<unknown>): Promise<number> {
  let peak = residentMb(child);
  const timer = setInterval(() => (peak = Math.max(peak, residentMb(child))), 500);
  await work().finally(() => clearInterval(timer));
  return Math.max(peak, residentMb(child));
}

export async function millisecondsOf(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return performance.now() - began;
}
