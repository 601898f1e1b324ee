import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, byId, dataOf } from '../../api/client';
import { ActionMenu } from '../../shared/actions';
import { useDetail } from '../../shared/address';
import { Card, Page, PageTabs } from '../../shared/page';
import { Copyable } from '../../shared/secret';
import { Loaded } from '../../shared/states';
import { Mappings } from './mappings';
import { ProviderForm } from './provider-form';
import { providerActions, ProviderStatus } from './providers';

export function ProviderPage(): ReactNode {
  const { id, back, leave } = useDetail('Single sign-on');
  const query = useQuery({
    queryKey: ['provider', id],
    queryFn: () => dataOf(api.GET('/sso/providers/{id}', byId(id))),
    enabled: id !== 'new',
  });
  if (id === 'new') {
    return (
      <Page title="New provider" description="Its redirect URI is shown once it is made." back={back} narrow>
        <ProviderForm />
      </Page>
    );
  }
  return (
    <Loaded query={query}>
      {(provider) => {
        const connection = (
          <>
            <Card>
              <Copyable label="Redirect URI, to register at the provider" text={provider.redirect_uri} />
            </Card>
            <ProviderForm provider={provider} />
          </>
        );
        return (
          <Page
            title={provider.name}
            description={<ProviderStatus enabled={provider.enabled} />}
            back={back}
            narrow
            actions={<ActionMenu large name={provider.name} actions={providerActions(provider, leave)} />}
          >
            <PageTabs
              tabs={[
                { id: 'connection', label: 'Connection', content: connection },
                { id: 'mappings', label: 'Mappings', content: <Mappings provider={provider} /> },
              ]}
            />
          </Page>
        );
      }}
    </Loaded>
  );
}
