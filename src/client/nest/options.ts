import type { IncomingHttpHeaders } from 'node:http';
import type { Scope } from '../../core/principal.js';
import type { ClientOptions } from '../client.js';

export interface KeywardOptions extends ClientOptions {
  /** The organization that this application belongs to, by slug or id. Every other one's credentials are refused. */
  org: string;
  /** For a wrong, expired or revoked credential. Default 401; a missing or malformed one is always 401. */
  invalidCredentialStatus?: 401 | 403;
  /** What a route that declares nothing needs. By default nobody may call it. */
  otherwise?: { permission?: string; role?: string; scopes?: Scope[] };
}

/** Loosely typed, since the application's copy of Nest's types may not be ours. */
export interface KeywardAsyncOptions {
  imports?: unknown[];
  inject?: unknown[];
  useFactory: (...injected: never[]) => KeywardOptions | Promise<KeywardOptions>;
}

/** What Express's and Fastify's requests have in common. Guards run before pipes, so nothing is validated yet. */
export interface GuardedRequest {
  headers: IncomingHttpHeaders;
  params: Record<string, string | undefined>;
  query: Record<string, unknown>;
  body?: Record<string, unknown>;
  ip?: string;
}

/** Text in which each `:name` stands for that path parameter, or a function of the request, which may be async. */
export type FromRequest = string | ((request: GuardedRequest) => unknown);

export interface RouteOptions {
  /** `type/name`, such as `'blueprint/:name'`. */
  resource?: FromRequest;
  /** A project's id. */
  project?: FromRequest;
  /** The principal id of the object's owner, for `:own` permissions. */
  owner?: FromRequest;
  /** Lets an `:own` holder in with `own_only` set. The handler must then keep to their objects. */
  own?: 'handler';
  /** Lets in a credential with a resource list, though no resource is named. The handler must filter, or ask again. */
  anyResource?: boolean;
  /** The credential must also have one of these scopes. */
  scopes?: Scope[];
  /** Takes the credential as `?api_key=`, for `EventSource`. */
  queryKey?: boolean;
  /** A long answer, which is cut off when access ends. The default on `@Sse()` routes. */
  stream?: boolean;
}

export const OPTIONS = Symbol('KeywardOptions');

export function checked(options: KeywardOptions): KeywardOptions {
  const { org, invalidCredentialStatus = 401, otherwise } = options;
  if (typeof org !== 'string' || !org.trim())
    throw new TypeError(
      'Keyward: org must be the slug or id of the organization that this application guards.',
    );
  if (![401, 403].includes(invalidCredentialStatus))
    throw new TypeError('Keyward: invalidCredentialStatus must be 401 or 403.');
  if (otherwise && !(otherwise.permission || otherwise.role || otherwise.scopes))
    throw new TypeError('Keyward: otherwise must name a permission, a role or scopes.');
  return options;
}
