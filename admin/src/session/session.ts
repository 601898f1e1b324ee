import { createContext, use } from 'react';
import type { Schemas } from '../api/types';

export type Organization = Pick<Schemas['OrganizationView'], 'id' | 'slug' | 'name'>;

export interface Session {
  me: Schemas['Me'];
  /** The organization on show. Somebody who is in none has none. */
  org: Organization | null;
  /** Whether the user holds a permission in that organization. */
  can: (permission: string) => boolean;
  canEverywhere: (permission: string) => boolean;
}

export const SessionContext = createContext<Session | null>(null);

export function useSession(): Session {
  const session = use(SessionContext);
  if (!session) throw new Error('This page needs a session.');
  return session;
}

/** The address of one of an organization's pages. */
export const orgPath = ({ slug }: Organization, page = ''): string => `/o/${slug}${page}`;

/** For the pages under `/o/`. */
export function useOrg(): Session & { org: Organization; to: (page: string) => string } {
  const { org, ...session } = useSession();
  if (!org) throw new Error('This page needs an organization.');
  return { ...session, org, to: (page) => orgPath(org, page) };
}
