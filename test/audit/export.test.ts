import { expect, test } from '@jest/globals';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import type { AuditEventView } from '../../src/audit/audit.dto.js';
import { FILE_FORMATS } from '../../src/audit/live/formats.js';
import { HOUR } from '../../src/core/clock.js';
import { ok } from '../support/client.js';
import { unread, until } from '../support/event-stream.js';
import { Keyward, useKeyward } from '../support/keyward.js';
import { fill, flood, range, served } from './filling.js';

const kw = useKeyward();

const exported = (orgId: string, query: Record<string, string>) =>
  kw.admin.get(`/audit/export?${new URLSearchParams({ org_id: orgId, ...query })}`);
const lines = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
const rows = (text: string) => parse<Record<string, string>>(text, { columns: true, bom: true });

test('JSON Lines holds what the list does, oldest first, under each filter', async () => {
  const org = await kw.org();
  const key = await kw.key({ org_id: org.id, name: 'Zoë’s key' });
  await key.client.get('/audit');
  await kw.audit(org.id);
  kw.advance(HOUR);
  await kw.key({ org_id: org.id });
  const filters: Record<string, string>[] = [
    {},
    { action: 'api_key.*' },
    { actor_id: key.id },
    { target_id: key.id },
    { outcome: 'denied' },
    { from: kw.after(-HOUR / 2) },
    { to: kw.after(-HOUR / 2) },
    { q: 'zo' },
  ];
  for (const filter of filters) {
    const events = lines((await exported(org.id, { format: 'jsonl', ...filter })).text);
    expect(events).not.toEqual([]);
    expect(events).toEqual((await kw.audit(org.id, filter)).reverse());
  }
});

test('CSV is a download with a byte-order mark, and a header even when it is empty', async () => {
  const response = await fetch(
    `${kw.url}/api/v1/audit/export?org_id=instance&action=never.happens`,
    kw.admin,
  );
  expect(response.headers.get('content-type')).toBe('text/csv; charset=utf-8');
  expect(response.headers.get('content-disposition')).toMatch(
    /^attachment; filename="audit-instance-.+\.csv"$/,
  );
  expect(Buffer.from(await response.arrayBuffer()).toString()).toMatch(/^\uFEFFid,seq,at,action,[\w,]+\r\n$/);
});

test.each([
  ['Zoë, "the" 鍵', 'Zoë, "the" 鍵'],
  ['=HYPERLINK("x")', `'=HYPERLINK("x")`],
  ['+1', "'+1"],
  ['-1', "'-1"],
  ['@SUM(A1)', "'@SUM(A1)"],
  ['a;=1+1;b', "a;'=1+1;b"],
])('in CSV the name %s stays text', async (name, cell) => {
  const key = await kw.key({ name });
  const [row] = rows((await exported(kw.defaultOrgId, { format: 'csv', target_id: key.id })).text);
  expect(row).toMatchObject({ action: 'api_key.create', actor_name: 'admin', target_name: cell });
  expect(JSON.parse(row!.changes!).after.name).toBeDefined();
});

test('no name makes a formula or another row, whichever separator the spreadsheet expects', async () => {
  const [event] = (await kw.audit(kw.defaultOrgId)) as AuditEventView[];
  const names = fc.string({ unit: fc.constantFrom(...'=+-@＝;,"\t\r\n a'), minLength: 1, maxLength: 8 });
  const property = fc.property(names, (name) => {
    const { csv } = FILE_FORMATS;
    const text = csv.lines([{ ...event!, target: { id: null, type: 'thing', name } }]);
    const [row, ...others] = rows(csv.header + text);
    expect([row!.target_name!.replaceAll("'", ''), others]).toEqual([name, []]);
    const cells = [...Object.values(row!), ...text.split(/[;\t\r\n]/)];
    expect(cells.filter((cell) => /^ *"*[=+\-@＝]/.test(cell))).toEqual([]);
  });
  fc.assert(property, { seed: 5, numRuns: 500 });
});

test('a long log arrives whole and in order', async () => {
  const org = await kw.org();
  await fill(kw, org.id, 3000);
  const [newest] = await kw.audit(org.id);
  const { text } = await exported(org.id, { format: 'csv' });
  expect(rows(text).map(({ seq }) => Number(seq))).toEqual(range(1, newest.seq));
});

test.each([{ format: 'xlsx' }, { from: 'yesterday' }, { limit: '5' }])('refuses %j', async (query) => {
  const { status, body } = await exported(kw.defaultOrgId, query as Record<string, string>);
  expect([status, body.errors.map(({ field }: any) => field)]).toEqual([400, Object.keys(query)]);
});

test.each(['revocation', 'shutdown'])('a stalled download waits, and %s breaks it visibly', async (cause) => {
  const own = await new Keyward().start();
  try {
    const key = await own.key({ role: 'org:viewer' });
    await flood(own, own.defaultOrgId);
    const answering = served(own, '/audit/export');
    const response = await unread(`${own.url}/api/v1/audit/export?format=jsonl`, key.client.headers);
    const server = await answering;
    const socket = server.socket!;
    await until(() => server.writableNeedDrain);
    await ok(key.client.get('/auth/me'));
    expect(server.writableLength).toBeLessThan(256 * 1024);

    if (cause === 'shutdown') await own.restart();
    else await ok(own.admin.delete(`/settings/api-keys/${key.id}`));
    await until(() => socket.destroyed);
    await expect(response.toArray()).rejects.toThrow('aborted');
  } finally {
    await own.stop();
  }
});
