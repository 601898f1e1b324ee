import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

/** Below the range that the system hands out, where an outgoing connection could take it before it is used. */
export async function freePort(): Promise<number> {
  const port = randomInt(12_000, 32_000);
  const free = await new Promise<boolean>((resolve) => {
    const server = createServer().once('error', () => resolve(false));
    server.listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
  return free ? port : freePort();
}
