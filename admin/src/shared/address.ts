import { useLocation, useParams, useSearchParams } from 'wouter';

type Changes = Record<string, string | null | undefined>;

/** The query string as state, so that a search, filter or tab can be bookmarked. */
export function useAddress(): [get: (name: string) => string | undefined, set: (changes: Changes) => void] {
  const [params, setParams] = useSearchParams();
  const set = (changes: Changes): void => {
    const next = new URLSearchParams(location.search);
    for (const [name, value] of Object.entries(changes)) {
      if (value) next.set(name, value);
      else next.delete(name);
    }
    setParams(next, { replace: true });
  };
  return [(name) => params.get(name) || undefined, set];
}

/** A value from the address or a control, if it is one of these. */
export const oneOf = <Choice extends string>(
  choices: readonly Choice[],
  value: unknown,
): Choice | undefined => choices.find((choice) => choice === value);

/** For the page of one object: its id, and the way back to its list. */
export function useDetail(list: string): {
  id: string;
  back: { label: string; href: string };
  leave: () => void;
} {
  const [path, navigate] = useLocation();
  const href = path.replace(/\/[^/]+\/?$/, '');
  return { id: useParams<{ id: string }>().id, back: { label: list, href }, leave: () => navigate(href) };
}
