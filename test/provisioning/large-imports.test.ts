import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, jest, test } from '@jest/globals';
import { SYSTEM } from '../../src/core/audit-entry.js';
import { Config } from '../../src/core/config/config.js';
import { sqliteFile } from '../../src/core/database/data-source.js';
import { UnitOfWork } from '../../src/core/unit-of-work.js';
import { actionsOn, findUser, importCsv, uniqueEmail, userWith } from '../support/accounts.js';
import { type Client, ok, outcome, type Reply } from '../support/client.js';
import { unique } from '../support/fixtures.js';
import { useKeyward } from '../support/keyward.js';
import { expectChainsValid } from '../support/site.js';
import { POSTGRES } from '../support/storage.js';

const kw = useKeyward();
const ROWS = 600;

async function largeFile() {
  const prefix = unique('many');
  const team = await ok(kw.admin.post('/teams', { name: prefix, org_id: kw.defaultOrgId }));
  const rows = Array.from({ length: ROWS }, (_, n) => `${prefix}-${n},${prefix}-${n}@example.com,${prefix},`);
  return {
    prefix,
    team,
    send: (more: string[] = [], by: Client = kw.admin) =>
      importCsv(by, ['username,email,teams,role', ...rows, ...more].join('\n')),
    stored: async () =>
      (await kw.sql('SELECT id FROM users WHERE username LIKE :like', { like: `${prefix}-%` })).length,
  };
}

/** Sends a file, and lets something happen once it is planned, or once its new users are sent to the database. */
function overtaking(when: 'planned' | 'sent', change: () => Promise<unknown>, send: () => Promise<Reply>) {
  const unitOfWork = kw.app.get(UnitOfWork);
  const runLarge = unitOfWork.runLarge.bind(unitOfWork);
  const spy = jest.spyOn(unitOfWork, 'runLarge').mockImplementationOnce(async (origin, ahead, work) => {
    async function* overtaken() {
      if (when === 'planned') await change();
      yield* ahead;
      if (when === 'sent') await change();
    }
    return runLarge(origin, overtaken(), work);
  });
  return send().finally(() => {
    expect(spy).toHaveBeenCalled();
    spy.mockRestore();
  });
}

test('new users, edits and unchanged rows go in together, each with its event', async () => {
  const { prefix, send } = await largeFile();
  const [edited, unchanged] = [await kw.user(), await kw.user()];
  const more = [`${edited.username},,,viewer`, unchanged.username];
  expect(await ok(send(more))).toEqual({ created: ROWS, updated: 2 });
  expect(await outcome(edited.client.get('/users'))).toBe('200');
  expect(await actionsOn(kw, (await findUser(kw, `${prefix}-599`)).id)).toEqual(['user.create']);
  expect(await ok(send(more))).toEqual({ created: 0, updated: ROWS + 2 });
  await expectChainsValid(kw);
});

(POSTGRES ? test.skip : test)(
  "on SQLite, the answer leaves none of it in the log for another's write to copy",
  async () => {
    const { prefix, send } = await largeFile();
    await ok(send());
    const file = sqliteFile(kw.app.get(Config));
    // In another process: closing the file here would drop SQLite's locks on it.
    const copy = `${file}.copy`;
    execFileSync(process.execPath, ['--eval', 'fs.copyFileSync(...process.argv.slice(1))', file, copy]);
    expect(readFileSync(copy).includes(`${prefix}-${ROWS - 1}@example.com`)).toBe(true);
    expect(
      await kw.app.get(UnitOfWork).run(SYSTEM, ({ db }) => db.query('PRAGMA wal_autocheckpoint')),
    ).toEqual([{ wal_autocheckpoint: 4000 }]);
  },
);

test('a refusal of the last row undoes all the new users', async () => {
  const { send, stored } = await largeFile();
  expect([await outcome(send(['admin,,,member'])), await stored()]).toEqual(['409 last_admin', 0]);
});

test('a user who was made after the plan is updated', async () => {
  const { prefix, send, stored } = await largeFile();
  const reply = await overtaking(
    'planned',
    () => ok(kw.admin.post('/users', { username: `${prefix}-7` })),
    send,
  );
  expect([reply.data, await stored()]).toEqual([{ created: ROWS - 1, updated: 1 }, ROWS]);
});

test.each(['username', 'email'])(
  "a row's %s that became another user's other login is refused",
  async (field) => {
    const { send, stored } = await largeFile();
    const login = uniqueEmail();
    const [row, other] =
      field === 'email'
        ? [`${unique('user')},${login}`, { username: login }]
        : [login, { username: unique('user'), email: login }];
    const reply = await overtaking(
      'planned',
      () => ok(kw.admin.post('/users', other)),
      () => send([row]),
    );
    expect([reply.status, reply.body.errors, await stored()]).toMatchObject([
      400,
      [{ row: ROWS + 2, field }],
      0,
    ]);
  },
);

test('a team that was deleted after the plan is a fault of its rows', async () => {
  const { team, send, stored } = await largeFile();
  const reply = await overtaking('planned', () => ok(kw.admin.delete(`/teams/${team.id}`)), send);
  expect([reply.status, reply.body.errors[0], await stored()]).toMatchObject([
    400,
    { row: 2, field: 'teams' },
    0,
  ]);
});

test('a team that came to hold more than the caller is not filled', async () => {
  const { team, send, stored } = await largeFile();
  const { client } = await userWith(kw, 'users:write', 'members:write', 'teams:write');
  const promote = () =>
    ok(
      kw.admin.post(`/organizations/${kw.defaultOrgId}/members`, { subject_id: team.id, role: 'org:admin' }),
    );
  const reply = await overtaking('planned', promote, () => send([], client));
  expect([await outcome(reply), await stored()]).toEqual(['403 exceeds_own_access', 0]);
});

test('a caller who was demoted after the plan imports nothing', async () => {
  const { send, stored } = await largeFile();
  const { id, client } = await kw.user({ role: 'admin' });
  const demote = () => ok(kw.admin.patch(`/users/${id}`, { role: 'viewer' }));
  const reply = await overtaking('planned', demote, () => send([], client));
  expect([await outcome(reply), await stored()]).toEqual(['403 forbidden', 0]);
});

test('others write while its rows are sent, and see none of them', async () => {
  const { prefix, send, stored } = await largeFile();
  const meanwhile = async () => {
    await kw.user();
    expect(await stored()).toBe(0);
    // PostgreSQL holds the name for the import. The write that wants it must give up, as it has the lock.
    const rival = await outcome(kw.admin.post('/users', { username: `${prefix}-7` }));
    expect(rival).toBe(POSTGRES ? '503 unavailable' : '201');
    await kw.user();
  };
  const { data } = await overtaking('sent', meanwhile, send);
  expect([data.updated, await stored()]).toEqual([POSTGRES ? 0 : 1, ROWS]);
  await expectChainsValid(kw);
});
