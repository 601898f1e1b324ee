import { decoratorsFor } from '../core/declarations.js';
import type { RouteOptions } from './nest/options.js';

export { CurrentPrincipal } from '../core/declarations.js';
export { KeywardClient, KeywardError, type Principal } from './index.js';
export { Access, CurrentAccess } from './nest/access.js';
export { KeywardModule } from './nest/keyward.module.js';
export type { GuardedRequest, KeywardAsyncOptions, KeywardOptions, RouteOptions } from './nest/options.js';
export { KeywardRefusal } from './nest/refusal.js';

export const { Public, Authenticated, RequirePermission, RequireRole, RequireScope } =
  decoratorsFor<RouteOptions>();
