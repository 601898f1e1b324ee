import { Button, SimpleGrid, Stack, Text } from '@mantine/core';
import { CircleCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { api, dataOf } from '../../api/client';
import { Card } from '../../shared/page';

const STEPS = [
  {
    title: 'Add your people',
    text: 'Create accounts, import a spreadsheet, or connect your identity provider.',
    action: 'Add users',
    href: '/users',
  },
  {
    title: 'Say what can be done',
    text: 'Declare your application’s permissions, such as runs:create, and put them in roles.',
    action: 'Declare a permission',
    href: '/roles?tab=permissions',
  },
  {
    title: 'Connect an application',
    text: 'Issue an API key, and ask Keyward for a decision with it.',
    action: 'Issue a key',
    href: '/keys',
  },
];

/** Which of the steps have been taken, in their order. */
export async function stepsTaken(org_id: string): Promise<boolean[]> {
  const [users, permissions, keys] = await Promise.all([
    dataOf(api.GET('/users', { params: { query: { limit: 2 } } })),
    dataOf(api.GET('/permissions', { params: { query: { limit: 200 } } })),
    dataOf(api.GET('/settings/api-keys', { params: { query: { org_id, limit: 1 } } })),
  ]);
  return [users.length > 1, permissions.some((each) => !each.built_in), keys.length > 0];
}

export function FirstSteps({ taken, hide }: { taken: boolean[]; hide: () => void }): ReactNode {
  const dismiss = (
    <Button variant="default" size="xs" onClick={hide}>
      Hide
    </Button>
  );
  return (
    <Card title="First steps" description="Three steps to the first decision" actions={dismiss}>
      <SimpleGrid cols={{ base: 1, md: 3 }} spacing="xl" p="xs">
        {STEPS.map(({ title, text, action, href }, index) => (
          <Stack key={title} gap={6} align="flex-start">
            <span className="glyph" data-round>
              {taken[index] ? <CircleCheck role="img" aria-label="Done" /> : index + 1}
            </span>
            <Text fw={600} mt={4}>
              {title}
            </Text>
            <Text size="sm" c="dimmed" flex={1} mb={6}>
              {text}
            </Text>
            <Button
              component={Link}
              href={href}
              variant={index === taken.indexOf(false) ? 'filled' : 'default'}
            >
              {action}
            </Button>
          </Stack>
        ))}
      </SimpleGrid>
    </Card>
  );
}
