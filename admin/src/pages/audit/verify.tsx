import { Text, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import type { ReactNode } from 'react';
import { api, dataOf } from '../../api/client';
import { count } from '../../shared/cells';
import { DialogForm, DialogResult } from '../../shared/dialogs';
import { Copyable } from '../../shared/secret';
import { Notice } from '../../shared/states';

export function Verify({ orgId }: { orgId: string }): ReactNode {
  const form = useForm({ initialValues: { head: '' } });
  async function verify({ head }: typeof form.values): Promise<ReactNode> {
    const found = await dataOf(
      api.GET('/audit/verify', { params: { query: { org_id: orgId, head: head || undefined } } }),
    );
    return (
      <DialogResult>
        {found.valid ? (
          <Notice tone="good">The log is intact: {count(found.events, 'event')} checked.</Notice>
        ) : (
          <Notice tone="bad">
            The log does not verify.{' '}
            {found.first_bad_seq === null
              ? 'It does not hold that head.'
              : `Event ${found.first_bad_seq} is the first that was edited, removed or moved.`}
          </Notice>
        )}
        {found.valid && found.head && (
          <Copyable label="Head, to keep outside Keyward for next time" text={found.head} />
        )}
      </DialogResult>
    );
  }
  return (
    <DialogForm form={form} submit="Verify" onSubmit={verify}>
      <Text size="sm">Checks that no event was edited, removed or reordered.</Text>
      <TextInput
        label="An earlier head"
        description="Optional. With it, a log whose end was cut off is caught too."
        data-autofocus
        {...form.getInputProps('head')}
      />
    </DialogForm>
  );
}
