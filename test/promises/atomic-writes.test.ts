import { expect, jest, test } from '@jest/globals';
import { AuditChain } from '../../src/audit/audit-chain.js';
import { Events } from '../../src/core/database/events.js';
import { Problem } from '../../src/core/errors/problem.js';
import { ORGANIZATION_CREATED } from '../../src/orgs/organizations.service.js';
import { ok, outcome } from '../support/client.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';

const kw = useKeyward({ KEYWARD_LOG_LEVEL: 'silent' });
const names = async (path: string) =>
  (await ok(kw.admin.get(path))).map((row: any) => row.username ?? row.name);

test('a change whose audit event cannot be written is undone', async () => {
  const username = unique('ghost');
  const hash = jest.spyOn(kw.app.get(AuditChain), 'hash').mockImplementation(() => {
    throw new Error('The disk is full.');
  });
  expect(await outcome(kw.admin.post('/users', { username }))).toBe('500 internal_error');
  hash.mockRestore();
  expect(await names(`/users?q=${username}`)).toEqual([]);
  expect(await ok(kw.admin.get('/audit/verify?org_id=instance'))).toMatchObject({ valid: true });
});

test('a write that fails while another waits loses only its own rows, and nobody reads them meanwhile', async () => {
  let fail!: (error: Error) => void;
  const open = new Promise<void>((resolve) => {
    kw.app
      .get(Events)
      .on(ORGANIZATION_CREATED, () => new Promise((_, reject) => resolve(void (fail = reject))));
  });
  const doomed = outcome(kw.admin.post('/organizations', { name: 'Doomed' }));
  await open;
  const saved = outcome(kw.admin.post('/users', { username: 'saved' }));
  expect(await names('/organizations?q=doomed')).toEqual([]);
  fail(new Problem('conflict'));

  expect([await doomed, await saved]).toEqual(['409 conflict', '201']);
  expect(await names('/organizations?q=doomed')).toEqual([]);
  expect(await names('/users?q=saved')).toEqual(['saved']);
  expect((await kw.audit('instance')).map(({ target }) => target?.name)).toEqual(
    expect.not.arrayContaining(['Doomed']),
  );
});

test('of many writes at once, exactly those that were acknowledged are stored and audited', async () => {
  const prefix = unique('crowd');
  const replies = await Promise.all(
    Array.from({ length: 40 }, (_, index) =>
      kw.admin.post('/users', {
        username: `${prefix}-${index}`,
        role: index % 2 ? 'viewer' : 'no-such-role',
      }),
    ),
  );
  const acknowledged = replies
    .filter(({ status }) => status === 201)
    .map(({ data }) => data.username)
    .sort();
  expect(acknowledged).toHaveLength(20);
  expect((await names(`/users?q=${prefix}`)).sort()).toEqual(acknowledged);
  expect((await kw.audit('instance', { q: prefix })).map(({ target }) => target.name).sort()).toEqual(
    acknowledged,
  );
});
