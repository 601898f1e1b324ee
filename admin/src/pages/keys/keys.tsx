import type { ReactNode } from 'react';
import { useLevel } from '../../shared/level';
import { Page, PageTabs } from '../../shared/page';
import { ApiKeys } from './api-keys';
import { MintedTokens } from './minted-tokens';

export function Keys(): ReactNode {
  const level = useLevel('keys:read');
  return (
    <Page
      title="Keys and tokens"
      description={
        level.orgId
          ? 'Credentials for applications, scripts and outside consumers.'
          : 'These work in every organization.'
      }
      actions={level.control}
    >
      <PageTabs
        tabs={[
          { id: 'keys', label: 'API keys', content: <ApiKeys level={level} /> },
          { id: 'minted', label: 'Minted tokens', content: <MintedTokens level={level} /> },
        ]}
      />
    </Page>
  );
}
