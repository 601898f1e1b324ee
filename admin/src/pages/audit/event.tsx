import { Button, Group, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Schemas } from '../../api/types';
import { useAddress } from '../../shared/address';
import { capitalized, Faint, Tag } from '../../shared/cells';
import { closeDialog } from '../../shared/dialogs';
import { Difference } from '../../shared/difference';
import { Facts } from '../../shared/page';
import { exactly } from '../../shared/time';

export type AuditEvent = Schemas['AuditEventView'];

const inWords = (code: string): string => capitalized(code.replaceAll('_', ' '));

export function Actor({ event: { actor, on_behalf_of } }: { event: AuditEvent }): ReactNode {
  return (
    <>
      {actor.name ?? <Faint>{inWords(actor.type)}</Faint>}
      {on_behalf_of && <Faint> for {on_behalf_of.name}</Faint>}
    </>
  );
}

export function Outcome({ event: { outcome, reason, count } }: { event: AuditEvent }): ReactNode {
  if (outcome === 'success') return <Tag tone="good">Success</Tag>;
  return (
    <Tag tone="bad">
      {inWords(reason ?? outcome)}
      {count > 1 && ` × ${count.toLocaleString('en')}`}
    </Tag>
  );
}

export function EventDetails({ event }: { event: AuditEvent }): ReactNode {
  const [, set] = useAddress();
  const { actor, target, changes } = event;
  const only = (filter: string, party: Schemas['AuditParty'] | null): ReactNode =>
    party?.id && (
      <Button
        variant="default"
        size="xs"
        onClick={() => {
          set({ [filter]: party.id, [`${filter}_name`]: party.name });
          closeDialog();
        }}
      >
        Events of this {filter}
      </Button>
    );
  const code = (text: string | null): ReactNode => text && <span className="mono">{text}</span>;
  return (
    <Stack gap="lg">
      <Facts
        facts={{
          Time: exactly(event.at),
          Actor: <Actor event={event} />,
          Target: target && `${inWords(target.type)} ${target.name ?? ''}`,
          Outcome: <Outcome event={event} />,
          Address: event.ip,
          Number: event.seq,
          Credential: code(event.credential_id),
          Request: code(event.request_id),
        }}
      />
      {changes && <Difference {...changes} />}
      <Group gap="xs">
        {only('actor', actor)}
        {only('target', target)}
      </Group>
    </Stack>
  );
}
