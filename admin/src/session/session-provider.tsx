import { useQuery } from '@tanstack/react-query';
import { type ReactNode, useEffect } from 'react';
import { useRoute } from 'wouter';
import { allOf, api, dataOf } from '../api/client';
import { stored } from '../api/storage';
import type { Schemas } from '../api/types';
import { Loaded } from '../shared/states';
import { type Organization, type Session, SessionContext } from './session';

type Me = Schemas['Me'];

/** The organization with this slug, or else the one in which the session starts. */
async function findOrg(me: Me, slug: string | null): Promise<Organization | null> {
  const bySlug = (org: Organization): boolean => org.slug === slug;
  const own = me.organizations.find(bySlug);
  if (own) return own;
  const others =
    slug && (await allOf((page) => api.GET('/organizations', { params: { query: { ...page, q: slug } } })));
  const found = (others || []).find(bySlug) ?? me.organizations.find(({ id }) => id === me.tenant_id);
  return (
    found ??
    me.organizations[0] ??
    (await dataOf(api.GET('/organizations', { params: { query: { limit: 1 } } })))[0] ??
    null
  );
}

async function placeOf(
  me: Me,
  slug: string | null,
): Promise<{ org: Organization | null; permissions: string[] }> {
  const org = await findOrg(me, slug);
  if (!org) return { org, permissions: [] };
  const there = await dataOf(api.GET('/auth/me', { params: { query: { org_id: org.id } } }));
  const current = there.organizations.find(({ id }) => id === org.id);
  return { org: current ?? org, permissions: there.permissions };
}

/** The address names the organization. Pages of the instance keep the one that was last on show. */
export function SessionProvider({ me, children }: { me: Me; children: ReactNode }): ReactNode {
  const [, route] = useRoute('/o/:slug/*?');
  const slug = route?.slug ?? stored.get('organization');
  const place = useQuery({
    queryKey: ['place', me.principal_id, slug, me.organizations.map(({ id }) => id)],
    queryFn: () => placeOf(me, slug),
    // While the organization stays the same, the page stays too.
    placeholderData: (before) => (before?.org?.slug === slug ? before : undefined),
  });
  const shown = place.data?.org?.slug;
  useEffect(() => {
    if (shown && shown === route?.slug) stored.set('organization', shown);
  }, [shown, route?.slug]);

  return (
    <Loaded query={place} fullPage>
      {({ org, permissions }) => {
        const session: Session = {
          me,
          org,
          can: (permission) => permissions.includes(permission),
          canEverywhere: (permission) => me.instance_permissions.includes(permission),
        };
        return <SessionContext value={session}>{children}</SessionContext>;
      }}
    </Loaded>
  );
}
