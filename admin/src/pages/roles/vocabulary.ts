import { useQuery, type UseQueryResult } from '@tanstack/react-query';
import { allOf, api } from '../../api/client';
import type { Schemas } from '../../api/types';
import { useSession } from '../../session/session';

export type Role = Schemas['RoleView'];
export type Permission = Schemas['PermissionView'];
export type Ladder = NonNullable<Role['level']>;

/** For somebody who may give roles without being allowed to list them, such as a project's owner. */
export const LADDERS: Record<Ladder, Permission['granted_to']> = {
  instance: ['member', 'viewer', 'editor', 'admin'],
  organization: ['org:member', 'org:viewer', 'org:operator', 'org:admin', 'org:owner'],
  project: ['project:viewer', 'project:developer', 'project:owner'],
};

export const usePermissions = (): UseQueryResult<Permission[]> =>
  useQuery({
    queryKey: ['permissions'],
    queryFn: () => allOf((query) => api.GET('/permissions', { params: { query } })),
  });

interface Givable {
  name: string;
  hint?: string | null;
}

/** The roles that the user may give at a level: its ladder, then the custom ones. */
export function useGivableRoles(level: Ladder, orgId?: string | null): Givable[] {
  const { org, can, canEverywhere } = useSession();
  const holds =
    level === 'instance'
      ? canEverywhere
      : (permission: string) => can(permission) || canEverywhere(permission);
  const org_id = (level === 'instance' ? null : (orgId ?? org?.id)) ?? 'instance';
  const { data: roles = [] } = useQuery({
    queryKey: ['roles', org_id],
    queryFn: () => allOf((page) => api.GET('/roles', { params: { query: { ...page, org_id } } })),
    enabled: holds('roles:read'),
  });
  const known = new Map(roles.map((role) => [role.name, role]));
  // What is held on one project, and what a wildcard covers, is for the server to judge.
  const exceeds = (name: string): boolean =>
    level !== 'project' &&
    (known.get(name)?.permissions.some((each) => /^[^:]+:[^:*]+$/.test(each) && !holds(each)) ?? false);
  return [...LADDERS[level], ...roles.filter((role) => !role.built_in).map((role) => role.name)]
    .filter((name) => !exceeds(name))
    .map((name) => ({ name, hint: known.get(name)?.description }));
}
