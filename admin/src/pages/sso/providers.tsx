import { useQuery } from '@tanstack/react-query';
import { LogIn } from 'lucide-react';
import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { api, byId, dataOf } from '../../api/client';
import type { Schemas } from '../../api/types';
import { type Actions, AddButton, perform } from '../../shared/actions';
import { count, Named, Tag } from '../../shared/cells';
import { asking, DialogResult, openDialog } from '../../shared/dialogs';
import { byName, List } from '../../shared/list';
import { Page } from '../../shared/page';
import { Loaded, Notice } from '../../shared/states';

export type Provider = Schemas['SsoProviderView'];

function Checks({ id }: { id: string }): ReactNode {
  const query = useQuery({
    queryKey: ['provider test', id],
    queryFn: () => dataOf(api.POST('/sso/providers/{id}/test', byId(id))),
    staleTime: Infinity,
    gcTime: 0,
  });
  return (
    <Loaded query={query}>
      {({ checks }) => (
        <DialogResult>
          {checks.map(({ name, ok, detail }) => (
            <Notice key={name} tone={ok ? 'good' : 'bad'}>
              {detail}
            </Notice>
          ))}
        </DialogResult>
      )}
    </Loaded>
  );
}

export function providerActions({ id, name, enabled }: Provider, afterDelete?: () => void): Actions {
  const turn = (on: boolean): Promise<unknown> =>
    api.PATCH('/sso/providers/{id}', { ...byId(id), body: { enabled: on } });
  return [
    { label: 'Test the connection', run: () => openDialog(`Connection to ${name}`, <Checks id={id} />) },
    enabled
      ? asking({
          label: 'Turn off',
          title: `Turn ${name} off?`,
          text: 'Its users are signed out, and cannot sign in through it.',
          run: () => turn(false),
          done: 'Provider turned off',
        })
      : { label: 'Turn on', run: () => perform(turn(true), 'Provider turned on') },
    asking({
      label: 'Delete provider',
      title: `Delete ${name}?`,
      text: 'Its users are signed out, and lose the roles and teams that its mappings gave. Their accounts stay.',
      run: () => api.DELETE('/sso/providers/{id}', byId(id)).then(afterDelete),
      done: 'Provider deleted',
    }),
  ];
}

export function ProviderStatus({ enabled }: Pick<Provider, 'enabled'>): ReactNode {
  return <Tag tone={enabled ? 'good' : 'neutral'}>{enabled ? 'On' : 'Off'}</Tag>;
}

export function Providers(): ReactNode {
  const [, navigate] = useLocation();
  return (
    <Page
      title="Single sign-on"
      description="OpenID Connect providers, and the roles and teams that their groups give."
    >
      <List
        noun="providers"
        load={(query) => api.GET('/sso/providers', { params: { query } })}
        identify={byName}
        empty={{
          icon: LogIn,
          text: 'Connect Keycloak, Auth0, Entra ID, Okta, Google or any other OpenID Connect provider.',
        }}
        toolbar={<AddButton onClick={() => navigate('/sso/new')}>New provider</AddButton>}
        columns={[
          {
            title: 'Provider',
            cell: ({ id, name, issuer }) => (
              <Named icon={LogIn} name={name} detail={issuer} href={`/sso/${id}`} />
            ),
          },
          { title: 'Status', cell: ({ enabled }) => <ProviderStatus enabled={enabled} /> },
          { title: 'Mappings', wide: true, cell: ({ mappings }) => count(mappings.length, 'mapping') },
        ]}
        actions={(provider) => providerActions(provider)}
      />
    </Page>
  );
}
