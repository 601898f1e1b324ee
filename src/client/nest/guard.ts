import { type CanActivate, type ExecutionContext, Logger } from '@nestjs/common';
import { declarationsOf } from '../../core/declarations.js';
import type { KeywardClient } from '../client.js';
import { Gate } from '../guarding/gate.js';
import type { GuardedRequest, RouteOptions } from '../guarding/options.js';
import type { Route } from '../guarding/question.js';
import type { Reply } from '../guarding/reply.js';
import type { KeywardOptions } from './options.js';
import { KeywardRefusal } from './refusal.js';

/** Where `@Sse()` marks a handler. */
const SSE_METADATA = '__sse__';

/** Holds every route of the application to its declaration. */
export class KeywardGuard implements CanActivate {
  private readonly gate: Gate;

  constructor(
    private readonly options: KeywardOptions,
    client: KeywardClient,
  ) {
    const logger = new Logger('Keyward');
    this.gate = new Gate(options, client, {
      log: (message) => logger.error(message),
      refusal: (status, code, detail) => new KeywardRefusal(status, code, detail),
    });
  }

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const route = this.routeOf(context);
    if (route?.public) return true;
    // Other transports carry their credentials in ways that this guard does not know.
    if (context.getType() !== 'http') return false;
    const request = context.switchToHttp().getRequest<GuardedRequest>();
    const reply = context.switchToHttp().getResponse<Reply>();
    if (!route) {
      const why = `${nameOf(context)} is closed, since it declares no access. Add one, such as @RequirePermission.`;
      return this.gate.turnAway(request, reply, why);
    }
    const stream = route.options.stream ?? Boolean(Reflect.getMetadata(SSE_METADATA, context.getHandler()));
    await this.gate.admit({ ...route, options: { ...route.options, stream } }, request, reply);
    return true;
  }

  private routeOf(context: ExecutionContext): Route | undefined {
    const own = declarationsOf<RouteOptions>(context.getHandler());
    const [route, ...others] = own.length > 0 ? own : declaredBy(context.getClass());
    if (others.length > 0) throw new Error(`Keyward: ${nameOf(context)} must declare its access only once.`);
    const { otherwise } = this.options;
    return route ?? (otherwise && { ...otherwise, public: false, options: {} });
  }
}

/** Routes are inherited, and so is what their class demands. `@Public()` is not: it would open those that a subclass adds. */
function declaredBy(controller: object): Route[] {
  const own = declarationsOf<RouteOptions>(controller);
  const base: unknown = Object.getPrototypeOf(controller);
  if (own.length > 0 || typeof base !== 'function') return own;
  return declaredBy(base).filter((route) => !route.public);
}

const nameOf = (context: ExecutionContext): string =>
  `${context.getClass().name}.${context.getHandler().name}`;
