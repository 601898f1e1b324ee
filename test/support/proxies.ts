import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders, request } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './ports.js';

export type ProxyName = 'nginx' | 'caddy';

const example = (file: string) =>
  readFileSync(new URL(`../../examples/proxies/${file}`, import.meta.url), 'utf8');

/** Debian keeps nginx where an ordinary user's PATH does not look. */
export const findProgram = (name: string) =>
  [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'].map((dir) => join(dir, name)).find(existsSync);

/** The shipped configuration with other addresses, and only as much around it as the program needs. Gives the arguments. */
const CONFIGURE = {
  nginx(dir: string, port: number, readdress: (config: string) => string) {
    const site = readdress(example('nginx.conf'))
      .replace('listen 8000', `listen 127.0.0.1:${port}`)
      .replace('/var/log/nginx', dir);
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (kind) => `${kind}_temp_path ${dir};`,
    );
    const main = `daemon off; master_process off; pid ${dir}/pid; error_log stderr; events {}`;
    writeFileSync(join(dir, 'config'), `${main}\nhttp {\n${paths.join('\n')}\naccess_log off;\n${site}}\n`);
    return ['-c', join(dir, 'config')];
  },
  caddy(dir: string, port: number, readdress: (config: string) => string) {
    const site = readdress(example('Caddyfile')).replace(/^:8000 \{/m, `:${port} {\n\tbind 127.0.0.1`);
    writeFileSync(join(dir, 'config'), `{\n\tadmin off\n}\n${site}`);
    return ['run', '--adapter', 'caddyfile', '--config', join(dir, 'config')];
  },
};

const accepts = (port: number) =>
  new Promise<boolean>((resolve) => {
    const socket = connect(port, '127.0.0.1', () => resolve(!!socket.destroy())).on('error', () =>
      resolve(false),
    );
  });

export interface Arrival {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

/** A real proxy on loopback, in front of a service that notes all that reaches it. */
export async function startProxy(name: ProxyName, keywardUrl: string) {
  const program = findProgram(name);
  if (!program) throw new Error(`${name} is not installed.`);
  const arrivals: Arrival[] = [];
  const service = createServer(async (incoming, response) => {
    const { method, url, headers } = incoming;
    arrivals.push({ method: method!, url: url!, headers, body: await text(incoming) });
    response.end('served');
  }).listen(0, '127.0.0.1');
  await once(service, 'listening');

  const dir = mkdtempSync(join(tmpdir(), `keyward-${name}-`));
  const port = await freePort();
  const args = CONFIGURE[name](dir, port, (config) =>
    config.replace(/127\.0\.0\.1:(8080|3000)\b/g, (_, shipped) =>
      shipped === '8080' ? new URL(keywardUrl).host : `127.0.0.1:${(service.address() as AddressInfo).port}`,
    ),
  );
  const child = spawn(program, args, { env: { HOME: dir }, stdio: ['ignore', 'ignore', 'pipe'] });
  const [output, exited] = [text(child.stderr), once(child, 'close')];
  const stop = async () => {
    child.kill('SIGKILL');
    await exited;
    service.close().closeAllConnections();
    rmSync(dir, { recursive: true, force: true });
  };
  for (let tries = 0; !(await accepts(port)); tries++) {
    if (child.exitCode !== null || tries === 600) {
      await stop();
      throw new Error(`${name} did not start: ${await output}`);
    }
    await sleep(50);
  }

  /** Sends a request such as `GET /nodes`. Unlike `fetch`, it leaves the path and the headers as they are. */
  async function send(line: string, headers: Record<string, string> = {}, body?: string) {
    const [method, path] = line.split(' ');
    arrivals.length = 0;
    const [response] = await once(
      request({ host: '127.0.0.1', port, method, path, headers, agent: false }).end(body),
      'response',
    );
    await text(response);
    return { status: response.statusCode as number, headers: response.headers, arrived: arrivals[0] };
  }
  return { send, stop };
}
