import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { Command } from 'commander';
import { POSTGRES } from '../test/support/storage.js';
import { comparePeers } from './suites/peers.js';
import { compareSizes } from './suites/scale.js';
import { stress } from './suites/stress.js';
import type { Pace } from './support/load.js';

const SUITES: Record<string, (pace: Pace) => Promise<void>> = {
  peers: comparePeers,
  stress,
  scale: compareSizes,
};

const command: Command = new Command('npm run bench --')
  .description('Measures Keyward on loopback: on SQLite, or on the PostgreSQL in KEYWARD_TEST_DATABASE_URL.')
  .argument('[suites...]', `any of ${Object.keys(SUITES).join(', ')}`, ['peers'])
  .option('--seconds <n>', 'the length of one run', Number, 3)
  .option('--rounds <n>', 'how many runs a median is taken of', Number, 3)
  .parse();

const pace = command.opts<Pace>();
if (![pace.seconds, pace.rounds].every((value) => Number.isInteger(value) && value > 0)) {
  command.error('--seconds and --rounds must be whole numbers above 0.');
}
const suites = (command.processedArgs[0] as string[]).map(
  (name) => SUITES[name] ?? command.error(`There is no suite ${name}.`),
);
if (spawnSync('wrk', ['--version']).error)
  command.error('The load comes from wrk: apt install wrk, or brew install wrk.');

console.log(
  `${POSTGRES ? 'PostgreSQL' : 'SQLite'}, Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`,
);
console.log(`32 connections, median of ${pace.rounds} runs of ${pace.seconds} s, every answer checked`);
for (const suite of suites) await suite(pace);
