import { type Client, ok, outcome } from './client.js';
import { type Fixtures, PASSWORD, unique } from './fixtures.js';

export const NEW_PASSWORD = 'Battery-Staple-7';
export const WRONG_PASSWORD = 'Wrong-Password-1';

export const uniqueEmail = () => `${unique('person')}@example.com`;

/** How a sign-in ends, such as `'423 account_locked'`. */
export const login = (kw: Fixtures, username: string, password = PASSWORD, more: object = {}) =>
  outcome(kw.anonymous.post('/auth/login', { username, password, ...more }));

export async function failLogins(kw: Fixtures, username: string, times: number) {
  const outcomes = [];
  for (let count = 0; count < times; count++) outcomes.push(await login(kw, username, WRONG_PASSWORD));
  return outcomes;
}

/** A signed-in user whose instance role has just these permissions, and `orgs:read`, which every member holds. */
export async function userWith(kw: Fixtures, ...permissions: string[]) {
  const role = { name: unique('role'), org_id: null, permissions: ['orgs:read', ...permissions] };
  await ok(kw.admin.post('/roles', role));
  return kw.user({ role: role.name });
}

/** Runs a test with some settings changed, and puts them back. */
export async function withSettings(kw: Fixtures, changes: object, work: () => Promise<void>) {
  const before = await ok(kw.admin.get('/settings'));
  await ok(kw.admin.patch('/settings', changes));
  await work().finally(() => ok(kw.admin.patch('/settings', before)));
}

/** How often each value occurs. */
export function tally(values: string[]): Record<string, number> {
  const counts: Record<string, number> = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

export const actionsOn = async (kw: Fixtures, targetId: string, orgId = 'instance') =>
  (await kw.audit(orgId, { target_id: targetId, outcome: 'success' })).map(({ action }) => action).reverse();

/** A client with a personal access token of the user's, which works at the instance. */
export async function tokenOf(kw: Fixtures, user: Client, ...permissions: string[]) {
  const token = { name: unique('token'), org_id: null, permissions: ['orgs:read', ...permissions] };
  const { id, secret } = await ok(user.post('/settings/personal-access-tokens', token));
  return { id: id as string, client: kw.as(secret) };
}

export const importCsv = (client: Client, file: string | Buffer, query = '') =>
  client.with({ 'content-type': 'text/csv' }).post(`/users/import${query}`, file);

export const findUser = async (kw: Fixtures, username: string) =>
  (await ok(kw.admin.get(`/users?q=${encodeURIComponent(username)}`))).find(
    (user: any) => user.username === username,
  );
