import { Button, Group, Stack } from '@mantine/core';
import type { UseFormReturnType } from '@mantine/form';
import { type FormEvent, type ReactNode, useRef, useState } from 'react';
import { messageOf, Problem } from '../api/problem';
import { capitalized } from './cells';
import { Notice } from './states';

export interface FormProps<Values> {
  form: UseFormReturnType<Values>;
  /** The button's label. */
  submit: string;
  onSubmit: (values: Values) => Promise<unknown>;
  onCancel?: () => void;
  danger?: boolean;
  /** A button as wide as the form. */
  block?: boolean;
  children?: ReactNode;
}

/** A server's error appears at its field, or else above the button. What was typed stays. */
export function Form<Values>(props: FormProps<Values>): ReactNode {
  const { form, submit, onSubmit, onCancel, danger, block, children } = props;
  const element = useRef<HTMLFormElement>(null);
  const [busy, setBusy] = useState(false);
  const [failure, setFailure] = useState<string>();

  const inputOf = (field: string): HTMLElement | null | undefined =>
    element.current?.querySelector(`[data-path="${CSS.escape(field)}"]`);

  function show(error: unknown): void {
    const errors =
      error instanceof Problem
        ? error.errors.map((each) => ({ ...each, field: each.field.replace(/\[(\d+)]/g, '.$1') }))
        : [];
    const placed = errors.filter(({ field }) => inputOf(field));
    form.setErrors(Object.fromEntries(placed.map(({ field, message }) => [field, `This ${message}.`])));
    if (placed[0]) inputOf(placed[0].field)?.focus();
    if (placed.length === 0 || placed.length < errors.length) setFailure(capitalized(messageOf(error)));
  }

  async function send(event: FormEvent): Promise<void> {
    event.preventDefault();
    if (busy || form.validate().hasErrors) return;
    setFailure(undefined);
    setBusy(true);
    await onSubmit(form.getValues()).catch(show);
    setBusy(false);
  }

  return (
    <form ref={element} onSubmit={(event) => void send(event)}>
      <Stack>
        {children}
        {failure && <Notice tone="bad">{failure}</Notice>}
        <Group justify="flex-end" gap="xs" mt={4}>
          {onCancel && (
            <Button variant="default" onClick={onCancel} data-autofocus={danger || undefined}>
              Cancel
            </Button>
          )}
          <Button type="submit" loading={busy} color={danger ? 'red' : undefined} fullWidth={block}>
            {submit}
          </Button>
        </Group>
      </Stack>
    </form>
  );
}

/** The fields that differ. Sending the others would undo what somebody else changed meanwhile. */
export function changed<Body extends object>(
  body: Body,
  before: Partial<Record<keyof Body, unknown>>,
): Partial<Body> {
  const differs = ([key, value]: [string, unknown]): boolean =>
    JSON.stringify(value) !== JSON.stringify(before[key as keyof Body]);
  return Object.fromEntries(Object.entries(body).filter(differs)) as Partial<Body>;
}
