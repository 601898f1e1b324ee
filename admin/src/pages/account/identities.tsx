import { Button } from '@mantine/core';
import { LogIn } from 'lucide-react';
import type { ReactNode } from 'react';
import { api, byId, dataOf } from '../../api/client';
import { useSession } from '../../session/session';
import { notifyFailure } from '../../shared/actions';
import { Named } from '../../shared/cells';
import { asking } from '../../shared/dialogs';
import { List } from '../../shared/list';
import { When } from '../../shared/time';
import { ProviderFailure, useProviderNames } from '../sign-in/single-sign-on';

async function link(slug: string): Promise<void> {
  const body = { return_to: `${location.pathname}?tab=identities` };
  const { url } = await dataOf(api.POST('/auth/sso/{slug}/link', { params: { path: { slug } }, body }));
  location.assign(url);
}

/** The accounts at identity providers that sign the user in, or with `userId` somebody else. */
export function Identities({ userId }: { userId?: string }): ReactNode {
  const { canEverywhere } = useSession();
  const providers = useProviderNames();
  const buttons = providers.map(({ slug, name }) => (
    <Button key={slug} variant="default" onClick={() => void link(slug).catch(notifyFailure)}>
      Link {name}
    </Button>
  ));
  const unlink = (id: string): Promise<unknown> =>
    userId
      ? api.DELETE('/users/{id}/identities/{identityId}', {
          params: { path: { id: userId, identityId: id } },
        })
      : api.DELETE('/auth/identities/{id}', byId(id));
  return (
    <>
      <ProviderFailure />
      <List
        noun="linked accounts"
        of={[userId]}
        load={(query) =>
          userId
            ? api.GET('/users/{id}/identities', { params: { path: { id: userId }, query } })
            : api.GET('/auth/identities', { params: { query } })
        }
        identify={({ id, provider_name, issuer }) => [id, provider_name ?? issuer]}
        empty={{
          icon: LogIn,
          text: 'An account at an identity provider appears here once it is used to sign in.',
        }}
        toolbar={!userId && buttons}
        columns={[
          {
            title: 'Provider',
            cell: (each) => (
              <Named icon={LogIn} name={each.provider_name ?? each.issuer} detail={each.subject} />
            ),
          },
          { title: 'Linked', wide: true, cell: ({ created_at }) => <When time={created_at} /> },
          { title: 'Last sign-in', cell: ({ last_sign_in_at }) => <When time={last_sign_in_at} /> },
        ]}
        actions={({ id, provider_name, issuer }) => [
          (!userId || canEverywhere('users:write')) &&
            asking({
              label: 'Unlink',
              title: `Unlink ${provider_name ?? issuer}?`,
              text: 'That account no longer signs in to this one.',
              run: () => unlink(id),
              done: 'Account unlinked',
            }),
        ]}
      />
    </>
  );
}
