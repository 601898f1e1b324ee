import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';

/** What may answer at Keyward's address when Keyward does not. */
export const FAULTS: Record<string, RequestListener> = {
  'never answers': () => undefined,
  'stops half-way': (_, response) => response.write('{"data":{"allowed":true'),
  'hangs up': (request) => request.socket.destroy(),
  fails: (_, response) => response.writeHead(500).end('{"code":"internal_error"}'),
  'is a web page': (_, response) => response.end('<h1>Welcome</h1>'),
  'is another API': (_, response) => response.end('{"data":{"allowed":"yes","reason":{},"principal":{}}}'),
  'is a proxy that refuses': (_, response) => response.writeHead(403).end('Forbidden'),
  redirects: (request, response) =>
    request.url === '/elsewhere'
      ? response.end('{"data":{"allowed":true,"reason":{},"principal":{}}}')
      : response.writeHead(307, { location: '/elsewhere' }).end(),
};

export async function withStandIn(listener: RequestListener, use: (url: string) => Promise<void>) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    await use(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}
