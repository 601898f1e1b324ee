import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { freePort } from './ports.js';
import { TEST_SETTINGS } from './settings.js';
import type { Storage } from './storage.js';

const MAIN = fileURLToPath(new URL('../../dist/main.js', import.meta.url));

/**
 * A test's process ends before V8's optimizer has repaid its work, and a roomy young generation spares it most
 * collections. Together they nearly halve its processor time. The benchmark and the soak run it as it ships.
 */
const V8_FLAGS = process.env.JEST_WORKER_ID ? ['--max-opt=1', '--min-semi-space-size=32'] : [];

/** The built `keyward` command as a process of its own, working in the storage's directory. */
export class KeywardProcess {
  /** Standard output and error together. */
  output = '';
  readonly child: ChildProcess;
  readonly url: string;
  readonly exited: Promise<number | null>;

  constructor(storage: Storage, settings: Record<string, string> = {}, args: string[] = [], main = MAIN) {
    const env = { PATH: process.env.PATH, ...TEST_SETTINGS, ...storage.env, ...settings };
    this.url = `http://127.0.0.1:${settings.KEYWARD_PORT}`;
    this.child = spawn(process.execPath, [...V8_FLAGS, main, ...args], { cwd: storage.dir, env });
    for (const stream of [this.child.stdout!, this.child.stderr!])
      stream.on('data', (chunk) => (this.output += chunk));
    this.exited = once(this.child, 'close').then(([code]) => code);
  }

  /** Starts a server, and waits until it listens. */
  static async serve(storage: Storage, settings: Record<string, string> = {}, main = MAIN) {
    const server = new KeywardProcess(
      storage,
      { KEYWARD_PORT: String(await freePort()), ...settings },
      [],
      main,
    );
    await new Promise<void>((resolve, reject) => {
      const watch = (): unknown =>
        server.output.includes('Swagger UI:') && resolve(void server.child.stdout!.off('data', watch));
      server.child.stdout!.on('data', watch);
      void server.exited.then((code) => reject(new Error(`Exited with ${code}: ${server.output}`)));
    });
    return server;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }
}
