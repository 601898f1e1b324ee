import { Injectable } from '@nestjs/common';
import { Audiences } from '../../auth/audiences.js';
import { Config } from '../../core/config/config.js';
import { Problem } from '../../core/errors/problem.js';
import { andThen, type Eventually } from '../../core/eventually.js';
import { AccessCache } from '../../core/feed/access-cache.js';
import { MCP_SERVERS } from '../../policy/applying/apply-mcp-servers.js';
import { PolicyService } from '../../policy/policy.service.js';
import { McpServer } from './mcp-server.js';

/** The policy's MCP servers, compiled and cached. */
@Injectable()
export class McpServers {
  constructor(
    private readonly cache: AccessCache,
    private readonly policy: PolicyService,
    private readonly config: Config,
    audiences: Audiences,
  ) {
    audiences.declare(async () =>
      [...(await this.all()).values()].map(({ url, name, orgId, scopes }) => ({
        url,
        name,
        scopes,
        orgIds: orgId === null ? null : [orgId],
        openToUnregistered: orgId !== null,
      })),
    );
  }

  named(name: string): Eventually<McpServer> {
    return andThen(this.all(), (servers) => {
      const server = servers.get(name);
      if (!server) throw new Problem('not_found', 'The policy has no MCP server of this name.');
      return server;
    });
  }

  all(): Eventually<Map<string, McpServer>> {
    return this.cache.get(MCP_SERVERS, async (fill) => {
      fill.dependsOn(MCP_SERVERS);
      const entries = Object.entries(await this.policy.mcpServers());
      return new Map(entries.map(([name, entry]) => [name, new McpServer(name, entry, this.config)]));
    });
  }
}
