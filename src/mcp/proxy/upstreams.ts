import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import type { Agent } from 'undici';
import { SECOND } from '../../core/clock.js';
import { Problem } from '../../core/errors/problem.js';
import { KeySecrets } from '../../policy/key-secrets.js';
import type { McpServer } from '../servers/mcp-server.js';

const CONNECT_TIMEOUT = 5 * SECOND;

export const upstreamFailed = ({ name }: McpServer, what: string): Problem =>
  new Problem('upstream_failed', `The MCP server ${name} ${what}.`);

export const upstreamTimeout = ({ name, timeoutMs }: McpServer): Problem =>
  new Problem('upstream_timeout', `The MCP server ${name} sent nothing for ${timeoutMs / SECOND} s.`);

/** It names the cause and never the address, which callers need not know. */
export const unreachable = (server: McpServer, error: unknown): Problem =>
  upstreamFailed(
    server,
    `could not be reached, or broke off (${(error as { code?: string }).code ?? 'no answer'})`,
  );

/** Its own time-outs are off: callers keep the server's. */
async function createAgent(): Promise<Agent> {
  const { Agent } = await import('undici');
  return new Agent({
    headersTimeout: 0,
    bodyTimeout: 0,
    connect: { timeout: CONNECT_TIMEOUT },
    autoSelectFamily: true,
  });
}

/** Connections to the servers of the policy. Each request has one to itself, so a slow one delays no other. */
@Injectable()
export class Upstreams implements OnApplicationShutdown {
  /** For each request undici looks through the open connections, of which those that listen may be thousands. */
  private readonly agents: { calls?: Promise<Agent>; listeners?: Promise<Agent> } = {};

  constructor(private readonly secrets: KeySecrets) {}

  agent(use: 'calls' | 'listeners' = 'calls'): Promise<Agent> {
    return (this.agents[use] ??= createAgent());
  }

  /** Adds the server's secret header, if it has one. */
  authorize(server: McpServer, headers: Record<string, string>): void {
    const header = server.entry.upstream_header;
    if (!header) return;
    const value = this.secrets.valueOf(header.from_env);
    if (!value) throw upstreamFailed(server, 'needs a secret that this instance of Keyward lacks');
    headers[header.name.toLowerCase()] = value;
  }

  async onApplicationShutdown(): Promise<void> {
    for (const agent of Object.values(this.agents)) await (await agent).destroy();
  }
}
