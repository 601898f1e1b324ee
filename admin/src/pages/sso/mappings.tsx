import { SegmentedControl, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { Shuffle } from 'lucide-react';
import type { ReactNode } from 'react';
import { api, byId, dataOf } from '../../api/client';
import { Problem } from '../../api/problem';
import type { Schemas } from '../../api/types';
import { useSession } from '../../session/session';
import { AddButton } from '../../shared/actions';
import { Faint, Tag } from '../../shared/cells';
import { asking, DialogForm, openDialog } from '../../shared/dialogs';
import { FieldRow } from '../../shared/fields';
import { Rows } from '../../shared/list';
import { Card } from '../../shared/page';
import { OrganizationPicker, TeamPicker } from '../../shared/pickers';
import { Empty } from '../../shared/states';
import { RoleSelect } from '../roles/role-select';
import type { Provider } from './providers';

type Mapping = Schemas['SsoMappingFields'];

const keyOf = ({ claim, value, role, org_id, team_id }: Mapping): string =>
  JSON.stringify([claim, value, role, org_id, team_id]);

/** The API replaces the whole list, so it is read afresh: another admin may have added to it. */
async function rewrite(id: string, change: (mappings: Mapping[]) => Mapping[]): Promise<void> {
  const { mappings } = await dataOf(api.GET('/sso/providers/{id}', byId(id)));
  const fields = mappings.map(({ org_name, team_name, ...mapping }) => mapping);
  await api
    .PATCH('/sso/providers/{id}', { ...byId(id), body: { mappings: change(fields) } })
    .catch((error: unknown) => {
      if (error instanceof Problem)
        for (const each of error.errors) each.field = each.field.replace(/^mappings\[\d+]\./, '');
      throw error;
    });
}

const GIVES = [
  { value: 'organization', label: 'Organization role' },
  { value: 'team', label: 'Team' },
  { value: 'instance', label: 'Instance role' },
];

function MappingForm({ provider }: { provider: Provider }): ReactNode {
  const { org } = useSession();
  const form = useForm({
    initialValues: {
      value: '',
      claim: '',
      gives: 'organization',
      org_id: org?.id ?? '',
      team_id: '',
      role: 'org:member',
    },
    onValuesChange(values, before) {
      if (values.gives !== before.gives)
        form.setFieldValue('role', values.gives === 'instance' ? 'viewer' : 'org:member');
      if (values.org_id !== before.org_id) form.setFieldValue('team_id', '');
    },
  });
  const { gives, org_id } = form.values;
  function add({ value, claim, role, team_id }: typeof form.values): Promise<void> {
    const place = gives === 'team' ? { team_id } : gives === 'organization' ? { org_id } : {};
    return rewrite(provider.id, (mappings) => [
      ...mappings,
      { value: value || null, claim: claim || null, role, ...place },
    ]);
  }
  return (
    <DialogForm form={form} submit="Add mapping" done="Mapping added" onSubmit={add}>
      <FieldRow>
        <TextInput
          label="Group or value"
          placeholder="Everybody"
          data-autofocus
          {...form.getInputProps('value')}
        />
        <TextInput
          label="In the claim"
          placeholder={provider.groups_claim}
          {...form.getInputProps('claim')}
        />
      </FieldRow>
      <SegmentedControl aria-label="What it gives" data={GIVES} {...form.getInputProps('gives')} />
      {gives !== 'instance' && (
        <OrganizationPicker required valueName={org?.name} {...form.getInputProps('org_id')} />
      )}
      {gives === 'team' && (
        <TeamPicker key={org_id} required orgId={org_id} {...form.getInputProps('team_id')} />
      )}
      <RoleSelect
        label={gives === 'team' ? 'Role in the organization' : 'Role'}
        level={gives === 'instance' ? 'instance' : 'organization'}
        orgId={org_id}
        required
        {...form.getInputProps('role')}
      />
    </DialogForm>
  );
}

export function Mappings({ provider }: { provider: Provider }): ReactNode {
  return (
    <Card
      flush
      title="Mappings"
      description="Applied again at each sign-in. What was given by hand is left alone."
      actions={
        <AddButton onClick={() => openDialog('New mapping', <MappingForm provider={provider} />)}>
          New mapping
        </AddButton>
      }
    >
      {provider.mappings.length === 0 ? (
        <Empty icon={Shuffle} title="No mappings yet">
          Give a role or a team to the members of one of the provider’s groups.
        </Empty>
      ) : (
        <Rows
          rows={provider.mappings}
          identify={(mapping) => [keyOf(mapping), mapping.value ?? 'everybody']}
          columns={[
            { title: 'Who', cell: ({ value }) => <span className="name">{value ?? 'Everybody'}</span> },
            {
              title: 'Claim',
              wide: true,
              cell: ({ claim, value }) => value !== null && <Faint>{claim ?? provider.groups_claim}</Faint>,
            },
            {
              title: 'Gets',
              cell: ({ role, team_name }) =>
                team_name ? <Tag tone="accent">Team: {team_name}</Tag> : <Tag>{role}</Tag>,
            },
            { title: 'In', cell: ({ org_name }) => org_name ?? 'The instance' },
          ]}
          actions={(mapping) => [
            asking({
              label: 'Remove mapping',
              title: 'Remove this mapping?',
              text: 'People lose what it gave them at their next sign-in.',
              run: () =>
                rewrite(provider.id, (mappings) => mappings.filter((each) => keyOf(each) !== keyOf(mapping))),
              done: 'Mapping removed',
            }),
          ]}
        />
      )}
    </Card>
  );
}
