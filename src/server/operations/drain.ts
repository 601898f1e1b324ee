import type { Socket } from 'node:net';
import type { FastifyInstance } from 'fastify';
import type { Background } from '../../core/background.js';
import { SECOND } from '../../core/clock.js';

/** Under the ten seconds that Docker allows before it kills. */
export const DRAIN_LIMIT = 8 * SECOND;

const SWEEP_INTERVAL = 100;

/** Makes closing wait for the requests under way, and for nothing else. */
export function drainOnClose(fastify: FastifyInstance, background: Background): void {
  const { server } = fastify;
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });

  let sweeper: NodeJS.Timeout | undefined;
  fastify.addHook('preClose', (done) => {
    const deadline = performance.now() + DRAIN_LIMIT;
    // Node closes idle connections only once, and does not count one that has yet to send anything as idle.
    sweeper = setInterval(() => {
      server.closeIdleConnections();
      for (const socket of sockets)
        if (socket.bytesRead === 0 || performance.now() > deadline) socket.destroy();
    }, SWEEP_INTERVAL);
    done();
  });
  fastify.addHook('onClose', async () => {
    clearInterval(sweeper);
    await background.stop();
  });
}
