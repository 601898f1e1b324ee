import { describe, expect, test } from '@jest/globals';
import { signedIn } from '../sso/user-agent.js';
import { actionsOn, login, NEW_PASSWORD, userWith } from '../support/accounts.js';
import { ok, outcome } from '../support/client.js';
import { company } from '../support/company.js';
import { Credentials, KEYS } from '../support/credentials.js';
import { connect } from '../support/directory.js';
import { unique } from '../support/fixtures.js';
import { useIdentityProvider } from '../support/identity-provider.js';
import { useKeyward } from '../support/keyward.js';
import { MISSING_ID } from '../support/routes.js';
import { EVERY_ISSUED, leaverOf, typesOf } from './leaver.js';

const kw = useKeyward();
const idp = useIdentityProvider();
const offboard = ({ id }: { id: string }, body: object = {}, by = kw.admin) =>
  by.post(`/users/${id}/offboard`, body);

const OWN = ['connection', 'delegated_token', 'personal_token', 'session'];

describe('from the instance', () => {
  test('a dry run changes nothing, and answers as the real one does', async () => {
    const { leaver, org_id, make, own, issued, working, directory, enrollment } = await leaverOf(kw);
    const events = async () => [await kw.audit(org_id), await kw.audit('instance')].map(([last]) => last.seq);
    const before = await events();
    const rehearsal = await ok(offboard(leaver, { revoke_issued: true, dry_run: true }));
    expect(await events()).toEqual(before);
    expect(await working({ ...own, ...issued })).toEqual(Object.keys({ ...own, ...issued }));

    const done = await ok(offboard(leaver, { revoke_issued: true }));
    const ids = (things: any[]) => things.map(({ id }) => id).sort();
    expect(ids(done.ended)).toEqual(ids(rehearsal.ended));
    expect(typesOf(done.ended)).toEqual([...EVERY_ISSUED, ...OWN].sort());
    expect(done).toMatchObject({ org_id: null, dry_run: false, alive: [], alive_count: 0, ownerless: [] });
    expect(await working({ ...own, ...issued })).toEqual([]);
    expect((await directory.get('/Users')).status).toBe(401);
    expect((await make.enroll(enrollment.secret)).status).toBe(401);
    for (const path of ['/webhooks', '/workload-identities', `/organizations/${org_id}/invites`])
      expect(await ok(kw.admin.get(path.includes(org_id) ? path : `${path}?org_id=${org_id}`))).toEqual([]);
    for (const log of ['instance', org_id])
      expect((await actionsOn(kw, leaver.id, log)).slice(-2)).toEqual(['user.update', 'user.offboard']);
    expect(await ok(offboard(leaver, { revoke_issued: true }))).toMatchObject({ ended: [], alive: [] });
  });

  test('what they issued works on unless it is revoked, and nothing of their own wakes up with the account', async () => {
    const { leaver, key, own, issued, working } = await leaverOf(kw);
    const reset = await ok(kw.admin.post(`/users/${leaver.id}/reset-link`));
    await working(issued);
    const { ended, alive } = await ok(offboard(leaver));
    expect(typesOf(ended)).toEqual([...OWN, 'invite'].sort());
    expect(typesOf(alive)).toEqual(EVERY_ISSUED.filter((type) => type !== 'invite'));
    expect(alive.find(({ id }: any) => id === key.id).last_used_at).toEqual(expect.any(String));
    expect(await login(kw, leaver.username)).not.toBe('200');

    await ok(kw.admin.patch(`/users/${leaver.id}`, { disabled: false }));
    expect(await working({ ...own, ...issued })).toEqual(Object.keys(issued));
    const late = kw.anonymous.post('/auth/password/reset', {
      secret: reset.secret,
      new_password: NEW_PASSWORD,
    });
    expect(await outcome(late)).toMatch(/invalid_link/);
  });

  test('neither their provider nor their directory lets them back in', async () => {
    const [provider, person] = [await idp.connect(kw), idp.person()];
    const { id } = await signedIn(kw, provider, person);
    await ok(offboard({ id }));
    await expect(signedIn(kw, provider, person)).rejects.toThrow();

    const scim = await connect(kw);
    const synced = await scim.user();
    await ok(scim.setActive(synced, false));
    await ok(offboard(synced));
    await ok(scim.setActive(synced, true));
    expect(await ok(kw.admin.get(`/users/${synced.id}`))).toMatchObject({ disabled: true });
  });

  test('somebody stays in charge, though an instance admin may shut the last owner out', async () => {
    const [acme, owner] = [await company(kw), await kw.user()];
    await acme.grant(owner, 'org:owner', 'organizations');
    await ok(kw.admin.delete(`/organizations/${acme.id}/members/${kw.adminId}`));
    for (const dry_run of [true, false]) {
      expect(await outcome(offboard({ id: kw.adminId }, { dry_run }))).toBe('409 last_admin');
      expect(await outcome(offboard(owner, { dry_run }, owner.client))).toBe('409 last_owner');
    }
    expect((await ok(offboard(owner))).ownerless).toMatchObject([{ id: acme.id }]);
  });

  test('nobody takes away more than they hold, and a refusal ends nothing', async () => {
    const [acme, helpdesk] = [
      await company(kw),
      await userWith(kw, 'users:write', 'keys:write', 'keys:read'),
    ];
    const user = await acme.user('org:admin');
    const key = await ok(user.client.post(KEYS, { name: 'deploy', org_id: acme.id, role: 'org:admin' }));
    expect(await outcome(offboard(user, {}, helpdesk.client))).toBe('403 exceeds_own_access');
    await ok(kw.admin.patch(`/organizations/${acme.id}/members/${user.id}`, { roles: ['org:member'] }));
    const refused = await offboard(user, { revoke_issued: true }, helpdesk.client);
    expect(refused.body).toMatchObject({
      code: 'exceeds_own_access',
      detail: expect.stringContaining('API key deploy'),
    });
    await ok(user.client.get('/auth/me'));
    expect(await ok(offboard(user, {}, helpdesk.client))).toMatchObject({
      alive: [{ id: key.id }],
      complete: false,
    });
  });
});

describe('from one organization', () => {
  test("an owner ends that organization's part, and no other", async () => {
    const { acme, leaver, own, issued, working } = await leaverOf(kw);
    const [other, owner] = [await company(kw), await acme.user('org:owner')];
    await other.grant(leaver, 'org:admin', 'organizations');
    const elsewhere = (await ok(leaver.client.post(KEYS, { name: 'theirs', org_id: other.id }))).secret;

    const reply = await offboard(leaver, { revoke_issued: true }, owner.client);
    expect(reply.data).toMatchObject({
      org_id: acme.id,
      roles: [{ role: 'org:owner' }],
      alive: [],
      complete: true,
    });
    expect(typesOf(reply.data.ended)).toEqual(
      [...EVERY_ISSUED, ...OWN].filter((type) => type !== 'session').sort(),
    );
    expect(reply.text).not.toContain(other.id);
    expect(await outcome(leaver.client.get(`/organizations/${acme.id}`))).toBe('404 not_found');
    expect((await actionsOn(kw, leaver.id, acme.id)).slice(-2)).toEqual(['member.remove', 'user.offboard']);
    expect(await actionsOn(kw, leaver.id, other.id)).not.toContain('user.offboard');
    await acme.grant(leaver, 'org:owner', 'organizations');
    expect(await working({ ...own, ...issued, elsewhere })).toEqual(['session', 'elsewhere']);
  });

  test("reaches somebody else's secret that they were the last to rotate", async () => {
    const acme = await company(kw);
    const [org_id, leaver] = [acme.id, await acme.user('org:owner')];
    const make = (path: string, fields: object = {}) =>
      ok(kw.admin.post(path, { name: unique('x'), org_id, ...fields }));
    const [key, rotatedAgain] = [await make(KEYS), await make(KEYS)];
    const application = await make('/applications', {
      type: 'confidential',
      grant_types: ['client_credentials'],
      role: 'org:viewer',
    });
    const directory = await make('/directories', { role: 'org:member' });
    const { secret } = await ok(leaver.client.post(`${KEYS}/${key.id}/rotate`, {}));
    for (const path of [
      `${KEYS}/${rotatedAgain.id}`,
      `/applications/${application.id}`,
      `/directories/${directory.id}`,
    ])
      await ok(leaver.client.post(`${path}/rotate`, {}));
    await ok(kw.admin.post(`${KEYS}/${rotatedAgain.id}/rotate`, {}));

    expect(typesOf((await ok(offboard(leaver, { org_id }))).alive)).toEqual([
      'api_key',
      'application',
      'directory',
    ]);
    expect(await ok(kw.admin.get(`/access-review?org_id=${org_id}&flag=maker_left`))).toHaveLength(3);
    await ok(offboard(leaver, { org_id, revoke_issued: true }));
    expect((await kw.as(secret).get('/auth/me')).status).toBe(401);
  });

  test('reaches what somebody who has already left issued, but no stranger', async () => {
    const acme = await company(kw);
    const [owner, admin, gone] = [
      await acme.user('org:owner'),
      await acme.user('org:admin'),
      await acme.user('org:admin'),
    ];
    const key = await ok(gone.client.post(KEYS, { name: 'left behind', org_id: acme.id }));
    await ok(owner.client.delete(`/organizations/${acme.id}/members/${gone.id}`));
    expect(await outcome(offboard(gone, {}, admin.client))).toBe('403 forbidden');
    expect(await outcome(offboard(gone, { org_id: null }, owner.client))).toBe('403 forbidden');
    expect((await ok(offboard(gone, { revoke_issued: true }, owner.client))).ended).toMatchObject([
      { id: key.id },
    ]);
    for (const stranger of [await kw.user(), { id: MISSING_ID }])
      expect(await outcome(offboard(stranger, {}, owner.client))).toBe('404 not_found');
  });
});

test.each(['the instance', 'one organization'])(
  "from %s, a mere reader's webhooks end with them, but for one that an admin took over",
  async (from) => {
    const acme = await company(kw);
    const [org_id, reader] = [acme.id, await acme.user('org:viewer')];
    const token = await new Credentials(kw).personal(reader.client, { org_id, permissions: ['audit:read'] });
    const hook = (by = reader.client) =>
      ok(
        by.post('/webhooks', {
          name: unique('x'),
          org_id,
          url: 'https://hooks.invalid/',
          actions: ['none.*'],
        }),
      );
    const [own, byToken, takenOver] = [await hook(), await hook(token.client), await hook()];
    await ok(kw.admin.patch(`/webhooks/${takenOver.id}`, { url: 'https://hooks.invalid/ours' }));

    const { ended, alive } = await ok(offboard(reader, from === 'the instance' ? {} : { org_id }));
    const webhooks = (things: any[]) =>
      things
        .filter(({ type }) => type === 'webhook')
        .map(({ id }) => id)
        .sort();
    expect([webhooks(ended), webhooks(alive)]).toEqual([[own.id, byToken.id].sort(), [takenOver.id]]);
    const enabled = async ({ id }: { id: string }) => (await ok(kw.admin.get(`/webhooks/${id}`))).enabled;
    expect(await Promise.all([own, byToken, takenOver].map(enabled))).toEqual([false, false, true]);
  },
);
