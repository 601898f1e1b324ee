import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Call } from '../support/load.js';

export interface Peer {
  url: string;
  /** Requests that must be answered with `"allowed":true`. */
  calls: { key: Call[]; session: Call[] };
}

/** Listens on loopback, and tells the process that forked this one. It ends with that process. */
export function announce(server: Server, calls: Peer['calls']): void {
  process.once('disconnect', () => process.exit());
  server.listen(0, '127.0.0.1', () => {
    process.send?.({
      url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      calls,
    } satisfies Peer);
  });
}
