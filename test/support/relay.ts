import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** A TCP relay on loopback, through which a test can take a server away from Keyward without touching it. */
export class Relay {
  /** The target's URL, with the relay's address. */
  url!: string;
  private port = 0;
  private frozen = false;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true, pauseOnConnect: true }, (near) => this.link(near));
  private readonly target: URL;

  constructor(target: string) {
    this.target = new URL(target);
  }

  async start() {
    await once(this.server.listen(this.port, '127.0.0.1'), 'listening');
    this.port = (this.server.address() as AddressInfo).port;
    this.url = Object.assign(new URL(this.target), { host: `127.0.0.1:${this.port}` }).href;
    return this;
  }

  /** As a stopped server: connections drop, and new ones are refused. */
  async stop() {
    for (const socket of this.sockets) socket.destroy();
    await new Promise((resolve) => this.server.close(resolve));
  }

  /** As a frozen server: connections stay open, and nothing moves. */
  freeze() {
    this.frozen = true;
    for (const socket of this.sockets) socket.pause();
  }

  thaw() {
    this.frozen = false;
    for (const socket of this.sockets) socket.resume();
  }

  /** As after a failover: new connections work, and the frozen ones never hear anything again. */
  failOver() {
    this.frozen = false;
  }

  private link(near: Socket) {
    const far = connect({
      host: this.target.hostname,
      port: Number(this.target.port || 5432),
      noDelay: true,
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      this.sockets.add(from);
      from.on('data', (chunk) => to.write(chunk)).on('error', () => undefined);
      from.on('close', () => this.sockets.delete(from) && to.destroy());
      if (this.frozen) from.pause();
      else from.resume();
    }
  }
}
