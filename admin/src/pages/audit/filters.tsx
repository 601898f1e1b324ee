import { Button, Pill, Popover, Stack, TextInput } from '@mantine/core';
import { ListFilter } from 'lucide-react';
import type { ReactNode } from 'react';
import { useSession } from '../../session/session';
import { oneOf, useAddress } from '../../shared/address';
import { fromLocalInput, localInput } from '../../shared/fields';
import { Filter } from '../../shared/list';
import { SubjectPicker, UserPicker } from '../../shared/pickers';
import { exactly } from '../../shared/time';

const OUTCOMES = ['success', 'denied'] as const;

interface Filters extends Partial<Record<'actor_id' | 'target_id' | 'action' | 'from' | 'to', string>> {
  outcome?: (typeof OUTCOMES)[number];
}

export function useAuditFilters(): Filters {
  const [get] = useAddress();
  const [actor_id, target_id, action, from, to] = ['actor', 'target', 'action', 'from', 'to'].map(get);
  return { actor_id, target_id, action, from, to, outcome: oneOf(OUTCOMES, get('outcome')) };
}

function MoreFilters(): ReactNode {
  const { org, canEverywhere } = useSession();
  const [get, set] = useAddress();
  const ActorPicker =
    canEverywhere('users:read') && (!org || get('level') === 'instance') ? UserPicker : org && SubjectPicker;
  const time = (name: string, label: string): ReactNode => (
    <TextInput
      type="datetime-local"
      label={label}
      defaultValue={localInput(get(name))}
      onChange={({ target }) => set({ [name]: fromLocalInput(target.value) })}
    />
  );
  return (
    <Stack gap="sm">
      {ActorPicker && (
        <ActorPicker
          label="Actor"
          comboboxProps={{ withinPortal: false }}
          value={get('actor')}
          valueName={get('actor_name')}
          onChange={(actor, actor_name) => set({ actor, actor_name })}
        />
      )}
      <TextInput
        label="Action"
        placeholder="api_key.create, or user.*"
        defaultValue={get('action')}
        onBlur={({ target }) => set({ action: target.value.trim() })}
        onKeyDown={({ key, currentTarget }) => key === 'Enter' && set({ action: currentTarget.value.trim() })}
      />
      {time('from', 'From')}
      {time('to', 'To')}
    </Stack>
  );
}

export function AuditFilters(): ReactNode {
  const [get, set] = useAddress();
  const inUse = Object.entries({
    actor: () => `Actor: ${get('actor_name') ?? get('actor')}`,
    target: () => `Target: ${get('target_name') ?? get('target')}`,
    action: () => `Action: ${get('action')}`,
    from: () => `From ${exactly(get('from') ?? '')}`,
    to: () => `To ${exactly(get('to') ?? '')}`,
  }).filter(([name]) => get(name));
  return (
    <>
      <Filter name="outcome" choices={OUTCOMES} />
      <Popover width={300} shadow="md" position="bottom-start" trapFocus returnFocus>
        <Popover.Target>
          <Button variant="default" leftSection={<ListFilter />}>
            Filters
          </Button>
        </Popover.Target>
        <Popover.Dropdown>
          <MoreFilters />
        </Popover.Dropdown>
      </Popover>
      {inUse.map(([name, words]) => (
        <Pill
          key={name}
          flex="none"
          withRemoveButton
          removeButtonProps={{ 'aria-label': `Remove the filter ${name}`, 'aria-hidden': false, tabIndex: 0 }}
          onRemove={() => set({ [name]: null, [`${name}_name`]: null })}
        >
          {words()}
        </Pill>
      ))}
    </>
  );
}
