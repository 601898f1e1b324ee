import { Group, Select, SimpleGrid } from '@mantine/core';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { api, dataOf } from '../../api/client';
import { oneOf, useAddress } from '../../shared/address';
import { useLevel } from '../../shared/level';
import { Card } from '../../shared/page';
import { Loaded } from '../../shared/states';
import { Chart } from './chart';

const PERIODS = ['7', '14', '30', '90'];

export function Activity(): ReactNode {
  const [get, set] = useAddress();
  // People sign in to the instance, so that is where most of the figures are.
  const level = useLevel('audit:read', 'instance');
  const days = oneOf(PERIODS, get('days')) ?? '14';
  const until = new Date(new Date().setHours(24, 0, 0, 0)).toISOString();
  const query = { org_id: level.inQuery, days: Number(days), until };
  const activity = useQuery({
    queryKey: ['activity', query],
    queryFn: () => dataOf(api.GET('/overview/activity', { params: { query } })),
    placeholderData: keepPreviousData,
  });
  const controls = (
    <Group gap="xs">
      {level.control}
      <Select
        aria-label="Period"
        w={110}
        allowDeselect={false}
        data={PERIODS.map((value) => ({ value, label: `${value} days` }))}
        value={days}
        onChange={(next) => set({ days: next })}
      />
    </Group>
  );
  return (
    <Card
      title="Activity"
      description={`From the ${level.orgId ? 'organization' : 'instance'}’s audit log`}
      actions={controls}
    >
      <Loaded query={activity}>
        {(rows) => (
          <SimpleGrid cols={{ base: 1, md: 2 }} spacing={36}>
            <Chart
              title={level.orgId ? 'Sign-ins by key' : 'Sign-ins'}
              color="var(--mantine-color-brand-5)"
              days={rows.map(({ from, sign_ins }) => ({ from, value: sign_ins }))}
            />
            <Chart
              title="Refusals"
              color="#e0894a"
              days={rows.map(({ from, refusals }) => ({ from, value: refusals }))}
            />
          </SimpleGrid>
        )}
      </Loaded>
    </Card>
  );
}
