import { Injectable } from '@nestjs/common';
import { cookieOf } from '../../auth/presented.js';
import { Config } from '../../core/config/config.js';
import { Problem } from '../../core/errors/problem.js';
import type { ProxyAnswer } from '../forward-auth/answer.js';
import { type Asked, namesCredential } from '../forward-auth/callers.js';
import { describeRefusal, ForwardAuthService } from '../forward-auth/forward-auth.service.js';
import { cookieLine, cookieName } from '../forward-auth/gateway-cookies.js';
import type { SignInGateway } from '../forward-auth/gateway.js';
import { Attempts, beganIn } from './attempts.js';
import { BrowserSessions } from './browser-sessions.js';
import { isDeliberate, isNavigation } from './navigation.js';
import { page, redirect } from './pages.js';
import { CALLBACK, SIGN_OUT } from './paths.js';
import { refusalPage } from './refusal-page.js';
import { Tickets } from './tickets.js';

/** What the panel's sign-in mends. */
const NEEDS_SIGN_IN = new Set(['missing_credential', 'invalid_credential', 'totp_enrollment_required']);

/** Forward auth for a gateway with `sign_in`: the same decision, with redirects and pages for a person. */
@Injectable()
export class BrowserGate {
  constructor(
    private readonly config: Config,
    private readonly forwardAuth: ForwardAuthService,
    private readonly tickets: Tickets,
    private readonly attempts: Attempts,
    private readonly sessions: BrowserSessions,
  ) {}

  async answer(gateway: SignInGateway, asked: Asked): Promise<ProxyAnswer> {
    const { 'x-forwarded-method': method, 'x-forwarded-uri': sent } = asked.headers;
    const uri = typeof sent === 'string' ? sent : '';
    const [path = ''] = uri.split('?', 1);
    if (gateway.origin + path === gateway.url + CALLBACK)
      return this.finish(gateway, asked, uri.slice(path.length));
    if (gateway.origin + path === gateway.url + SIGN_OUT) return this.signOut(gateway, asked);
    try {
      return await this.forwardAuth.answer(gateway, asked);
    } catch (error) {
      const shown = error instanceof Problem && (error.status === 401 || error.status === 403);
      if (!shown || !isNavigation(asked.headers) || namesCredential(asked)) throw error;
      // A form's fields would be lost on the way, and it would come back as a GET.
      if (!NEEDS_SIGN_IN.has(error.code) || (method !== 'GET' && method !== 'HEAD'))
        return refusalPage(error, gateway, asked.principal, this.config.publicUrl);
      // A first visit is how everybody arrives. A cookie that has ended is worth its place in the log.
      const refusal = error.code === 'missing_credential' ? undefined : error;
      return { ...(await this.attempts.begin(gateway, asked, uri)), refusal };
    }
  }

  /** A failure is a page, and never another attempt: with cookies blocked, that would go round for ever. */
  private async finish(gateway: SignInGateway, asked: Asked, query: string): Promise<ProxyAnswer> {
    const code = await this.tickets.open('code', gateway, new URLSearchParams(query).get('code') ?? '');
    try {
      if (!code) throw this.sessions.refuse(gateway, asked, null);
      // Otherwise a link could sign its reader in as its sender, and a code from a log could be used by its finder.
      if (!beganIn(asked, gateway, code)) {
        await this.sessions.forfeit(gateway, asked, code);
        throw new Problem(
          'invalid_link',
          'This sign-in took too long, began in another browser or at another address, or cookies are blocked.',
        );
      }
      return redirect(gateway.origin + code.to, await this.sessions.open(gateway, asked, code));
    } catch (error) {
      if (!(error instanceof Problem) || error.code !== 'invalid_link') throw error;
      const links = {
        'Try again': code && beganIn(asked, gateway, code) ? gateway.origin + code.to : gateway.url,
      };
      return page(error, { title: 'The sign-in did not finish', text: [error.message], links });
    }
  }

  /** It ends in a redirect, because a proxy takes any page with the status 200 for leave to pass. */
  private async signOut(gateway: SignInGateway, asked: Asked): Promise<ProxyAnswer> {
    if (!isDeliberate(asked.headers, gateway.origin)) {
      const problem = describeRefusal(
        new Problem('csrf_failed', 'Another site sent you here to sign out.'),
        gateway,
      );
      const links = { 'Sign out': gateway.url + SIGN_OUT, 'Stay signed in': gateway.url };
      return page(problem, { title: 'Sign out?', text: [problem.message], links });
    }
    const name = cookieName(gateway);
    const secret = cookieOf(asked, name);
    if (secret) await this.sessions.close(gateway, asked, secret);
    return redirect(
      `${this.config.publicUrl}/admin/signed-out?gateway=${gateway.name}`,
      cookieLine(gateway, name, '', 0),
    );
  }
}
