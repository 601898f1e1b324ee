import type { IncomingHttpHeaders } from 'node:http';
import type { Scope } from '../../core/principal.js';
import type { ClientOptions } from '../client.js';

export interface GuardOptions extends ClientOptions {
  /** The organization that this application belongs to, by slug or id. Every other one's credentials are refused. */
  org: string;
  /** The application's own URL. Without it, an OAuth token that is bound to an audience is refused. */
  audience?: string;
  /** For a wrong, expired or revoked credential. Default 401; a missing or malformed one is always 401. */
  invalidCredentialStatus?: 401 | 403;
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
  /** A long answer, which is cut off when access ends. The default on Nest's `@Sse()` routes. */
  stream?: boolean;
}

export function checked<Options extends GuardOptions>(options: Options): Options {
  const { org, invalidCredentialStatus = 401 } = options;
  if (typeof org !== 'string' || !org.trim())
    throw new TypeError(
      'Keyward: org must be the slug or id of the organization that this application guards.',
    );
  if (![401, 403].includes(invalidCredentialStatus))
    throw new TypeError('Keyward: invalidCredentialStatus must be 401 or 403.');
  return options;
}

/** A route that names nothing lets every member in, so a name that is missing by mistake must not count as none. */
export function named<Name extends string>(name: Name, what: string): Name {
  if (typeof name !== 'string' || !name)
    throw new TypeError(`Keyward: name the ${what} that this route needs.`);
  return name;
}
