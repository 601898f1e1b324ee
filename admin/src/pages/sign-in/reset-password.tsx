import { Anchor, TextInput } from '@mantine/core';
import { useForm } from '@mantine/form';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { dataOf, openApi } from '../../api/client';
import { Form } from '../../shared/form';
import { Notice } from '../../shared/states';
import { Doorway, INCOMPLETE_LINK, useLinkSecret } from './doorway';
import { NewPassword, repeats } from './new-password';

export function ToSignIn(): ReactNode {
  return (
    <Anchor component={Link} href="/" size="sm" ta="center">
      Go to sign-in
    </Anchor>
  );
}

export function ForgotPassword(): ReactNode {
  const form = useForm({ initialValues: { email: '' } });
  const [mailed, setMailed] = useState<boolean>();
  const send = async (body: typeof form.values): Promise<void> =>
    setMailed((await dataOf(openApi.POST('/auth/password/forgot', { body }))).mail_enabled);
  return (
    <Doorway
      title="Reset your password"
      text={mailed === undefined && 'Give the email address of your account.'}
    >
      {mailed === undefined && (
        <Form form={form} submit="Send a link" onSubmit={send} block>
          <TextInput
            label="Email"
            type="email"
            required
            withAsterisk={false}
            autoFocus
            {...form.getInputProps('email')}
          />
        </Form>
      )}
      {mailed === true && <Notice tone="good">If an account has this address, a link is on its way.</Notice>}
      {mailed === false && (
        <Notice tone="warn">This Keyward sends no mail. Ask an admin for a reset link.</Notice>
      )}
      <ToSignIn />
    </Doorway>
  );
}

export function ResetPassword(): ReactNode {
  const secret = useLinkSecret();
  const form = useForm({
    initialValues: { new_password: '', repeated: '' },
    validate: { repeated: repeats('new_password') },
  });
  const [username, setUsername] = useState<string>();
  const send = async ({ new_password }: typeof form.values): Promise<void> =>
    setUsername(
      (await dataOf(openApi.POST('/auth/password/reset', { body: { secret, new_password } }))).username,
    );
  return (
    <Doorway title="Choose a new password">
      {!secret && <Notice tone="bad">{INCOMPLETE_LINK}</Notice>}
      {username && <Notice tone="good">The password of {username} is changed.</Notice>}
      {secret && !username && (
        <Form form={form} submit="Set password" onSubmit={send} block>
          <NewPassword form={form} field="new_password" />
        </Form>
      )}
      <ToSignIn />
    </Doorway>
  );
}
