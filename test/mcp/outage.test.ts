import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { WATCH_INTERVAL } from '../../src/audit/live/open-answers.js';
import { ChangeFeed } from '../../src/core/feed/change-feed.js';
import { ok, outcome } from '../support/client.js';
import { until } from '../support/event-stream.js';
import { useKeyward } from '../support/keyward.js';
import { Relay } from '../support/relay.js';
import { useSite } from '../support/site.js';
import { POSTGRES } from '../support/storage.js';
import { beginStream, openStream, sendResult, sse, toolCall, useUpstream, verdict } from './upstream.js';

describe('while the database is silent', () => {
  const kw = useKeyward();
  const upstream = useUpstream();

  test('streams carry nothing, and then only those go on whose access has lasted', async () => {
    const tools = [{ match: '*', permission: 'catalog:read' }];
    await ok(
      kw.admin.put('/policy', { mcp_servers: { tools: { org: 'default', upstream: upstream.url, tools } } }),
    );
    const keys = [await kw.key({ role: 'org:viewer' }), await kw.key({ role: 'org:viewer' })];
    upstream.answer = beginStream;
    const [kept, lost] = await Promise.all(keys.map(({ client }) => openStream(client, 'tools')));

    let answer: (() => void) | undefined;
    jest
      .spyOn(kw.app.get(ChangeFeed), 'catchUp')
      .mockImplementationOnce(() => new Promise((resolve) => (answer = resolve)));
    await until(() => answer);
    await sleep(2 * WATCH_INTERVAL);
    await ok(kw.admin.delete(`/settings/api-keys/${keys[1].id}`));
    const news = { method: 'notifications/tools/list_changed' };
    for (const { response } of upstream.received) response.write(sse(news));
    await sleep(WATCH_INTERVAL);
    expect([kept.data, lost.data]).toEqual([[], []]);

    answer!();
    await until(() => lost.closed && kept.data.length > 0);
    expect([kept.data, kept.closed, lost.data]).toMatchObject([[news], false, []]);
    kept.close();
  });
});

(POSTGRES ? describe : describe.skip)('PostgreSQL (needs KEYWARD_TEST_DATABASE_URL)', () => {
  const site = useSite();
  const upstream = useUpstream();
  let relay: Relay;
  afterEach(() => relay.stop());

  test('while it is away no call is sent on, streams and waits end, and the calls are recorded afterwards', async () => {
    relay = await new Relay(site.storage.env.KEYWARD_DATABASE_URL).start();
    const kw = await site.serve({ KEYWARD_DATABASE_URL: relay.url });
    const tools = [{ match: '*', permission: 'catalog:read' }];
    await ok(
      kw.admin.put('/policy', { mcp_servers: { tools: { org: 'default', upstream: upstream.url, tools } } }),
    );
    const { client } = await kw.key({ role: 'org:viewer' });
    const { id } = await ok(client.post('/approvals', { permission: 'catalog:read', action: 'read' }));
    const waiting = outcome(client.get(`/approvals/${id}?wait=60`));
    upstream.answer = beginStream;
    const stream = await openStream(client, 'tools', toolCall('slow'));
    upstream.answer = (received) => sendResult(received, {});

    await relay.stop();
    expect(await verdict(client, 'tools', toolCall('search'))).toBe('503 unavailable');
    await until(() => stream.closed);
    expect(stream.data).toMatchObject([{ error: { data: { code: 'unavailable' } } }]);
    expect([await waiting, upstream.received.length]).toEqual(['503 unavailable', 1]);

    await relay.start();
    await until(async () => (await verdict(client, 'tools', toolCall('search'))) === 'allowed');
    const calls = () => kw.audit(kw.defaultOrgId, { action: 'mcp.call' });
    await until(async () => (await calls()).length === 2);
    expect((await calls()).map(({ changes }) => changes.after.result)).toEqual(['ok', 'unavailable']);
  }, 120_000);
});
