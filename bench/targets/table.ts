import { median, percent, times, whole } from '../support/report.js';
import { IMPORTED_ROWS, type Stall, type Stalls } from './long-writes.js';
import { OPEN_STREAMS } from './mcp.js';
import { CHANGES_A_SECOND, type LoadName, MANY_CREDENTIALS, type Stage } from './stage.js';

export interface Measured {
  /** Of a load's rate to its base's, in each round. */
  ratios: (base: LoadName, load: LoadName) => number[];
  rates: Stage['rates'];
  memory: Stage['memory'];
  /** The server with many credentials, at its peak. */
  fleetMb: number;
  stall: (write: keyof Stalls, release: 'this' | '0.1.0') => Stall;
}

export interface Target {
  measure: string;
  target: string;
  /** The base, and then what is compared with it. With none, it needs the long writes. */
  loads: LoadName[];
  judge: (measured: Measured) => { met: boolean; figure: string };
}

type Condition = (measured: Measured) => { met: boolean; figure: string };

function ratio(measure: string, load: LoadName, base: LoadName, least: number, also?: Condition): Target {
  const against = {
    Checks: 'quiet checks',
    'Checks by key there': 'checks by key',
    'Exchanges on 0.1.0': '0.1.0',
    'Bare node:http': 'bare',
    'Plain proxy': 'a plain proxy',
  }[base as string];
  const shown = least > 1 ? times : percent;
  return {
    measure,
    target: least > 1 ? `${least}x ${against ?? base}` : `${percent(least, 1)} of ${against ?? base}`,
    loads: [base, load],
    judge: (measured) => {
      const ratios = measured.ratios(base, load);
      const range = `${shown(Math.min(...ratios), 1)} to ${shown(Math.max(...ratios), 1)}`;
      const more = also?.(measured);
      const figure = [`${shown(median(ratios), 1)} (${range})`, more?.figure].filter(Boolean).join(', ');
      return { met: median(ratios) >= least && (more?.met ?? true), figure };
    },
  };
}

const seconds = (ms: number): string => `${(ms / 1000).toFixed(2)} s`;

const wait = (write: 'import' | 'deletion', measure: string): Target => ({
  measure,
  target: "25% of 0.1.0's",
  loads: [],
  judge: ({ stall }) => {
    const [ours, theirs] = [stall(write, 'this').longestMs, stall(write, '0.1.0').longestMs];
    return { met: ours <= theirs / 4, figure: `${percent(ours, theirs)}, ${seconds(ours)}` };
  },
});

/** A change that is still open when a run ends is not counted, so the rate can fall a little short of what was sent. */
const allChanges: Condition = ({ rates }) => ({
  met: median(rates.changes) >= 0.96 * CHANGES_A_SECOND,
  figure: `${whole(median(rates.changes))} changes/s`,
});
const exchangeRate: Condition = ({ rates }) => ({
  met: true,
  figure: `${whole(median(rates.exchanges))} exchanges/s`,
});
const withinMemory: Condition = ({ fleetMb }) => ({ met: fleetMb <= 400, figure: `${whole(fleetMb)} MB` });
const streamsFit: Condition = ({ memory: { streamsMb } }) => ({
  met: streamsMb <= 100,
  figure: `${whole(streamsMb)} MB`,
});

export const TARGETS = {
  exchange: ratio('Key exchange', 'Exchanges', 'Exchanges on 0.1.0', 4),
  heartbeats: ratio('Heartbeats', 'Heartbeats', 'Checks', 0.4),
  limited: ratio('Checks on keys with a rate limit', 'Checks with a rate limit', 'Checks', 0.75),
  changes: ratio(
    `Checks beside ${CHANGES_A_SECOND} access changes a second`,
    'Checks beside changes',
    'Checks',
    0.75,
    allChanges,
  ),
  mixed: ratio(
    'Checks beside 32 connections of exchanges',
    'Checks beside exchanges',
    'Checks',
    0.45,
    exchangeRate,
  ),
  credentials: ratio(
    `Checks over ${whole(MANY_CREDENTIALS)} keys, within 400 MB`,
    'Checks over many credentials',
    'Checks',
    0.7,
    withinMemory,
  ),
  oauth: ratio('Checks by OAuth access token', 'Checks by access token', 'Checks by key there', 0.8),
  introspection: ratio('Introspection', 'Introspection', 'Checks', 0.7),
  import: wait('import', `A sign-in's longest wait during an import of ${whole(IMPORTED_ROWS)} rows`),
  deletion: wait('deletion', 'The same while that organization is deleted'),
  check: ratio('`/authz/check`', 'Checks', 'Better Auth', 18),
  gateway: ratio('Gateway', 'Gateway', 'Bare node:http', 0.6),
  mcp: ratio(
    `MCP tool calls, and ${whole(OPEN_STREAMS)} streams within 100 MB`,
    'MCP calls',
    'Plain proxy',
    0.7,
    streamsFit,
  ),
} satisfies Record<string, Target>;

export type TargetName = keyof typeof TARGETS;
