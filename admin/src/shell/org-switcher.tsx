import { Combobox, Text, UnstyledButton, useCombobox } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import { ChevronsUpDown } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useLocation } from 'wouter';
import { api, dataOf } from '../api/client';
import { useSession } from '../session/session';
import { Hinted } from '../shared/picker';

export function OrgSwitcher(): ReactNode {
  const { org } = useSession();
  const [path, navigate] = useLocation();
  const [text, setText] = useState('');
  const [q] = useDebouncedValue(text.trim(), 200);
  const combobox = useCombobox({
    onDropdownOpen: () => combobox.focusSearchInput(),
    onDropdownClose: () => {
      setText('');
      combobox.focusTarget();
    },
  });
  const found = useQuery({
    queryKey: ['switcher', q],
    queryFn: () => dataOf(api.GET('/organizations', { params: { query: { q, limit: 20 } } })),
    placeholderData: keepPreviousData,
    enabled: combobox.dropdownOpened,
  });
  if (!org) return null;

  function switchTo(slug: string): void {
    combobox.closeDropdown();
    navigate(`/o/${slug}${/^\/o\/[^/]+(\/[^/]+)/.exec(path)?.[1] ?? ''}`);
  }

  return (
    <Combobox store={combobox} onOptionSubmit={switchTo} shadow="md">
      <Combobox.Target targetType="button" withAriaAttributes={false}>
        <UnstyledButton
          className="nav-button"
          bd="1px solid var(--line)"
          pl={10}
          aria-haspopup="listbox"
          aria-expanded={combobox.dropdownOpened}
          onClick={() => combobox.toggleDropdown()}
        >
          <span style={{ flex: 1, minWidth: 0 }}>
            <Text span display="block" fz={11} lh={1.3} c="dimmed">
              Organization
            </Text>
            <Text span display="block" size="sm" fw={600} truncate>
              {org.name}
            </Text>
          </span>
          <ChevronsUpDown />
        </UnstyledButton>
      </Combobox.Target>
      <Combobox.Dropdown>
        <Combobox.Search
          aria-label="Find an organization"
          placeholder="Find an organization"
          value={text}
          onChange={({ target }) => setText(target.value)}
        />
        <Combobox.Options aria-label="Organizations" mah={320} style={{ overflowY: 'auto' }}>
          {found.data?.map(({ slug, name }) => (
            <Combobox.Option
              key={slug}
              value={slug}
              active={slug === org.slug}
              fw={slug === org.slug ? 600 : undefined}
            >
              <Hinted label={name} hint={slug} />
            </Combobox.Option>
          ))}
          {!found.data?.length && (
            <Combobox.Empty>
              {found.error?.message ?? (found.isFetching ? 'Searching…' : 'Nothing found')}
            </Combobox.Empty>
          )}
        </Combobox.Options>
      </Combobox.Dropdown>
    </Combobox>
  );
}
