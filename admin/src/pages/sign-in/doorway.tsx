import { Center, Stack, Text, Title } from '@mantine/core';
import { useDocumentTitle } from '@mantine/hooks';
import type { ReactNode } from 'react';
import { useLocationProperty } from 'wouter/use-browser-location';
import { Brand } from '../../shell/brand';

/** The frame of the pages that come before the panel itself. */
export function Doorway({
  title,
  text,
  children,
}: {
  title: string;
  text?: ReactNode;
  children: ReactNode;
}): ReactNode {
  useDocumentTitle(`${title} · Keyward`);
  return (
    <Center component="main" mih="100dvh" p="md" pb="12vh">
      <Stack w="100%" maw={410} gap="lg" align="center">
        <Brand size={32} />
        <Stack className="card" w="100%" p={28}>
          <div>
            <Title order={1} fz="xl">
              {title}
            </Title>
            <Text size="sm" c="dimmed" mt={4}>
              {text}
            </Text>
          </div>
          {children}
        </Stack>
      </Stack>
    </Center>
  );
}

/** A link's secret comes after the `#`, which browsers do not send to servers or proxies. */
export const useLinkSecret = (): string =>
  useLocationProperty(() => new URLSearchParams(location.hash.slice(1)).get('secret') ?? '');

export const INCOMPLETE_LINK = 'This link is incomplete. Copy the whole of it, or ask for a new one.';
