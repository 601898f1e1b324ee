import { Checkbox, Divider, PasswordInput, Select, TagsInput, TextInput, Title } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ReactNode } from 'react';
import { useLocation } from 'wouter';
import { api, byId, dataOf, reload } from '../../api/client';
import { notify } from '../../shared/actions';
import { FieldRow } from '../../shared/fields';
import { changed, Form } from '../../shared/form';
import { Card } from '../../shared/page';
import type { Provider } from './providers';

const CLIENT_AUTH = [
  { value: 'auto', label: 'As the provider prefers' },
  { value: 'client_secret_basic', label: 'In the Authorization header' },
  { value: 'client_secret_post', label: 'In the body' },
];
const ABSENT_CLAIM = [
  { value: 'no_groups', label: 'Count it as no groups' },
  { value: 'refuse', label: 'Refuse the sign-in' },
];

export function ProviderForm({ provider }: { provider?: Provider }): ReactNode {
  const [, navigate] = useLocation();
  const form = useForm({
    initialValues: {
      name: provider?.name ?? '',
      slug: provider?.slug ?? '',
      issuer: provider?.issuer ?? '',
      client_id: provider?.client_id ?? '',
      client_secret: '',
      client_auth: provider?.client_auth ?? 'auto',
      scopes: provider?.scopes ?? ['openid', 'profile', 'email'],
      use_userinfo: provider?.use_userinfo ?? true,
      create_accounts: provider?.create_accounts ?? true,
      trust_email: provider?.trust_email ?? false,
      allowed_domains: provider?.allowed_domains ?? [],
      groups_claim: provider?.groups_claim ?? 'groups',
      absent_claim: provider?.absent_claim ?? 'no_groups',
      access_tokens: {
        audience: '',
        algorithms: ['RS256' as const],
        subject_claim: 'sub',
        ...provider?.access_tokens,
      },
    },
  });
  const input = form.getInputProps;

  async function save({ client_secret, access_tokens, ...rest }: typeof form.values): Promise<void> {
    const body = {
      ...rest,
      client_secret: client_secret || undefined,
      access_tokens: access_tokens.audience ? access_tokens : null,
    };
    if (provider)
      await api.PATCH('/sso/providers/{id}', { ...byId(provider.id), body: changed(body, provider) });
    else navigate(`/sso/${(await dataOf(api.POST('/sso/providers', { body }))).id}`, { replace: true });
    form.setFieldValue('client_secret', '');
    notify(provider ? 'Provider saved' : 'Provider created');
    await reload();
  }

  return (
    <Card>
      <Form form={form} submit={provider ? 'Save' : 'Create provider'} onSubmit={save}>
        <FieldRow>
          <TextInput label="Name" description="On the sign-in button." required {...input('name')} />
          <TextInput
            label="Slug"
            description="Part of the redirect URI. It never changes."
            required
            disabled={provider !== undefined}
            {...input('slug')}
          />
        </FieldRow>
        <TextInput
          label="Issuer"
          placeholder="https://id.example.com/realms/main"
          required
          {...input('issuer')}
        />
        <FieldRow>
          <TextInput label="Client ID" required autoComplete="off" {...input('client_id')} />
          <PasswordInput
            label="Client secret"
            placeholder={provider?.has_client_secret ? 'Unchanged' : 'None, for a public client'}
            autoComplete="new-password"
            {...input('client_secret')}
          />
        </FieldRow>
        <FieldRow>
          <TagsInput label="Scopes" splitChars={[',', ' ']} {...input('scopes')} />
          <Select
            label="Send the secret"
            data={CLIENT_AUTH}
            allowDeselect={false}
            {...input('client_auth')}
          />
        </FieldRow>
        <Divider />
        <Title order={2}>Accounts</Title>
        <TagsInput
          label="Allowed email domains"
          placeholder={form.values.allowed_domains.length > 0 ? undefined : 'Any'}
          splitChars={[',', ' ']}
          {...input('allowed_domains')}
        />
        <Checkbox
          label="Make an account at the first sign-in"
          {...input('create_accounts', { type: 'checkbox' })}
        />
        <Checkbox
          label="Trust its verified email addresses"
          description="Somebody with such an address gets the account that has it verified too."
          {...input('trust_email', { type: 'checkbox' })}
        />
        <Divider />
        <Title order={2}>Claims</Title>
        <FieldRow>
          <TextInput
            label="Groups claim"
            description="A name, or a path such as realm_access.roles."
            required
            {...input('groups_claim')}
          />
          <Select
            label="When a mapped claim is missing"
            data={ABSENT_CLAIM}
            allowDeselect={false}
            {...input('absent_claim')}
          />
        </FieldRow>
        <Checkbox
          label="Also read claims from the userinfo endpoint"
          {...input('use_userinfo', { type: 'checkbox' })}
        />
        <Divider />
        <Title order={2}>The provider’s access tokens</Title>
        <FieldRow>
          <TextInput
            label="Audience"
            description="With one, its JWT access tokens are bearer credentials here."
            {...input('access_tokens.audience')}
          />
          {form.values.access_tokens.audience && (
            <>
              <TagsInput label="Algorithms" splitChars={[',', ' ']} {...input('access_tokens.algorithms')} />
              <TextInput label="Subject claim" required {...input('access_tokens.subject_claim')} />
            </>
          )}
        </FieldRow>
      </Form>
    </Card>
  );
}
