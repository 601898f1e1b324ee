import { SECOND } from '../core/clock.js';
import type { Config } from '../core/config/config.js';
import { Log } from '../core/log.js';
import { DRAIN_LIMIT } from '../server/operations/drain.js';
import { EXIT } from './exit-codes.js';
import { startingLean } from './memory.js';

/** Connections to a frozen database never finish closing. */
const STOP_LIMIT = DRAIN_LIMIT + 5 * SECOND;

function giveUp(): void {
  console.error('Keyward could not stop in time.');
  process.exit(EXIT.failed);
}

/** Serves until SIGINT or SIGTERM, then drains. */
export async function serve(config: Config): Promise<void> {
  // The handlers stay: under npm, one Ctrl-C arrives twice, and the second must not cut the drain short.
  const signalled = new Promise<string>((resolve) => {
    for (const name of ['SIGINT', 'SIGTERM']) process.on(name, resolve);
  });
  void signalled.then(() => setTimeout(giveUp, STOP_LIMIT).unref());
  const app = await startingLean(async () => (await import('./start.js')).start(config, console.log));
  const signal = await signalled;
  app.get(Log).pino.info({ signal }, 'stopping');
  await app.close();
}
