import { TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ReactNode } from 'react';
import { api, byId, dataOf } from '../../api/client';
import { useOrg } from '../../session/session';
import type { Actions } from '../../shared/actions';
import { asking, DialogForm, openDialog } from '../../shared/dialogs';
import { TeamPicker } from '../../shared/pickers';

export interface TeamRef {
  id: string;
  name: string;
}

export function TeamForm({ team, parent }: { team?: TeamRef; parent?: TeamRef }): ReactNode {
  const { org } = useOrg();
  const form = useForm({ initialValues: { name: team?.name ?? '', parentId: parent?.id ?? null } });
  async function save({ name, parentId }: typeof form.values): Promise<unknown> {
    if (team) return api.PATCH('/teams/{id}', { ...byId(team.id), body: { name } });
    const { id } = await dataOf(api.POST('/teams', { body: { name, org_id: org.id } }));
    if (!parentId) return;
    return api
      .POST('/teams/{id}/members', { ...byId(parentId), body: { subject_id: id } })
      .catch(async (error: unknown) => {
        // So that a refused form has changed nothing, and can be sent again.
        await api.DELETE('/teams/{id}', byId(id));
        throw error;
      });
  }
  return (
    <DialogForm
      form={form}
      submit={team ? 'Save' : 'Create team'}
      done={team ? 'Team renamed' : 'Team created'}
      onSubmit={save}
    >
      <TextInput label="Name" required data-autofocus {...form.getInputProps('name')} />
      {!team && (
        <TeamPicker
          label="Inside"
          placeholder="No other team"
          description="Its members then hold that team’s roles too."
          orgId={org.id}
          valueName={parent?.name}
          {...form.getInputProps('parentId')}
        />
      )}
    </DialogForm>
  );
}

export const teamActions = (team: TeamRef, afterDelete?: () => void): Actions => [
  { label: 'New team inside', run: () => openDialog('New team', <TeamForm parent={team} />) },
  { label: 'Rename', run: () => openDialog(`Rename ${team.name}`, <TeamForm team={team} />) },
  asking({
    label: 'Delete team',
    title: `Delete ${team.name}?`,
    text: 'Its members lose what it gave them, and its keys stop working. The teams inside it stay.',
    run: () => api.DELETE('/teams/{id}', byId(team.id)).then(afterDelete),
    done: 'Team deleted',
  }),
];
