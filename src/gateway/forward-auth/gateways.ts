import { Injectable } from '@nestjs/common';
import { Audiences } from '../../auth/audiences.js';
import { Problem } from '../../core/errors/problem.js';
import { andThen, type Eventually } from '../../core/eventually.js';
import { AccessCache } from '../../core/feed/access-cache.js';
import { GATEWAYS } from '../../policy/applying/apply-gateways.js';
import { PolicyService } from '../../policy/policy.service.js';
import { Gateway } from './gateway.js';

/** The policy's gateways, compiled and cached. */
@Injectable()
export class Gateways {
  constructor(
    private readonly cache: AccessCache,
    private readonly policy: PolicyService,
    audiences: Audiences,
  ) {
    audiences.declare(async () =>
      [...(await this.all()).values()].flatMap((gateway) => gateway.asResource() ?? []),
    );
  }

  named(name: string): Eventually<Gateway> {
    return andThen(this.all(), (gateways) => {
      const gateway = gateways.get(name);
      if (!gateway) throw new Problem('not_found', 'The policy has no gateway of this name.');
      return gateway;
    });
  }

  all(): Eventually<Map<string, Gateway>> {
    return this.cache.get(GATEWAYS, async (fill) => {
      fill.dependsOn(GATEWAYS);
      const entries = Object.entries(await this.policy.gateways());
      return new Map(entries.map(([name, entry]) => [name, new Gateway(name, entry)]));
    });
  }
}
