import { Button, Checkbox, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { ChevronDown } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { api, byId, dataOf } from '../../api/client';
import type { Schemas } from '../../api/types';
import { DialogForm } from '../../shared/dialogs';
import { ExpiryField, FieldRow, inDays, NumberField, orNull } from '../../shared/fields';
import { changed } from '../../shared/form';
import type { Level } from '../../shared/level';
import { ProjectPicker, TeamPicker } from '../../shared/pickers';
import { Secret } from '../../shared/secret';
import { PermissionMatrix } from '../roles/permission-matrix';
import { RoleSelect } from '../roles/role-select';
import { AddressesField, ResourcesField, ScopeSelect } from './limit-fields';

export type ApiKey = Schemas['ApiKeyView'];

export function ApiKeyForm({
  level: { orgId, can },
  apiKey: key,
}: {
  level: Level;
  apiKey?: ApiKey;
}): ReactNode {
  const [more, setMore] = useState(key !== undefined);
  const form = useForm({
    initialValues: {
      name: key?.name ?? '',
      scope: key?.scope ?? 'service',
      role: key?.role ?? null,
      team_id: key?.team_id ?? null,
      project_id: key?.project_id ?? null,
      expires_at: key ? key.expires_at : inDays(90),
      listed: key?.permissions != null,
      permissions: key?.permissions ?? [],
      allowed_ips: key?.allowed_ips ?? [],
      allowed_resources: key?.allowed_resources ?? [],
      rate_limit: {
        limit: (key?.rate_limit?.limit ?? '') as number | '',
        window_seconds: key?.rate_limit?.window_seconds ?? 60,
      },
    },
    onValuesChange(values, before) {
      if (!values.project_id !== !before.project_id) form.setFieldValue('role', null);
      if (values.team_id && !before.team_id) form.setFieldValue('scope', 'agent');
    },
  });
  const input = form.getInputProps;
  const { listed, project_id } = form.values;

  async function save(values: typeof form.values): Promise<ReactNode> {
    const { name, role, expires_at, scope, team_id, allowed_resources } = values;
    const { limit, window_seconds } = values.rate_limit;
    const body = {
      name,
      role,
      expires_at,
      permissions: listed ? values.permissions : null,
      allowed_ips: orNull(values.allowed_ips),
      // A key that allows no resource must not come to allow all by being saved.
      allowed_resources: key?.allowed_resources?.length === 0 ? allowed_resources : orNull(allowed_resources),
      rate_limit: limit === '' ? null : { limit, window_seconds },
    };
    if (key)
      return void (await api.PATCH('/settings/api-keys/{id}', { ...byId(key.id), body: changed(body, key) }));
    const { secret } = await dataOf(
      api.POST('/settings/api-keys', { body: { ...body, scope, team_id, project_id, org_id: orgId } }),
    );
    return <Secret label="API key" secret={secret} />;
  }

  return (
    <DialogForm form={form} submit={key ? 'Save' : 'Issue key'} done={key && 'Key saved'} onSubmit={save}>
      <TextInput label="Name" required data-autofocus {...input('name')} />
      {!key && orgId && (
        <FieldRow>
          {can('teams:read') && (
            <TeamPicker
              orgId={orgId}
              placeholder="None"
              description="The key holds the team’s roles too."
              {...input('team_id')}
            />
          )}
          <ProjectPicker
            placeholder="All"
            description="The key works in this project only."
            {...input('project_id')}
          />
        </FieldRow>
      )}
      <FieldRow>
        <RoleSelect level={project_id ? 'project' : orgId ? 'organization' : 'instance'} {...input('role')} />
        {!key && (
          <ScopeSelect
            scopes={orgId ? ['service', 'agent', 'worker', 'admin'] : ['service', 'admin']}
            {...input('scope')}
          />
        )}
      </FieldRow>
      <ExpiryField {...input('expires_at')} />
      <Checkbox
        label="Choose its permissions"
        description="They narrow its role and team. Without either, they are what it holds."
        {...input('listed', { type: 'checkbox' })}
      />
      {listed && (
        <PermissionMatrix
          offers={({ name, instance_only }) => can(name) && !(orgId && instance_only)}
          {...input('permissions')}
        />
      )}
      {more ? (
        <>
          <FieldRow>
            <AddressesField autoFocus={!key} {...input('allowed_ips')} />
            <ResourcesField
              {...(key?.allowed_resources?.length === 0 && { placeholder: 'None' })}
              {...input('allowed_resources')}
            />
          </FieldRow>
          <FieldRow>
            <NumberField
              label="Rate limit, in requests"
              placeholder="No limit"
              {...input('rate_limit.limit')}
            />
            <NumberField label="In this many seconds" {...input('rate_limit.window_seconds')} />
          </FieldRow>
        </>
      ) : (
        <Button
          variant="transparent"
          size="compact-sm"
          px={0}
          mr="auto"
          rightSection={<ChevronDown />}
          onClick={() => setMore(true)}
        >
          Limit addresses, resources and rate
        </Button>
      )}
    </DialogForm>
  );
}
