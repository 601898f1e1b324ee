import { Checkbox, Group, Input, Pill, Stack, Table, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import { capitalized, Faint } from '../../shared/cells';
import { Loaded } from '../../shared/states';
import { type Permission, usePermissions } from './vocabulary';

interface MatrixProps {
  value?: string[];
  /** Without it, the matrix only shows. */
  onChange?: (patterns: string[]) => void;
  /** Whether a permission can be chosen here. */
  offers?: (permission: Permission) => boolean;
  error?: ReactNode;
  'data-path'?: string;
}

const sectionOf = (name: string): string => name.slice(0, name.indexOf(':'));
const actionOf = (name: string): string => name.slice(name.indexOf(':') + 1);
const sectionsOf = (permissions: Permission[]): string[] => [
  ...new Set(permissions.map(({ name }) => sectionOf(name))),
];

function Grid({ heads, children }: { heads: string[]; children: ReactNode }): ReactNode {
  return (
    <div className="card">
      <Table horizontalSpacing="sm" verticalSpacing={6} highlightOnHover>
        <Table.Thead>
          <Table.Tr>
            {heads.map((head, index) => (
              <Table.Th key={head} w={index > 0 ? '20%' : undefined} style={{ whiteSpace: 'normal' }}>
                {head}
              </Table.Th>
            ))}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>{children}</Table.Tbody>
      </Table>
    </div>
  );
}

function Matrix({
  all,
  value = [],
  onChange,
  offers = () => true,
}: MatrixProps & { all: Permission[] }): ReactNode {
  const has = (pattern: string): boolean => value.includes(pattern);
  const shown = all.filter((each) => offers(each) || has(each.name) || has(`${each.name}:own`));
  const builtIn = shown.filter((each) => each.built_in);
  const declared = shown.filter((each) => !each.built_in);
  const drawn = new Set<string>();

  /** `instead` is the pattern that this one replaces. */
  function box(pattern: string, { label, instead }: { label?: string; instead?: string } = {}): ReactNode {
    drawn.add(pattern);
    const wildcard = `${sectionOf(pattern)}:*`;
    const covered = pattern !== wildcard && !pattern.endsWith(':own') && has(wildcard);
    const others = value.filter((each) => each !== pattern && each !== instead);
    return (
      <Checkbox
        key={pattern}
        size="xs"
        radius={4}
        label={label}
        aria-label={pattern}
        title={all.find(({ name }) => name === pattern)?.description ?? undefined}
        checked={has(pattern) || covered}
        disabled={covered}
        aria-readonly={!onChange}
        style={onChange ? undefined : { pointerEvents: 'none' }}
        onChange={({ target }) => onChange?.(target.checked ? [...others, pattern] : others)}
      />
    );
  }

  const sectionRows = sectionsOf(builtIn).map((section) => {
    const names = builtIn.map(({ name }) => name).filter((name) => sectionOf(name) === section);
    const cell = (action: string): ReactNode =>
      names.includes(`${section}:${action}`) && box(`${section}:${action}`);
    const more = names.filter((name) => !/:(read|write)$/.test(name));
    return (
      <Table.Tr key={section}>
        <Table.Th scope="row" fw={500}>
          {section === 'orgs' ? 'Organization' : capitalized(section)}
        </Table.Th>
        <Table.Td>{cell('read')}</Table.Td>
        <Table.Td>{cell('write')}</Table.Td>
        <Table.Td>{more.map((name) => box(name, { label: capitalized(actionOf(name)) }))}</Table.Td>
      </Table.Tr>
    );
  });

  const declaredRows = sectionsOf(declared)
    .flatMap((section) => [
      ...declared.filter(({ name }) => sectionOf(name) === section),
      { name: `${section}:*`, description: 'Every action, later ones too' },
    ])
    .map(({ name, description }) => (
      <Table.Tr key={name}>
        <Table.Th scope="row" fw={400} style={{ overflowWrap: 'anywhere' }}>
          <span className="mono" style={{ marginRight: 6 }}>
            {name}
          </span>{' '}
          <Text span size="xs" c="dimmed" display="inline-block">
            {description}
          </Text>
        </Table.Th>
        <Table.Td>{box(name, { instead: `${name}:own` })}</Table.Td>
        <Table.Td>{box(`${name}:own`, { instead: name })}</Table.Td>
      </Table.Tr>
    ));

  const undrawn = value.filter((pattern) => !drawn.has(pattern));
  return (
    <Stack gap="sm">
      {declaredRows.length > 0 && (
        <Grid heads={['Application permission', 'Any object', 'Own only']}>{declaredRows}</Grid>
      )}
      {sectionRows.length > 0 && <Grid heads={['Section', 'Read', 'Write', 'More']}>{sectionRows}</Grid>}
      {undrawn.length > 0 && (
        <Group gap={6} fz="sm">
          <Faint>Also</Faint>
          {undrawn.map((pattern) => (
            <Pill
              key={pattern}
              withRemoveButton={onChange !== undefined}
              removeButtonProps={{ 'aria-label': `Remove ${pattern}`, 'aria-hidden': false, tabIndex: 0 }}
              onRemove={() => onChange?.(value.filter((each) => each !== pattern))}
            >
              {pattern}
            </Pill>
          ))}
        </Group>
      )}
    </Stack>
  );
}

export function PermissionMatrix(props: MatrixProps): ReactNode {
  return (
    <div
      role="group"
      aria-label="Permissions"
      tabIndex={-1}
      data-path={props['data-path']}
      style={{ outline: 'none' }}
    >
      <Input.Label component="div">Permissions</Input.Label>
      {props.error && <Input.Error mb="xs">{props.error}</Input.Error>}
      <Loaded query={usePermissions()}>{(all) => <Matrix {...props} all={all} />}</Loaded>
    </div>
  );
}
