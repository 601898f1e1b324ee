import { Alert, Button, Center, Loader, Stack, Text } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, CircleCheck, Info, type LucideIcon, TriangleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { messageOf, Problem } from '../api/problem';

interface EmptyProps {
  icon: LucideIcon;
  title: string;
  children?: ReactNode;
  action?: ReactNode;
}

export function Empty({ icon: Icon, title, children, action }: EmptyProps): ReactNode {
  return (
    <Stack align="center" gap={4} py={48} px="md" ta="center">
      <span className="glyph" style={{ width: 40, height: 40, marginBottom: 8 }}>
        <Icon style={{ width: 20, height: 20 }} />
      </span>
      <Text fw={600}>{title}</Text>
      <Text size="sm" c="dimmed" maw={420} style={{ textWrap: 'balance' }} mb={action ? 'sm' : 0}>
        {children}
      </Text>
      {action}
    </Stack>
  );
}

export function Loading({ fullPage = false }: { fullPage?: boolean }): ReactNode {
  return (
    <Center h={fullPage ? '100dvh' : 160} role="status" aria-label="Loading" aria-busy>
      <Loader size="sm" color="gray" />
    </Center>
  );
}

export function Failed({ error, retry }: { error: unknown; retry: () => unknown }): ReactNode {
  const missing = error instanceof Problem && error.status === 404;
  const again = (
    <Button variant="default" onClick={() => void retry()}>
      Try again
    </Button>
  );
  return (
    <div role="alert">
      <Empty
        icon={CircleAlert}
        title={missing ? 'Not found' : 'This could not be loaded'}
        action={!missing && again}
      >
        {missing ? 'It was deleted, or you may not see it.' : messageOf(error)}
      </Empty>
    </div>
  );
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  fullPage?: boolean;
  children: (data: Data) => ReactNode;
}

/** What was loaded stays through an outage, so that a form on the page keeps what was typed. */
export function Loaded<Data>({ query, fullPage, children }: LoadedProps<Data>): ReactNode {
  const gone = query.error instanceof Problem && [403, 404].includes(query.error.status);
  if (query.data !== undefined && !gone) return children(query.data);
  return query.error ? <Failed error={query.error} retry={query.refetch} /> : <Loading fullPage={fullPage} />;
}

const NOTICES = {
  good: ['green', CircleCheck],
  bad: ['red', CircleAlert],
  warn: ['yellow', TriangleAlert],
  accent: ['brand', Info],
} as const;

export function Notice({ tone, children }: { tone: keyof typeof NOTICES; children: ReactNode }): ReactNode {
  const [color, Icon] = NOTICES[tone];
  return (
    <Alert
      color={color}
      icon={<Icon color={`var(--${tone})`} />}
      py="xs"
      bg={`color-mix(in srgb, var(--mantine-color-${color}-6) 11%, transparent)`}
      role={tone === 'bad' ? 'alert' : 'status'}
    >
      {children}
    </Alert>
  );
}
