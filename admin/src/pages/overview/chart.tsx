import { Group, Text, Tooltip } from '@mantine/core';
import type { ReactNode } from 'react';
import './chart.css';

interface ChartProps {
  title: string;
  color: string;
  days: { from: string; value: number }[];
}

// Noon, so that a change to or from summer time does not move the date.
const dateOf = (from: string): string =>
  new Date(Date.parse(from) + 43_200_000).toLocaleDateString('en', { day: 'numeric', month: 'short' });
const short = new Intl.NumberFormat('en', { notation: 'compact' });

/** A round number at or above the highest bar, whose half is whole. */
function ceiling(highest: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(highest, 1)));
  return Math.max(2, Math.ceil(highest / unit / 2) * 2 * unit);
}

export function Chart({ title, color, days }: ChartProps): ReactNode {
  const top = ceiling(Math.max(...days.map(({ value }) => value)));
  const total = days.reduce((sum, { value }) => sum + value, 0);
  const inWords = days.map(({ from, value }) => `${dateOf(from)}: ${value.toLocaleString('en')}`);
  const marks = [days[0], days[days.length >> 1], days.at(-1)].flatMap((day) =>
    day ? dateOf(day.from) : [],
  );
  return (
    <div>
      <Text size="sm" c="dimmed">
        {title}
      </Text>
      <Text fz={26} fw={600} lts="-0.02em" lh={1.2} mb="md">
        {total.toLocaleString('en')}
      </Text>
      <div className="chart" role="img" aria-label={`${title} by day. ${inWords.join(', ')}`}>
        <div className="chart-scale">
          {[top, top / 2, 0].map((mark) => (
            <span key={mark}>{short.format(mark)}</span>
          ))}
        </div>
        <div className="chart-bars" style={{ color }}>
          {days.map(({ from, value }, index) => (
            <Tooltip key={from} label={inWords[index]} fz="xs">
              <div>
                <div style={{ height: `${(value / top) * 100}%`, minHeight: value > 0 ? 2 : 0 }} />
              </div>
            </Tooltip>
          ))}
        </div>
        <Group justify="space-between" style={{ gridColumn: 2 }}>
          {marks.map((mark) => (
            <span key={mark}>{mark}</span>
          ))}
        </Group>
      </div>
    </div>
  );
}
