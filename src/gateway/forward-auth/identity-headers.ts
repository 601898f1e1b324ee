import type { Principal } from '../../core/principal.js';

/** Who passed a gateway, and where. */
export interface Pass {
  /** `null` on a public route. */
  principal: Principal | null;
  orgId: string | null;
  ownOnly: boolean;
}

const NONE = '-';

const encoded = (name: string): string => (name === NONE ? '%2D' : encodeURIComponent(name.toWellFormed()));

/** Every header, always: some proxies pass the client's own on where the answer lacks one. */
export const identityHeaders = ({ principal, orgId, ownOnly }: Pass): Record<string, string> => ({
  'x-auth-subject': principal?.id ?? NONE,
  'x-auth-name': principal ? encoded(principal.name) : NONE,
  'x-auth-type': principal?.type ?? NONE,
  'x-auth-org': orgId ?? NONE,
  'x-auth-scope': principal?.scope ?? NONE,
  'x-auth-actor': principal?.actor?.id ?? NONE,
  'x-auth-own-only': String(ownOnly),
});
