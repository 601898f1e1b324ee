import { engineName } from '../support/engine.js';
import { type Load, medianSpeed, type Pace, type Pair, sideBySide, type Speed } from '../support/load.js';
import { onAllCores, onLoadCore, peakMb } from '../support/machine.js';
import { printTable, whole } from '../support/report.js';
import { longWrites, QUICK_PASSWORDS, type Stalls, WRITES } from '../targets/long-writes.js';
import { type LoadName, Stage } from '../targets/stage.js';
import { type Measured, type TargetName, TARGETS } from '../targets/table.js';

const RELEASES = ['this', '0.1.0'] as const;

type Compared = Record<keyof Pair, LoadName> & { pairs: Pair[] };

const runsOf = (name: LoadName, { base, load, pairs }: Compared): Speed[] =>
  pairs.flatMap((pair) => (name === base ? [pair.base] : name === load ? [pair.load] : []));

const progress = (text: string): void => console.log(`${text}, at ${whole(process.uptime())} s.`);

const shown = ({ perSecond, p99Ms, cpuMicros }: Speed): string =>
  `${whole(perSecond)} (${p99Ms.toFixed(1)} ms${cpuMicros ? `, ${whole(cpuMicros)} µs` : ''})`;

/** Measures targets on one database after another, and prints them side by side. */
export class TargetRun {
  private readonly results = new Map<string, Measured & { speed: (name: LoadName) => Speed }>();
  private readonly loads: LoadName[];
  private readonly withLongWrites: boolean;

  constructor(
    private readonly names: TargetName[],
    private readonly baseline?: string,
  ) {
    this.loads = [...new Set(names.flatMap((name) => TARGETS[name].loads))];
    this.withLongWrites = names.some((name) => TARGETS[name].loads.length === 0);
  }

  async measure(pace: Pace): Promise<void> {
    const stage = new Stage(this.baseline);
    try {
      const making = this.loads.map(async (name): Promise<Load> => ({
        ...(await stage.loads[name]()),
        name,
      }));
      // A server that is still starting when another fails must be stopped too.
      await onAllCores(() => Promise.allSettled(making));
      const loads = await Promise.all(making);
      progress('The servers are filled and warm');
      const measuring = onLoadCore(() => this.compare(loads, pace));
      const hasFleet = this.names.includes('credentials');
      const fleetMb = hasFleet ? await peakMb((await stage.fleet()).server.child, () => measuring) : 0;
      const compared = await measuring;
      progress('The loads have run');
      const stalls = new Map<string, Stalls>();
      for (const release of this.withLongWrites ? RELEASES : []) {
        await stage.clear();
        stalls.set(release, await longWrites(await stage.empty(release, QUICK_PASSWORDS)));
      }
      this.results.set(engineName(), {
        speed: (name) => medianSpeed(compared.flatMap((each) => runsOf(name, each))),
        fleetMb,
        rates: stage.rates,
        memory: stage.memory,
        ratios: (base, load) =>
          compared
            .find((each) => each.base === base && each.load === load)!
            .pairs.map((pair) => pair.load.perSecond / pair.base.perSecond),
        stall: (write, release) => stalls.get(release)![write],
      });
    } finally {
      await stage.clear();
    }
  }

  private async compare(loads: Load[], pace: Pace): Promise<Compared[]> {
    const named = (name: LoadName): Load => loads.find((each) => each.name === name)!;
    const compared: Compared[] = [];
    for (const [base, load] of this.names.map((name) => TARGETS[name].loads))
      if (base && load)
        compared.push({
          base,
          load,
          pairs: await sideBySide({ base: named(base), load: named(load) }, pace),
        });
    return compared;
  }

  print(): void {
    const [engines, results] = [[...this.results.keys()], [...this.results.values()]];
    const rates = this.loads.map((name) => [name, ...results.map(({ speed }) => shown(speed(name)))]);
    if (rates.length > 0)
      printTable('Requests a second, with p99 and processor time for one', [['', ...engines], ...rates]);
    const stalls = WRITES.flatMap((write) =>
      RELEASES.map((release) => (): string[] => [
        release === 'this' ? write : `${write} on ${release}`,
        ...results.map(
          ({ stall }) => `${whole(stall(write, release).longestMs)} (${whole(stall(write, release).tookMs)})`,
        ),
      ]),
    );
    if (this.withLongWrites)
      printTable("A sign-in's longest wait, with the time of the whole write, in ms", [
        ['', ...engines],
        ...stalls.map((row) => row()),
      ]);
    const verdicts = this.names.map((name) => {
      const { measure: title, target, judge } = TARGETS[name];
      return [
        title,
        target,
        ...results.map(judge).map(({ met, figure }) => `${figure}: ${met ? 'met' : 'missed'}`),
      ];
    });
    printTable('Targets', [['Measure', 'Target', ...engines], ...verdicts]);
  }
}
