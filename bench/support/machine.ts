import { type ChildProcess, execFileSync, spawnSync } from 'node:child_process';

/** One core for a server, and another for the load. Without `taskset` nothing is pinned. */
export function pin({ pid }: ChildProcess, role: 'server' | 'load'): void {
  spawnSync('taskset', ['--all-tasks', '--pid', '--cpu-list', role === 'server' ? '0' : '1', String(pid)]);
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
