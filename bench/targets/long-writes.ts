import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ok } from '../../test/support/client.js';
import { PASSWORD } from '../../test/support/fixtures.js';
import { analyze, onPostgres, type Running } from '../support/instance.js';
import { millisecondsOf } from '../support/machine.js';
import { median } from '../support/report.js';

export const IMPORTED_ROWS = 49_000;
const TEAMS = 100;

/** The least that it takes, so that a sign-in's time is mostly its wait. */
export const QUICK_PASSWORDS = { KEYWARD_BCRYPT_COST: '10', KEYWARD_LOGIN_RATE_LIMIT: '100000' };

export interface Stall {
  /** How much longer the slowest sign-in took meanwhile than one on a quiet server. */
  longestMs: number;
  tookMs: number;
}

/** `nothing` is three quiet seconds, which show how much of a wait is the machine's noise. */
export const WRITES = ['nothing', 'import', 'deletion'] as const;
export type Stalls = Record<(typeof WRITES)[number], Stall>;

/** Imports a large organization and deletes it, while a user of another keeps signing in with a password. */
export async function longWrites({ kw, storage }: Running): Promise<Stalls> {
  const { username } = await ok(kw.admin.post('/users', { username: 'bystander', password: PASSWORD }));
  const signIn = (): Promise<unknown> =>
    ok(kw.anonymous.post('/auth/login', { username, password: PASSWORD }));
  const quiet: number[] = [];
  while (quiet.length < 5) quiet.push(await millisecondsOf(signIn));
  // Release 0.1.0 takes minutes if these tables were last analyzed when small. Give it its best case every time.
  for (const table of ['subjects', 'users'])
    await onPostgres(storage, `ALTER TABLE ${table} SET (autovacuum_enabled = false)`);

  async function during(work: () => Promise<unknown>): Promise<Stall> {
    let [running, longestMs] = [true, 0];
    const signingIn = async (): Promise<void> => {
      for (; running; await sleep(20)) longestMs = Math.max(longestMs, await millisecondsOf(signIn));
    };
    const [tookMs] = await Promise.all([millisecondsOf(work).finally(() => (running = false)), signingIn()]);
    return { longestMs: Math.max(0, longestMs - median(quiet)), tookMs };
  }

  const nothing = await during(() => sleep(3000));
  const { id } = await kw.org();
  for (let n = 0; n < TEAMS; n++) await ok(kw.admin.post('/teams', { name: `team-${n}`, org_id: id }));
  const hash = `$2b$10$${'a'.repeat(53)}`;
  const rows = Array.from(
    { length: IMPORTED_ROWS },
    (_, n) => `new-${n},new-${n}@example.com,New ${n},org:member,team-${n % TEAMS},${hash}`,
  );
  const csv = ['username,email,name,org_role,teams,password_hash', ...rows].join('\n');
  const importing = await during(async () => {
    const { created } = await ok(
      kw.admin.with({ 'content-type': 'text/csv' }).post(`/users/import?org_id=${id}`, csv),
    );
    assert.equal(created, IMPORTED_ROWS);
  });
  await analyze(storage);
  return {
    nothing,
    import: importing,
    deletion: await during(() => ok(kw.admin.delete(`/organizations/${id}`))),
  };
}
