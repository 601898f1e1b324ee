import { useThrottledCallback } from '@mantine/hooks';
import { useEffect, useState } from 'react';
import { queries, reload } from '../../api/client';
import { API_URL } from '../../api/page-facts';
import { csrfToken, renewIfDue } from '../../api/renewal';

const RETRY_AFTER = 3000;

/**
 * Reads the list again whenever the stream has an event that matches `search`, and says whether it is connected.
 * The list stays the one source, so a break in the stream leaves no hole, and a flood costs one request a second.
 */
export function useLiveTail(search: string | false): boolean {
  const [connected, setConnected] = useState(false);
  const readAgain = useThrottledCallback(
    () => void queries.invalidateQueries({ queryKey: ['list', 'events'] }),
    1000,
  );
  useEffect(() => {
    if (!search) return;
    let source: EventSource | undefined;
    let timer: number | undefined;
    let wanted = true;

    async function connect(): Promise<void> {
      await renewIfDue().catch(() => undefined);
      if (!wanted) return;
      source = new EventSource(`${API_URL}/audit/stream?${search}`);
      source.onmessage = readAgain;
      source.onopen = () => {
        setConnected(true);
        readAgain();
      };
      // The server ends a stream with its access cookie. EventSource would try again without renewing that.
      source.onerror = () => {
        source?.close();
        setConnected(false);
        // If access has ended, this takes the page away, and the retries with it.
        void reload();
        if (csrfToken()) timer = setTimeout(() => void connect(), RETRY_AFTER);
      };
    }

    void connect();
    return () => {
      wanted = false;
      clearTimeout(timer);
      source?.close();
      setConnected(false);
    };
  }, [search, readAgain]);
  return connected;
}
