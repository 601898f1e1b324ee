import { Injectable } from '@nestjs/common';
import { belongsTo } from '../../access/decision/decide.js';
import { Refusals } from '../../audit/refusals.js';
import { Authenticator } from '../../auth/authenticator.js';
import type { AuditEntry } from '../../core/audit-entry.js';
import { Clock, SECOND } from '../../core/clock.js';
import { GatewayCookie, Session } from '../../core/database/entities/index.js';
import { Problem, unlessRefused } from '../../core/errors/problem.js';
import { Fill } from '../../core/feed/access-cache.js';
import type { Principal } from '../../core/principal.js';
import { RateLimiter } from '../../core/rate-limiter.js';
import { makeSecret } from '../../core/secrets/secrets.js';
import { UnitOfWork } from '../../core/unit-of-work.js';
import type { Asked } from '../forward-auth/callers.js';
import { COOKIE_PREFIX, cookieLine, cookieName, GatewayCookies } from '../forward-auth/gateway-cookies.js';
import type { SignInGateway } from '../forward-auth/gateway.js';
import type { Code } from './tickets.js';

/** Enough for a browser that restores all its tabs. It only bounds the rows that one session writes. */
const COOKIES_A_MINUTE = 120;

type Event = Pick<AuditEntry, 'action' | 'outcome' | 'reason'>;

const REFUSAL = { action: 'gateway.refuse', reason: 'invalid_link' } as const;

/** Anybody with an account can sign in, and must not write into the log of an organization that they are not in. */
function placeInLog(
  { name, orgId }: SignInGateway,
  principal: Principal | null,
): Pick<AuditEntry, 'orgId' | 'target'> {
  const where = orgId ?? principal?.orgId ?? null;
  const belongs = principal !== null && where !== null && belongsTo(principal, where);
  return { orgId: belongs ? where : null, target: { type: 'gateway', id: name, name } };
}

/** Gives a browser a gateway's cookie, and takes it back. */
@Injectable()
export class BrowserSessions {
  constructor(
    private readonly clock: Clock,
    private readonly unitOfWork: UnitOfWork,
    private readonly limiter: RateLimiter,
    private readonly authenticator: Authenticator,
    private readonly cookies: GatewayCookies,
    private readonly refusals: Refusals,
  ) {}

  /** Spends a code. Returns the `Set-Cookie` value. */
  async open(gateway: SignInGateway, asked: Asked, code: Code): Promise<string> {
    const { secret, hash } = makeSecret(COOKIE_PREFIX);
    const { persistent, expiresAt } = await this.spend(gateway, asked, code, hash, {
      action: 'gateway.sign_in',
    });
    const maxAge = persistent ? Math.ceil((expiresAt - this.clock.now()) / SECOND) : undefined;
    return cookieLine(gateway, cookieName(gateway), secret, maxAge);
  }

  /** Spends a code for nothing. It is on show in one browser, and would still work in the one that began the sign-in. */
  async forfeit(gateway: SignInGateway, asked: Asked, code: Code): Promise<void> {
    await this.spend(gateway, asked, code, null, { ...REFUSAL, outcome: 'denied' });
  }

  /** Records a code that is of no use, and gives the error for it. `principal` is whose it was, while their session lasts. */
  refuse(gateway: SignInGateway, { ip, id: requestId }: Asked, principal: Principal | null): Problem {
    this.refusals.record({ principal, ip, requestId }, { ...REFUSAL, ...placeInLog(gateway, principal) });
    return new Problem('invalid_link', 'This sign-in has expired or was already used.');
  }

  /** Ends every cookie that the session has for this gateway, since each tab may have fetched one. */
  async close(gateway: SignInGateway, { ip, id: requestId }: Asked, secret: string): Promise<void> {
    const principal = await unlessRefused(() => this.cookies.resolve(gateway, secret));
    const sessionId = principal?.credential.parent?.id;
    if (!principal || !sessionId) return;
    await this.unitOfWork.run({ principal, ip, requestId }, async (tx) => {
      await tx.db.update(GatewayCookie, { sessionId, gateway: gateway.name }, { hash: null });
      tx.touch(sessionId);
      tx.audit({ action: 'gateway.sign_out', ...placeInLog(gateway, principal) });
    });
  }

  private async spend(
    gateway: SignInGateway,
    asked: Asked,
    code: Code,
    hash: string | null,
    event: Event,
  ): Promise<Session> {
    const { id, sessionId, orgId } = code;
    const principal = await unlessRefused(async () =>
      this.authenticator.unexpired(await this.cookies.principalOf(code, new Fill())),
    );
    if (!principal || this.clock.hasPassed(code.expiresAt)) throw this.refuse(gateway, asked, principal);
    await this.limiter.consume(`gateway:${sessionId}`, COOKIES_A_MINUTE, 60);
    const spent = await this.unitOfWork.run({ principal, ip: asked.ip, requestId: asked.id }, async (tx) => {
      const session = await tx.db.findOneBy(Session, { id: sessionId });
      if (!session || (await tx.db.existsBy(GatewayCookie, { id }))) return null;
      await tx.db.insert(GatewayCookie, {
        id,
        hash,
        sessionId,
        gateway: gateway.name,
        url: gateway.url,
        orgId,
      });
      tx.audit({ ...event, ...placeInLog(gateway, principal) });
      return session;
    });
    if (!spent) throw this.refuse(gateway, asked, principal);
    return spent;
  }
}
