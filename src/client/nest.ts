import { type Decorators, decoratorsFor } from '../core/declarations.js';
import { named, type RouteOptions } from './guarding/options.js';

export { CurrentPrincipal } from '../core/declarations.js';
export { KeywardClient, KeywardError, type Principal } from './index.js';
export { Access } from './guarding/access.js';
export type { GuardedRequest, RouteOptions } from './guarding/options.js';
export { CurrentAccess } from './nest/current-access.js';
export { KeywardModule } from './nest/keyward.module.js';
export type { KeywardAsyncOptions, KeywardOptions } from './nest/options.js';
export { KeywardRefusal } from './nest/refusal.js';

const unchecked = decoratorsFor<RouteOptions>();

export const {
  Public,
  Authenticated,
  RequirePermission,
  RequireRole,
  RequireScope,
}: Decorators<RouteOptions> = {
  ...unchecked,
  RequirePermission: (name, options) => unchecked.RequirePermission(named(name, 'permission'), options),
  RequireRole: (name, options) => unchecked.RequireRole(named(name, 'role'), options),
  RequireScope: (names, options) =>
    unchecked.RequireScope(
      [names].flat().map((name) => named(name, 'scope')),
      options,
    ),
};
