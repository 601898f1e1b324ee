import type { ReactNode } from 'react';
import { Faint } from './cells';
import { type Column, Rows } from './list';

type Fields = Record<string, unknown> | null;

function Value({ value, tone }: { value: unknown; tone: 'good' | 'bad' }): ReactNode {
  if (value === undefined || value === null) return <Faint>—</Faint>;
  const isText = (item: unknown): boolean => typeof item === 'string';
  const lines = Array.isArray(value) && value.length > 0 ? value : [value];
  return (
    <span className="snippet mono" style={{ color: `var(--${tone})` }}>
      {lines.map((line: unknown) => (isText(line) ? line : JSON.stringify(line))).join('\n')}
    </span>
  );
}

/** An object's fields before and after a change. One that was made has no before, and one deleted no after. */
export function Difference({ before, after }: { before: Fields; after: Fields }): ReactNode {
  const fields = Object.keys({ ...before, ...after });
  const side = (title: string, values: Fields, tone: 'good' | 'bad'): Column<string>[] =>
    values ? [{ title, cell: (field) => <Value value={values[field]} tone={tone} /> }] : [];
  if (fields.length === 0) return null;
  return (
    <div className="card difference">
      <Rows
        rows={fields}
        identify={(field) => [field, field]}
        columns={[
          { title: 'Field', cell: (field) => field },
          ...side('Before', before, 'bad'),
          ...side('After', after, 'good'),
        ]}
      />
    </div>
  );
}
