import { afterEach, describe, expect, test } from '@jest/globals';
import { setTimeout as sleep } from 'node:timers/promises';
import { MOST_OPEN, WATCH_INTERVAL } from '../../src/audit/live/open-answers.js';
import { HOUR, MINUTE, SECOND } from '../../src/core/clock.js';
import { type Client, ok, outcome } from '../support/client.js';
import { EventStream, unread, until } from '../support/event-stream.js';
import { Fixtures } from '../support/fixtures.js';
import { Keyward, useKeyward } from '../support/keyward.js';
import { KeywardProcess } from '../support/process.js';
import { freshStorage } from '../support/storage.js';
import { fill, flood, range, served } from './filling.js';

const kw = useKeyward();
const opened: EventStream[] = [];
afterEach(() => opened.splice(0).forEach((stream) => stream.close()));

async function follow({ url, headers }: Client, query = '') {
  const stream = await EventStream.open(`${url}/api/v1/audit/stream?${query}`, headers);
  opened.push(stream);
  return stream;
}

async function reader(fields: object = {}) {
  const org = await kw.org();
  return { org, key: await kw.key({ org_id: org.id, role: 'org:viewer', ...fields }) };
}

const lastSeq = async (orgId: string): Promise<number> => (await kw.audit(orgId))[0].seq;
const seqs = (stream: EventStream) => stream.data.map(({ seq }) => seq);

test("gives its own organization's new events, as the list shows them", async () => {
  const { org, key } = await reader();
  const stream = await follow(key.client);
  expect(stream.response.headers).toMatchObject({
    'content-type': 'text/event-stream; charset=utf-8',
    'cache-control': 'no-store',
  });
  await kw.key({ org_id: kw.defaultOrgId });
  await kw.key({ org_id: org.id });
  await until(() => stream.data.length > 0);
  const [newest] = await kw.audit(org.id);
  expect(stream.messages).toEqual([{ event: 'message', id: String(newest.seq), data: newest }]);
});

test('takes the filters of the list', async () => {
  const { org, key } = await reader();
  const stream = await follow(key.client, 'action=api_key.*&q=NEEDLE');
  await fill(kw, org.id, 600);
  await kw.key({ org_id: org.id, name: 'hay' });
  await kw.key({ org_id: org.id, name: 'needle' });
  await until(() => stream.data.length > 0);
  expect(stream.data.map(({ target }) => target.name)).toEqual(['needle']);
});

test('takes a key in the query, which the export does not', async () => {
  const { key } = await reader();
  expect((await follow(kw.anonymous, `api_key=${key.secret}`)).status).toBe(200);
  expect(await outcome(kw.anonymous.get('/audit/stream?api_key=wrong'))).toBe('401 invalid_credential');
  expect(await outcome(kw.anonymous.get(`/audit/export?api_key=${key.secret}`))).toBe(
    '401 missing_credential',
  );
});

test('answers HEAD at once', async () => {
  expect(await outcome(kw.admin.send('HEAD', '/audit/stream'))).toBe('200');
});

test('sends heartbeats, which do not spend a rate limit', async () => {
  const { key } = await reader({ rate_limit: { limit: 2, window_seconds: 3600 } });
  const stream = await follow(key.client);
  for (const count of [1, 2, 3]) {
    await until(() => stream.text.split(': heartbeat').length > count);
    kw.advance(15 * SECOND);
  }
  expect(stream.messages).toEqual([]);
  expect(await outcome(key.client.get('/auth/me'))).toBe('200');
});

describe('resuming', () => {
  test('misses and repeats nothing, while events keep coming', async () => {
    const { org, key } = await reader();
    const first = (await lastSeq(org.id)) + 1;
    let stream = await follow(key.client);
    await until(() => stream.lastEventId);
    const seen: number[] = [];
    // The first break comes before any event has.
    for (const count of [3, 700, 1, 260]) {
      stream.close();
      await until(() => stream.closed);
      seen.push(...seqs(stream));
      await fill(kw, org.id, count);
      const resuming = follow(key.client.with({ 'last-event-id': stream.lastEventId! }), 'after=0');
      [stream] = await Promise.all([resuming, fill(kw, org.id, 5)]);
      await until(() => stream.data.length > 0);
    }
    const last = await lastSeq(org.id);
    await until(() => stream.lastEventId === String(last));
    expect([...seen, ...seqs(stream)]).toEqual(range(first, last));
  });

  test('says which events retention has removed', async () => {
    const { org, key } = await reader();
    await fill(kw, org.id, 10);
    await kw.sql('DELETE FROM audit_events WHERE chain = :id AND seq <= 6', org);
    await kw.sql('UPDATE audit_chains SET pruned_seq = 6 WHERE chain = :id', org);
    const stream = await follow(key.client, 'after=2');
    await until(() => stream.data.length > 0);
    expect(stream.messages[0]).toEqual({ event: 'gap', id: '6', data: { from_seq: 3, to_seq: 6 } });
    expect(seqs(stream)[0]).toBe(7);
  });

  test.each(['abc', '-1', '1.5', '99999999', '9'.repeat(40)])('refuses the id %s', async (id) => {
    const { status, body } = await kw.admin.with({ 'last-event-id': id }).get('/audit/stream');
    expect([status, body.errors[0].field]).toEqual([400, 'Last-Event-ID']);
  });
});

describe('closes, and sends nothing later, when', () => {
  type Case = () => Promise<{ orgId: string; client: Client; end: () => unknown }>;
  const byKey =
    (end: (id: string) => unknown): Case =>
    async () => {
      const { org, key } = await reader({ expires_at: kw.after(HOUR) });
      return { orgId: org.id, client: key.client, end: () => end(key.id) };
    };
  const byUser =
    (end: (user: { id: string; client: Client }, orgId: string) => unknown): Case =>
    async () => {
      const org = await kw.org();
      const user = await kw.user({ orgs: { [org.id]: 'org:viewer' } });
      return { orgId: org.id, client: user.client, end: () => end(user, org.id) };
    };
  const cases: Record<string, Case> = {
    'its key is revoked': byKey((id) => ok(kw.admin.delete(`/settings/api-keys/${id}`))),
    'its key expires': byKey(() => kw.advance(HOUR)),
    'its user signs out': byUser(({ client }) => ok(client.post('/auth/logout'))),
    'its user is disabled': byUser(({ id }) => ok(kw.admin.patch(`/users/${id}`, { disabled: true }))),
    'its user is demoted': byUser(({ id }, orgId) =>
      ok(kw.admin.patch(`/organizations/${orgId}/members/${id}`, { roles: ['org:member'] })),
    ),
  };

  test.each(Object.keys(cases))('%s', async (name) => {
    const { orgId, client, end } = await cases[name]!();
    const streams = [await follow(client), await follow(client, 'action=never.happens')];
    expect(streams.map(({ status }) => status)).toEqual([200, 200]);
    await until(() => streams.every(({ lastEventId }) => lastEventId));
    await end();
    await fill(kw, orgId, 1);
    await until(() => streams.every(({ closed }) => closed));
    expect(streams[0]!.text).not.toContain('thing.fill');
    expect(streams.map(({ response }) => response.complete)).toEqual([true, true]);
  });

  test('another instance revokes its key, having shown that instance’s events', async () => {
    const other = await new Keyward().start({}, kw.storage);
    try {
      const { org, key } = await reader();
      const stream = await follow(key.client);
      const made = await other.key({ org_id: org.id });
      await until(() => stream.data.length > 0);
      await ok(other.admin.delete(`/settings/api-keys/${key.id}`));
      await until(() => stream.closed);
      expect(stream.data.map(({ target }) => target.id)).toEqual([made.id]);
    } finally {
      await other.stop();
    }
  });

  // Timers fire in the order that they fall due, so this holds however loaded the machine is.
  test('a second has passed since its key expired, on an idle stream', async () => {
    const { key } = await reader({ expires_at: kw.after(HOUR) });
    const answering = served(kw, '/audit/stream');
    await follow(key.client);
    const response = await answering;
    await sleep(2 * WATCH_INTERVAL);
    kw.advance(HOUR);
    for (let waited = 0; waited < SECOND; waited += 100)
      await Promise.all([sleep(100), kw.admin.get('~/readyz')]);
    expect(response.writableEnded).toBe(true);
  });
});

describe('a stalled reader', () => {
  async function stalled() {
    const { org, key } = await reader();
    const answering = served(kw, '/audit/stream');
    const response = await unread(`${kw.url}/api/v1/audit/stream`, key.client.headers);
    const server = await answering;
    const first = (await lastSeq(org.id)) + 1;
    await flood(kw, org.id);
    let written = -1;
    await until(async () => {
      written = server.socket!.bytesWritten;
      await sleep(2 * WATCH_INTERVAL);
      return server.writableNeedDrain && server.socket!.bytesWritten === written;
    });
    return { org, key, response, server, first };
  }

  test('holds one piece in memory, and gets everything when it reads again', async () => {
    const { org, response, server, first } = await stalled();
    await fill(kw, org.id, 500);
    await sleep(2 * WATCH_INTERVAL);
    expect(server.writableLength).toBeLessThan(256 * 1024);
    const stream = new EventStream(response);
    opened.push(stream);
    await until(() => stream.messages.length >= 1100);
    expect(seqs(stream)).toEqual(range(first, first + 1099));
  });

  test.each(['its key is revoked', 'a minute has passed'])('is cut off when %s', async (cause) => {
    const { key, response, server } = await stalled();
    const socket = server.socket!;
    expect(socket.destroyed).toBe(false);
    if (cause === 'a minute has passed') kw.advance(MINUTE);
    else await ok(kw.admin.delete(`/settings/api-keys/${key.id}`));
    await until(() => socket.destroyed);
    response.destroy();
  });
});

test('bounds the streams of one caller and of one log, and frees a closed one’s place', async () => {
  const { org, key } = await reader();
  const another = () => kw.key({ org_id: org.id, role: 'org:viewer' });
  const open = (client: Client, count: number) => Promise.all(range(1, count).map(() => follow(client)));
  const streams = await open(key.client, MOST_OPEN.caller + 1);
  const refused = streams.filter(({ status }) => status !== 200);
  expect(refused.map(({ status, response }) => [status, response.headers['retry-after']])).toEqual([
    [429, '5'],
  ]);

  const more = await open((await another()).client, MOST_OPEN.log - MOST_OPEN.caller);
  expect(more.every(({ status }) => status === 200)).toBe(true);
  expect(await outcome((await another()).client.get('/audit/export'))).toBe('429 rate_limited');
  expect((await follow((await reader()).key.client)).status).toBe(200);

  streams.find(({ status }) => status === 200)!.close();
  await until(async () => (await follow(key.client)).status === 200);
});

test('SIGTERM ends open streams, and the process exits', async () => {
  const storage = await freshStorage();
  const server = await KeywardProcess.serve(storage);
  try {
    const stream = await follow((await new Fixtures().connect(server.url)).admin);
    await until(() => stream.lastEventId);
    expect(await server.stop()).toBe(0);
    await until(() => stream.closed);
    expect(stream.response.complete).toBe(true);
  } finally {
    await server.stop('SIGKILL');
    await storage.remove();
  }
});
