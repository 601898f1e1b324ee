import {
  Button,
  Center,
  Group,
  Select,
  Skeleton,
  Stack,
  Table,
  TextInput,
  VisuallyHidden,
} from '@mantine/core';
import { useDebouncedCallback } from '@mantine/hooks';
import { keepPreviousData, useInfiniteQuery } from '@tanstack/react-query';
import { type LucideIcon, Search, SearchX } from 'lucide-react';
import { type ReactNode, useEffect, useState } from 'react';
import { bodyOf } from '../api/client';
import type { Loader } from '../api/types';
import { ActionMenu, type Actions } from './actions';
import { useAddress } from './address';
import { capitalized } from './cells';
import { Empty, Failed } from './states';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ReactNode;
  /** Left out on a phone. */
  wide?: boolean;
}

interface RowsProps<Row> {
  rows: Row[];
  columns: Column<Row>[];
  /** A row's key, and its name for a screen reader. */
  identify: (row: Row) => [key: string, name: string];
  actions?: (row: Row) => Actions;
}

export const byName = ({ id, name }: { id: string; name: string }): [string, string] => [id, name];

export function Rows<Row>({ rows, columns, identify, actions }: RowsProps<Row>): ReactNode {
  return (
    <Table.ScrollContainer minWidth={0} type="native" pos="relative">
      <Table highlightOnHover horizontalSpacing="md" verticalSpacing={8} tabularNums={false}>
        <Table.Thead>
          <Table.Tr>
            {columns.map(({ title, wide }) => (
              <Table.Th key={title} visibleFrom={wide ? 'md' : undefined}>
                {title}
              </Table.Th>
            ))}
            {actions && (
              <Table.Th w={44}>
                <VisuallyHidden>Actions</VisuallyHidden>
              </Table.Th>
            )}
          </Table.Tr>
        </Table.Thead>
        <Table.Tbody>
          {rows.map((row) => {
            const [key, name] = identify(row);
            return (
              <Table.Tr key={key}>
                {columns.map(({ title, cell, wide }) => (
                  <Table.Td key={title} visibleFrom={wide ? 'md' : undefined}>
                    {cell(row)}
                  </Table.Td>
                ))}
                {actions && (
                  <Table.Td pl={0} py={0}>
                    <ActionMenu name={name} actions={actions(row)} />
                  </Table.Td>
                )}
              </Table.Tr>
            );
          })}
        </Table.Tbody>
      </Table>
    </Table.ScrollContainer>
  );
}

export function SearchBox({ noun }: { noun: string }): ReactNode {
  const [get, set] = useAddress();
  const searched = get('q') ?? '';
  const [text, setText] = useState(searched);
  const search = useDebouncedCallback((q: string) => set({ q }), 250);
  useEffect(() => {
    if (!search.isPending()) setText(searched);
  }, [searched, search]);
  return (
    <TextInput
      type="search"
      aria-label={`Search ${noun}`}
      placeholder={`Search ${noun}`}
      leftSection={<Search />}
      flex="1 1 140px"
      maw={{ sm: 300 }}
      maxLength={200}
      value={text}
      onChange={({ target }) => {
        setText(target.value);
        search(target.value);
      }}
    />
  );
}

/** A filter that lives in the address under `name`. */
export function Filter({ name, choices }: { name: string; choices: readonly string[] }): ReactNode {
  const [get, set] = useAddress();
  const data = [
    { value: '', label: `Any ${name}` },
    ...choices.map((value) => ({ value, label: capitalized(value) })),
  ];
  return (
    <Select
      aria-label={capitalized(name)}
      w={140}
      data={data}
      value={get(name) ?? ''}
      onChange={(value) => set({ [name]: value })}
    />
  );
}

interface ListProps<Row> extends Omit<RowsProps<Row>, 'rows'> {
  /** What is listed, in the plural. */
  noun: string;
  /** Everything but the search that `load` depends on. */
  of?: unknown[];
  load: Loader<Row>;
  empty: { icon: LucideIcon; text: string };
  filters?: ReactNode;
  /** A filter is set, so that no rows does not mean that there are none. */
  filtered?: boolean;
  toolbar?: ReactNode;
  /** For a tree: a row, and those on show below it. */
  unfold?: (row: Row) => Row[];
}

/** Every list of the panel. The server searches and pages it. */
export function List<Row>(props: ListProps<Row>): ReactNode {
  const { noun, of = [], load, empty, filters, filtered, toolbar, unfold = (row) => [row] } = props;
  const q = useAddress()[0]('q')?.trim();
  const query = useInfiniteQuery({
    queryKey: ['list', noun, ...of, q],
    queryFn: ({ pageParam }) => bodyOf(load({ q, cursor: pageParam })),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: (page) => page.next_cursor,
    placeholderData: keepPreviousData,
  });
  const rows = query.data?.pages.flatMap((page) => page.data.flatMap(unfold));

  function body(): ReactNode {
    if (query.error) return <Failed error={query.error} retry={query.refetch} />;
    if (!rows) {
      return (
        <Stack p="md" role="status" aria-label="Loading">
          {[70, 90, 55].map((width) => (
            <Skeleton key={width} h={20} w={`${width}%`} />
          ))}
        </Stack>
      );
    }
    if (rows.length > 0) return <Rows {...props} rows={rows} />;
    return q || filtered ? (
      <Empty icon={SearchX} title={`No ${noun} match`}>
        Try another search or filter.
      </Empty>
    ) : (
      <Empty icon={empty.icon} title={`No ${noun} yet`}>
        {empty.text}
      </Empty>
    );
  }

  return (
    <section className="card" aria-label={capitalized(noun)} aria-busy={query.isFetching}>
      <Group className="card-head" gap="xs">
        <SearchBox noun={noun} />
        {filters}
        {toolbar && (
          <Group gap="xs" ml="auto">
            {toolbar}
          </Group>
        )}
      </Group>
      {body()}
      {query.hasNextPage && (
        <Center p="xs" style={{ borderTop: '1px solid var(--line)' }}>
          <Button
            variant="default"
            size="xs"
            loading={query.isFetchingNextPage}
            onClick={() => void query.fetchNextPage()}
          >
            Show more
          </Button>
        </Center>
      )}
    </section>
  );
}
