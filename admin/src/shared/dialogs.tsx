import { Button, Group, Stack, Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { modals } from '@mantine/modals';
import { isValidElement, type ReactNode, useState } from 'react';
import { reload } from '../api/client';
import { type Action, notify } from './actions';
import { Form, type FormProps } from './form';

/** A stray click beside a dialog must not lose what was typed, or a secret that is shown once. */
export function openDialog(title: string, children: ReactNode, size: number | string = 480): void {
  modals.open({ title, children, size, closeOnClickOutside: false });
}

export const closeDialog = (): void => modals.closeAll();

/** Closes when it has been sent, unless `onSubmit` gives an element to show in its place. */
export function DialogForm<Values>({
  done,
  onSubmit,
  ...props
}: FormProps<Values> & { done?: string }): ReactNode {
  const [result, setResult] = useState<ReactNode>();
  async function send(values: Values): Promise<void> {
    const outcome = await onSubmit(values);
    if (isValidElement(outcome)) setResult(outcome);
    else closeDialog();
    if (done) notify(done);
    // After the next render: a page whose object was deleted has gone by then, and does not ask for it again.
    setTimeout(() => void reload());
  }
  return result ?? <Form {...props} onSubmit={send} onCancel={closeDialog} />;
}

export function DialogResult({ children }: { children: ReactNode }): ReactNode {
  return (
    <Stack>
      {children}
      <Group justify="flex-end">
        <Button onClick={closeDialog} autoFocus>
          Done
        </Button>
      </Group>
    </Stack>
  );
}

interface Question {
  /** The menu item, and the button. */
  label: string;
  title: string;
  /** What will happen. */
  text: string;
  run: () => Promise<unknown>;
  done?: string;
  /** For what takes much with it: a word that must be typed first. */
  typed?: string;
  danger?: boolean;
}

function Confirmation({ label, text, run, done, typed, danger = true }: Question): ReactNode {
  const form = useForm({
    initialValues: { typed: '' },
    validate: { typed: (value) => (typed && value.trim() !== typed ? `This must be ${typed}.` : null) },
  });
  return (
    <DialogForm form={form} submit={label} danger={danger} done={done} onSubmit={run}>
      <Text size="sm">{text}</Text>
      {typed && (
        <TextInput label={`Type ${typed} to confirm`} data-autofocus {...form.getInputProps('typed')} />
      )}
    </DialogForm>
  );
}

/** An action that asks first. */
export const asking = (question: Question): Action => ({
  label: question.label,
  danger: question.danger ?? true,
  run: () => openDialog(question.title, <Confirmation {...question} />),
});
