import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { cpuMicros, pin } from './machine.js';
import { median } from './report.js';

export interface Pace {
  seconds: number;
  rounds: number;
}

export interface Call {
  method: string;
  path: string;
  headers?: Record<string, string>;
  /** Sent as a form if it is `URLSearchParams`, and else as JSON. */
  body?: object;
}

export interface Load {
  name: string;
  url: string;
  calls: Call[];
  /** Every answer must be a 200 with this text in its body, or with a header of this name. */
  expect: string;
  /** Starts other traffic before each run, and gives the function that ends it. */
  meanwhile?: (seconds: number) => () => Promise<unknown>;
}

export interface Speed {
  perSecond: number;
  p99Ms: number;
  /** The server's processor time for one request, without the database's. A busy machine changes it least. */
  cpuMicros: number;
}

function onTheWire({ method, path, headers = {}, body }: Call): string {
  const isForm = body instanceof URLSearchParams;
  const text = isForm ? body.toString() : body ? JSON.stringify(body) : '';
  const type = isForm ? 'application/x-www-form-urlencoded' : 'application/json';
  const all = {
    host: 'localhost',
    ...headers,
    ...(body && { 'content-type': type, 'content-length': text.length }),
  };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}`);
  return [`${method} ${path} HTTP/1.1`, ...lines, '', text].join('\r\n');
}

const FILES = mkdtempSync(join(tmpdir(), 'keyward-bench-'));
process.once('exit', () => rmSync(FILES, { recursive: true }));

/** A list of calls as wrk reads it. Each run goes on where the last one stopped, so that all of a long list is used. */
const lists = new WeakMap<Call[], { file: string; sent: number }>();

function listOf(calls: Call[]): { file: string; sent: number } {
  let list = lists.get(calls);
  if (!list) {
    lists.set(calls, (list = { file: join(FILES, randomUUID()), sent: 0 }));
    writeFileSync(list.file, calls.map(onTheWire).join('\0'));
  }
  return list;
}

/** One run of wrk. It throws if any answer was wrong. */
export async function runLoad(
  { name, url, calls, expect, meanwhile }: Load,
  seconds: number,
): Promise<Speed> {
  const list = listOf(calls);
  const script = join(import.meta.dirname, 'load.lua');
  const options = ['-t1', '-c32', `-d${seconds}s`, '--timeout', '30s', '-s', script];
  const cpuBefore = cpuMicros(url);
  const stop = meanwhile?.(seconds);
  const running = promisify(execFile)('wrk', [
    ...options,
    url,
    '--',
    list.file,
    '200',
    expect,
    `${list.sent}`,
  ]);
  pin(running.child, 'load');
  const summary = (await running.finally(stop)).stdout.trim().split('\n').pop() ?? '';
  const { requests, micros, p99, wrong } = JSON.parse(summary) as Record<
    'requests' | 'micros' | 'p99' | 'wrong',
    number
  >;
  if (wrong > 0) throw new Error(`${name}: ${wrong} of ${requests} answers were wrong.`);
  list.sent += requests;
  return {
    perSecond: (requests / micros) * 1e6,
    p99Ms: p99 / 1000,
    cpuMicros: (cpuMicros(url) - cpuBefore) / requests,
  };
}

/** Sends every call at least once. A short warm-up would end before it had loaded every credential. */
export async function runThrough(load: Load): Promise<void> {
  for (let seconds = 0; listOf(load.calls).sent < load.calls.length; seconds++) {
    if (seconds === 180) throw new Error(`${load.name}: the server is too slow to be warmed up.`);
    await runLoad(load, 1);
  }
}

/** V8 compiles on the server's one core, and a route takes about this long to reach its steady rate. */
const WARM_UP_SECONDS = 6;
/**
 * While the others have their turns, a server gives back memory and its connections close. And what it puts off, such
 * as audit events, would fall after the run: now as much falls into it from before.
 */
const LEAD_IN_SECONDS = 1;

/** Medians after a warm-up. The loads take turns, so that a slow spell of the machine falls on all of them. */
export async function measure(loads: Load[], { seconds, rounds }: Pace): Promise<(name: string) => Speed> {
  const runs = new Map<string, Speed[]>(loads.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const load of loads) {
      await runLoad(load, round === 0 ? WARM_UP_SECONDS : LEAD_IN_SECONDS);
      runs.get(load.name)?.push(await runLoad(load, seconds));
    }
  }
  return (name) => medianSpeed(runs.get(name) ?? []);
}

/** One run of a load, and the run of its base just before or after it. */
export type Pair = Record<'base' | 'load', Speed>;

/**
 * Runs a load and its base by turns. A shared machine changes its speed from one minute to the next by more than most
 * targets allow, so only neighbours are compared, and each goes first as often as the other.
 */
export async function sideBySide(
  loads: Record<keyof Pair, Load>,
  { seconds, rounds }: Pace,
): Promise<Pair[]> {
  const pairs: Pair[] = [];
  const run = async (load: Load, hasJustRun: boolean): Promise<Speed> => {
    if (!hasJustRun) await runLoad(load, LEAD_IN_SECONDS);
    return runLoad(load, seconds);
  };
  for (const load of [loads.load, loads.base]) await runLoad(load, WARM_UP_SECONDS);
  while (pairs.length < rounds) {
    const [first, second] =
      pairs.length % 2 === 0 ? (['base', 'load'] as const) : (['load', 'base'] as const);
    pairs.push({ [first]: await run(loads[first], true), [second]: await run(loads[second], false) } as Pair);
  }
  return pairs;
}

export const medianSpeed = (runs: Speed[]): Speed => ({
  perSecond: median(runs.map(({ perSecond }) => perSecond)),
  p99Ms: median(runs.map(({ p99Ms }) => p99Ms)),
  cpuMicros: median(runs.map((run) => run.cpuMicros)),
});
