import { spawnSync } from 'node:child_process';
import { cpus } from 'node:os';
import { Command, Option } from 'commander';
import { POSTGRES } from '../test/support/storage.js';
import { comparePeers } from './suites/peers.js';
import { compareSizes } from './suites/scale.js';
import { syncDirectories } from './suites/scim.js';
import { stress } from './suites/stress.js';
import { TargetRun } from './suites/targets.js';
import { engine, engineName, isDurable, startPostgres } from './support/engine.js';
import type { Pace } from './support/load.js';
import { type TargetName, TARGETS } from './targets/table.js';

const SUITES: Record<string, (pace: Pace) => Promise<void>> = {
  peers: comparePeers,
  stress,
  scale: compareSizes,
  scim: syncDirectories,
};
const TARGET_NAMES = Object.keys(TARGETS) as TargetName[];

const command: Command = new Command('npm run bench --')
  .description('Measures Keyward on loopback, on SQLite and on PostgreSQL.')
  .argument(
    '[suites...]',
    `targets, or some of them (${TARGET_NAMES.join(', ')}), or any of ${Object.keys(SUITES).join(', ')}`,
    ['targets'],
  )
  .option('--seconds <n>', 'the length of one run', Number, 2)
  .option('--rounds <n>', 'how many runs a median is taken of', Number, 7)
  .addOption(new Option('--on <database>', 'only this one').choices(['sqlite', 'postgres']))
  .option(
    '--postgres <url>',
    'a server to make databases on (default: KEYWARD_TEST_DATABASE_URL, or else one of its own)',
  )
  .option(
    '--baseline <dir>',
    'a built copy of release 0.1.0 (default: built from the history, in ~/.cache/keyward)',
  )
  .parse();

const {
  on,
  postgres: given,
  baseline,
  ...pace
} = command.opts<Pace & { on?: string; postgres?: string; baseline?: string }>();
if (![pace.seconds, pace.rounds].every((value) => Number.isInteger(value) && value > 0)) {
  command.error('--seconds and --rounds must be whole numbers above 0.');
}
const asked = command.processedArgs[0] as string[];
const wanted = TARGET_NAMES.filter((name) => asked.includes(name) || asked.includes('targets'));
const suites = asked
  .filter((name) => name !== 'targets' && !Object.hasOwn(TARGETS, name))
  .map((name) => SUITES[name] ?? command.error(`There is no suite ${name}.`));
if (spawnSync('wrk', ['--version']).error)
  command.error('The load comes from wrk: apt install wrk, or brew install wrk.');
// So that the servers and their files go too.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
process.setMaxListeners(100);

const postgres = on === 'sqlite' ? undefined : (given ?? POSTGRES ?? (await startPostgres()));
if (on === 'postgres' && !postgres) command.error('PostgreSQL is not installed. Give --postgres.');
if (!on && !postgres) console.log('PostgreSQL is not installed, and no --postgres is given: SQLite only.');
if (postgres && !(await isDurable(postgres)))
  console.log('This PostgreSQL does not wait for the disk, so its figures for writes are too good.');

console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`);
console.log(`32 connections, median of ${pace.rounds} runs of ${pace.seconds} s, every answer checked`);
const targets = wanted.length > 0 ? new TargetRun(wanted, baseline) : null;
for (const url of [...(on === 'postgres' ? [] : [undefined]), ...(postgres ? [postgres] : [])]) {
  engine.postgres = url;
  console.log(`\nOn ${engineName()}.`);
  await targets?.measure(pace);
  for (const suite of suites) await suite(pace);
}
targets?.print();
