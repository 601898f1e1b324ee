import { describe, expect, test } from '@jest/globals';
import { attempt, signedIn } from '../../sso/user-agent.js';
import { login, uniqueEmail } from '../../support/accounts.js';
import { ok, outcome } from '../../support/client.js';
import { company } from '../../support/company.js';
import { Credentials } from '../../support/credentials.js';
import { connect, resource, type ScimClient, scimOutcome } from '../../support/directory.js';
import { PASSWORD, reasonOf, unique } from '../../support/fixtures.js';
import { useIdentityProvider } from '../../support/identity-provider.js';
import { Keyward, useKeyward } from '../../support/keyward.js';

const kw = useKeyward();
const idp = useIdentityProvider();
const make = new Credentials(kw);

const account = ({ id }: { id: string }) => ok(kw.admin.get(`/users/${id}`));
const may = ({ id }: { id: string }, org_id: string, permission = 'catalog:read', more = {}) =>
  reasonOf(kw.admin, { subject_id: id, org_id, permission, ...more }).then((code) => code === 'granted');
const renamed = (scim: ScimClient, { id }: { id: string }, value: object) =>
  resource(scim.patch(`/Users/${id}`, { op: 'replace', value }));

/** One of the directory's people, to whom an admin has given a password. */
async function withSession(scim: ScimClient, on = kw) {
  const user = await scim.user();
  await ok(on.admin.patch(`/users/${user.id}`, { password: PASSWORD }));
  return { ...user, ...(await on.signIn(user.userName)) };
}

describe('an account that the directory made', () => {
  test('loses its sessions, tokens and access at once, and gets its access back, whoever gave it', async () => {
    const org = await company(kw);
    const scim = await connect(kw, { org_id: org.id });
    const person = await withSession(scim);
    const [team, project, doomed] = [await org.team(), await org.project(), await org.project()];
    await org.join(team, person);
    await org.grant(team, 'org:operator', 'organizations');
    for (const place of [project, doomed]) await org.grant(person, 'project:owner', 'projects', place);
    const token = await make.personal(person.client, { org_id: org.id, permissions: ['catalog:read'] });
    const access = async () => [
      await may(person, org.id, 'agents:approve'),
      await may(person, org.id, 'catalog:delete', { project_id: project.id }),
      await login(kw, person.userName),
    ];
    expect(await access()).toEqual([true, true, '200']);

    await ok(scim.setActive(person, false));
    expect(await access()).toEqual([false, false, expect.stringMatching(/^40/)]);
    await ok(kw.admin.delete(`/projects/${doomed.id}`));
    await ok(scim.setActive(person, true));
    expect(await access()).toEqual([true, true, '200']);
    for (const { client } of [person, token])
      expect(await outcome(client.get('/auth/me'))).toBe('401 invalid_credential');
  });

  test("stays disabled by an admin, and stays removed by an owner, through the directory's edits", async () => {
    const scim = await connect(kw);
    const { org_id } = scim.directory;
    const [disabled, removed] = [await scim.user(), await scim.user()];
    await ok(kw.admin.patch(`/users/${disabled.id}`, { disabled: true }));
    for (const active of [false, true]) await ok(scim.setActive(disabled, active));
    expect((await account(disabled)).disabled).toBe(true);

    await ok(kw.admin.delete(`/organizations/${org_id}/members/${removed.id}`));
    await renamed(scim, removed, { displayName: 'Edited', active: true });
    const group = await scim.group(removed);
    expect([await may(removed, org_id), await ok(kw.admin.get(`/teams/${group.id}/members`))]).toEqual([
      false,
      [],
    ]);
  });

  test('goes when it is deleted, and its name is free again', async () => {
    const scim = await connect(kw);
    const { id, userName, client } = await withSession(scim);
    expect(await scimOutcome(scim.send('DELETE', `/Users/${id}`))).toBe('204');
    const replies = [
      scim.get(`/Users/${id}`),
      kw.admin.get(`/users/${id}`),
      client.get('/auth/me'),
      scim.postUser({ userName }),
    ];
    expect(await Promise.all(replies.map(scimOutcome))).toEqual(['404', '404', '401', '201']);
  });

  test('is not renamed, disabled or deleted while it has a role in another organization', async () => {
    const [scim, other] = [await connect(kw), await company(kw)];
    const person = await withSession(scim);
    await other.grant(person, 'org:owner', 'organizations');
    await renamed(scim, person, {
      userName: unique('taken'),
      emails: [{ value: uniqueEmail() }],
      active: false,
    });
    expect(await outcome(person.client.get('/auth/me'))).toBe('401 invalid_credential');
    expect(await may(person, scim.directory.org_id)).toBe(false);
    await ok(scim.send('DELETE', `/Users/${person.id}`));
    expect(await account(person)).toMatchObject({ username: person.userName, email: null, disabled: false });
    expect(await may(person, other.id)).toBe(true);
  });

  test("is disabled everywhere once an admin has named the directory's provider, unless it is the last admin", async () => {
    const own = await new Keyward().start();
    try {
      const scim = await connect(own, { provider_id: (await idp.connect(own)).id });
      const [first, last] = [await scim.user(), await withSession(scim, own)];
      for (const { id } of [first, last]) await ok(own.admin.patch(`/users/${id}`, { role: 'admin' }));
      await ok(own.admin.patch(`/users/${own.adminId}`, { role: 'member' }));
      await ok(scim.setActive(first, false));
      expect(await scimOutcome(scim.setActive(last, false))).toBe('409');
      expect((await ok(last.client.get(`/users/${first.id}`))).disabled).toBe(true);
    } finally {
      await own.stop();
    }
  });

  test("may be the organization's last owner, which is then flagged", async () => {
    const scim = await connect(kw, { role: 'org:owner' });
    const [owner, path] = [await scim.user(), `/organizations/${scim.directory.org_id}`];
    await ok(kw.admin.delete(`${path}/members/${kw.adminId}`));
    expect(await outcome(kw.admin.patch(`/directories/${scim.directory.id}`, { role: 'org:member' }))).toBe(
      '409 last_owner',
    );
    await ok(scim.setActive(owner, false));
    expect((await ok(kw.admin.get(path))).has_owner).toBe(false);
  });
});

describe("anybody else's account", () => {
  test('is taken and out of sight, even in the same organization', async () => {
    const scim = await connect(kw);
    const { org_id } = scim.directory;
    const email = uniqueEmail();
    const local = await kw.user({ email, orgs: { [org_id]: 'org:member' } });
    for (const fields of [{ userName: local.username }, { userName: email }, { emails: [{ value: email }] }])
      expect(await scimOutcome(scim.postUser(fields))).toBe('409 uniqueness');
    for (const { id } of [local, await (await connect(kw, { org_id })).user()]) {
      const path = `/Users/${id}`;
      const replies = [
        scim.get(path),
        scim.setActive({ id }, false),
        scim.send('PUT', path, { userName: 'x' }),
        scim.send('DELETE', path),
      ];
      expect(await Promise.all(replies.map(scimOutcome))).toEqual(Array(4).fill('404'));
    }
    expect((await resource(scim.get('/Users'))).totalResults).toBe(0);
  });

  test("can be adopted with an admin's leave, which reaches no further than the organization", async () => {
    const [ours, theirs] = [await company(kw), await company(kw)];
    const scim = await connect(kw, {
      org_id: ours.id,
      adopt_accounts: true,
      provider_id: (await idp.connect(kw)).id,
    });
    const local = await kw.user({
      email: uniqueEmail(),
      orgs: { [ours.id]: 'org:admin', [theirs.id]: 'org:viewer' },
    });
    const before = await account(local);
    expect((await scim.user({ userName: local.username.toUpperCase() })).id).toBe(local.id);
    const access = async () => [
      await may(local, ours.id, 'keys:write'),
      await outcome(local.client.get(`/organizations/${theirs.id}`)),
    ];

    await renamed(scim, local, {
      userName: unique('mine'),
      displayName: 'Mine',
      emails: [{ value: uniqueEmail() }],
      active: false,
    });
    expect(await access()).toEqual([false, '200']);
    await ok(scim.setActive(local, true));
    expect(await access()).toEqual([true, '200']);
    await ok(scim.send('DELETE', `/Users/${local.id}`));
    expect([await access(), await account(local)]).toEqual([[false, '200'], before]);
  });

  test('is signed out when it was adopted and has nothing elsewhere', async () => {
    const scim = await connect(kw, { adopt_accounts: true });
    const email = uniqueEmail();
    const local = await kw.user({ email });
    await scim.user({ emails: [{ value: email }] });
    await ok(scim.setActive(local, false));
    expect(await outcome(local.client.get('/auth/me'))).toBe('401 invalid_credential');
  });

  test('is not adopted if another directory made it', async () => {
    const { userName } = await (await connect(kw)).user();
    const scim = await connect(kw, { adopt_accounts: true });
    expect(await scimOutcome(scim.postUser({ userName }))).toBe('409 uniqueness');
  });
});

describe('single sign-on', () => {
  const verified = (email: string) => idp.person({ email, email_verified: true });

  test('finds the account by a verified email, and keeps finding it after a rename', async () => {
    const [scim, provider] = [
      await connect(kw),
      await idp.connect(kw, { trust_email: true, create_accounts: false }),
    ];
    const email = uniqueEmail();
    const [byEmail, byName] = [await scim.user({ emails: [{ value: email }] }), await scim.user()];
    expect(await outcome(attempt(kw, provider, idp.person({ email })))).toBe('403 sso_email_taken');
    const sub = verified(email.toUpperCase());
    expect((await signedIn(kw, provider, sub)).id).toBe(byEmail.id);
    expect((await signedIn(kw, provider, verified(byName.userName))).id).toBe(byName.id);
    expect((await account(byEmail)).email_verified).toBe(true);

    const next = uniqueEmail();
    await renamed(scim, byEmail, { emails: [{ value: next }] });
    expect(await signedIn(kw, provider, sub)).toMatchObject({ id: byEmail.id, email: next });
    // Or the directory could share an account of its own with whoever has that address.
    expect(await outcome(attempt(kw, await idp.connect(kw, { trust_email: true }), verified(next)))).toBe(
      '403 sso_email_taken',
    );
    await ok(scim.setActive(byEmail, false));
    expect(await outcome(attempt(kw, provider, sub))).toBe('403 sso_account_disabled');
  });

  test('finds it by externalId, as sub or oid, only through the provider that an admin named', async () => {
    const [named, other] = [
      await idp.connect(kw),
      await idp.connect(kw, { trust_email: true, create_accounts: false }),
    ];
    const [scim, unnamed] = [await connect(kw, { provider_id: named.id }), await connect(kw)];
    const [sub, oid] = [idp.person(), unique('object')];
    const [okta, entra] = [await scim.user({ externalId: sub }), await scim.user({ externalId: oid })];
    await unnamed.user({ externalId: sub });
    expect(await outcome(attempt(kw, other, sub))).toBe('403 sso_no_account');
    expect(await outcome(attempt(kw, other, verified(okta.userName)))).toBe('403 sso_email_taken');
    expect((await signedIn(kw, named, sub)).id).toBe(okta.id);
    expect((await signedIn(kw, named, idp.person({ oid }))).id).toBe(entra.id);
  });

  test('is no way into an adopted account, or one that has been given more than the organization', async () => {
    const provider = await idp.connect(kw, { create_accounts: false });
    const scim = await connect(kw, { provider_id: provider.id, adopt_accounts: true });
    const [adopted, promoted] = [
      await scim.user({ userName: (await kw.user()).username }),
      await scim.user(),
    ];
    await ok(kw.admin.patch(`/users/${promoted.id}`, { role: 'admin' }));
    for (const person of [adopted, promoted]) {
      const email = uniqueEmail();
      const sub = verified(email);
      await renamed(scim, person, { externalId: sub, emails: [{ value: email }] });
      expect(await outcome(attempt(kw, provider, sub))).toBe('403 sso_no_account');
    }
  });
});
