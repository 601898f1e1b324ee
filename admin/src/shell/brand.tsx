import { Group, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import logo from './logo.svg';

export function Brand({ size = 24 }: { size?: number }): ReactNode {
  return (
    <Group gap={8} wrap="nowrap">
      <img src={logo} alt="" width={size} height={size} />
      <Text fw={650} fz={size * 0.68} lts="-0.02em">
        Keyward
      </Text>
    </Group>
  );
}
