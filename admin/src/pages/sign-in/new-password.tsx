import { PasswordInput } from '@mantine/core';
import type { UseFormReturnType } from '@mantine/form';
import type { ReactNode } from 'react';

/** The rule for the field `repeated`, which must be as the one that is named. */
export const repeats =
  (field: string) =>
  (repeated: string, values: Record<string, unknown>): string | null =>
    repeated === values[field] ? null : 'The two passwords differ.';

export function NewPassword<Values>({
  form,
  field,
}: {
  form: UseFormReturnType<Values>;
  field: string;
}): ReactNode {
  const shared = { required: true, withAsterisk: false, autoComplete: 'new-password' };
  return (
    <>
      <PasswordInput label="New password" {...shared} {...form.getInputProps(field)} />
      <PasswordInput label="Repeat it" {...shared} {...form.getInputProps('repeated')} />
    </>
  );
}
