import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pin } from './machine.js';
import { median } from './report.js';

export interface Pace {
  seconds: number;
  rounds: number;
}

export interface Call {
  method: string;
  path: string;
  headers?: Record<string, string>;
  body?: object;
}

export interface Load {
  name: string;
  url: string;
  calls: Call[];
  /** Every answer must be a 200 with this text in its body, or with a header of this name. */
  expect: string;
}

export interface Speed {
  perSecond: number;
  p99Ms: number;
}

function onTheWire({ method, path, headers = {}, body }: Call): string {
  const text = body ? JSON.stringify(body) : '';
  const all = {
    host: 'localhost',
    ...headers,
    ...(body && { 'content-type': 'application/json', 'content-length': text.length }),
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}`);
  return [`${method} ${path} HTTP/1.1`, ...lines, '', text].join('\r\n');
}

/** One run of wrk. It throws if any answer was wrong. */
export async function runLoad({ name, url, calls, expect }: Load, seconds: number): Promise<Speed> {
  const dir = mkdtempSync(join(tmpdir(), 'keyward-bench-'));
  try {
    writeFileSync(join(dir, 'requests'), calls.map(onTheWire).join('\0'));
    const script = join(import.meta.dirname, 'load.lua');
    const options = ['-t1', '-c32', `-d${seconds}s`, '--timeout', '30s', '-s', script];
    const running = promisify(execFile)('wrk', [...options, url, '--', join(dir, 'requests'), '200', expect]);
    pin(running.child, 'load');
    const summary = (await running).stdout.trim().split('\n').pop() ?? '';
    const { requests, micros, p99, wrong } = JSON.parse(summary) as Record<
      'requests' | 'micros' | 'p99' | 'wrong',
      number
    >;
    if (wrong > 0 || requests === 0) throw new Error(`${name}: ${wrong} of ${requests} answers were wrong.`);
    return { perSecond: (requests / micros) * 1e6, p99Ms: p99 / 1000 };
  } finally {
    rmSync(dir, { recursive: true });
  }
}

/** Medians after a warm-up. The loads take turns, so that a slow spell of the machine falls on all of them. */
export async function measure(loads: Load[], { seconds, rounds }: Pace): Promise<(name: string) => Speed> {
  const runs = new Map<string, Speed[]>(loads.map(({ name }) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const load of loads) {
      const speed = await runLoad(load, seconds);
      if (round > 0) runs.get(load.name)?.push(speed);
    }
  }
  return (name) => medianSpeed(runs.get(name) ?? []);
}

export const medianSpeed = (runs: Speed[]): Speed => ({
  perSecond: median(runs.map(({ perSecond }) => perSecond)),
  p99Ms: median(runs.map(({ p99Ms }) => p99Ms)),
});
