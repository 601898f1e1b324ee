import { ActionIcon, Button, Menu } from '@mantine/core';
import { notifications } from '@mantine/notifications';
import { Ellipsis, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { reload } from '../api/client';
import { messageOf } from '../api/problem';

export interface Action {
  label: string;
  run: () => void;
  danger?: boolean;
}

/** An action that the user may not take is `false`, and is not offered. */
export type Actions = (Action | false)[];

export function ActionMenu({
  name,
  actions,
  large,
}: {
  name: string;
  actions: Actions;
  large?: boolean;
}): ReactNode {
  const offered = actions.filter((action) => action !== false);
  if (offered.length === 0) return null;
  return (
    <Menu>
      <Menu.Target>
        <ActionIcon aria-label={`Actions for ${name}`} {...(large && { variant: 'default', size: 36 })}>
          <Ellipsis />
        </ActionIcon>
      </Menu.Target>
      <Menu.Dropdown miw={170}>
        {offered.map(({ label, run, danger }) => (
          <Menu.Item key={label} onClick={run} c={danger ? 'var(--bad)' : undefined}>
            {label}
          </Menu.Item>
        ))}
      </Menu.Dropdown>
    </Menu>
  );
}

export function AddButton({ children, onClick }: { children: string; onClick: () => void }): ReactNode {
  return (
    <Button leftSection={<Plus />} onClick={onClick}>
      {children}
    </Button>
  );
}

export function notify(message: string, color = 'green'): void {
  notifications.show({ message, color, withBorder: true, closeButtonProps: { 'aria-label': 'Dismiss' } });
}

export const notifyFailure = (error: unknown): void => notify(messageOf(error), 'red');

/** For a change that is easily undone, and so asks nothing first. */
export function perform(change: Promise<unknown>, done: string): void {
  void change.then(() => notify(done), notifyFailure).then(reload);
}
