import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** Below the range that the system hands out, where an outgoing connection could take a port before it is used. */
const LOWEST = 12_000;
const SHARES = 10;
const SHARE = 2000;

// A port is free for a while after it is given out. So each worker has a share of its own, and goes through it in turn.
const first = LOWEST + (Number(process.env.JEST_WORKER_ID ?? 0) % SHARES) * SHARE;
let turn = randomInt(SHARE);

export async function freePort(): Promise<number> {
  const port = first + (turn++ % SHARE);
  const free = await new Promise<boolean>((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
  return free ? port : freePort();
}
