import { describe, expect, test } from '@jest/globals';
import { PAGE_BYTES } from '../../../src/core/http/page-size.js';
import { attempt, signedIn } from '../../sso/user-agent.js';
import { actionsOn, uniqueEmail } from '../../support/accounts.js';
import { ok, outcome } from '../../support/client.js';
import { company } from '../../support/company.js';
import { connect, resource, scimOutcome } from '../../support/directory.js';
import { unique } from '../../support/fixtures.js';
import { useIdentityProvider } from '../../support/identity-provider.js';
import { useKeyward } from '../../support/keyward.js';

const kw = useKeyward();
const idp = useIdentityProvider();

const account = ({ id }: { id: string }) => ok(kw.admin.get(`/users/${id}`));
const verified = (email: string) => idp.person({ email, email_verified: true });
const providerOf = (...orgs: string[]) =>
  idp.connect(kw, {
    trust_email: true,
    mappings: orgs.map((org_id) => ({ value: null, role: 'org:viewer', org_id })),
  });

/** A directory that an organization's owner has connected. */
async function tenantsDirectory() {
  const tenant = await company(kw);
  return connect(kw, { org_id: tenant.id }, (await tenant.user('org:owner')).client);
}

describe("a tenant's directory that has made an account under somebody's address", () => {
  test.each([true, false])(
    "loses it when they arrive through another company's provider (active: %s)",
    async (active) => {
      const [scim, home, email] = [await tenantsDirectory(), await company(kw), uniqueEmail()];
      const made = await scim.user({ userName: email, emails: [{ value: uniqueEmail() }], active });
      const person = await signedIn(kw, await providerOf(home.id), verified(email));
      expect(person.id).toBe(made.id);

      const value = { displayName: 'Renamed', emails: [{ value: uniqueEmail() }] };
      await ok(scim.patch(`/Users/${made.id}`, { op: 'replace', value }));
      for (const each of [true, false]) await ok(scim.setActive(made, each));
      expect(await outcome(person.client.get(`/organizations/${home.id}`))).toBe('200');
      expect(await account(made)).toMatchObject({ email, disabled: false });
      expect((await account(made)).name).not.toBe('Renamed');
      expect(await actionsOn(kw, made.id, scim.directory.org_id)).toContain('directory_user.release');

      const own = await connect(kw, { org_id: home.id, adopt_accounts: true });
      expect((await own.user({ userName: email })).id).toBe(made.id);
    },
  );

  test("loses it too where the provider is only named by another organization's directory", async () => {
    const [scim, provider] = [await tenantsDirectory(), await providerOf()];
    await connect(kw, { provider_id: provider.id });
    const made = await scim.user({ active: false });
    expect((await signedIn(kw, provider, verified(made.userName))).id).toBe(made.id);
    await ok(scim.send('DELETE', `/Users/${made.id}`));
    expect((await account(made)).disabled).toBe(false);
  });

  test('keeps it if the provider also serves its organization, or none, or an instance admin connected it', async () => {
    const [tenants, admins, other] = [await tenantsDirectory(), await connect(kw), await company(kw)];
    for (const [scim, provider] of [
      [tenants, await providerOf(other.id, tenants.directory.org_id)],
      [tenants, await providerOf()],
      [admins, await providerOf(other.id)],
    ] as const) {
      const made = await scim.user();
      const { client } = await signedIn(kw, provider, verified(made.userName));
      await ok(scim.setActive(made, false));
      expect(await outcome(client.get('/auth/me'))).toBe('401 invalid_credential');
    }
  });
});

test("a provider's mapping does not let in somebody whom the directory has deactivated", async () => {
  const [ours, other, email] = [await company(kw), await company(kw), uniqueEmail()];
  const [provider, sub] = [await providerOf(ours.id, other.id), verified(email)];
  const { id } = await signedIn(kw, provider, sub);
  const scim = await connect(kw, { org_id: ours.id, adopt_accounts: true, role: 'org:member' });
  await scim.user({ userName: email });
  const access = async () => {
    const { client } = await signedIn(kw, provider, sub);
    const replies = [ours, other].map((org) => client.get(`/organizations/${org.id}/members`));
    return (await Promise.all(replies)).map(({ status }) => status);
  };
  await ok(scim.setActive({ id }, false));
  expect(await access()).toEqual([404, 200]);
  await ok(scim.setActive({ id }, true));
  expect(await access()).toEqual([200, 200]);
});

describe('a directory does not undo an admin', () => {
  test.each([[[true]], [[false, true]]])(
    'who sets disabled to %j after it has deactivated',
    async (steps) => {
      const scim = await connect(kw);
      const person = await scim.user();
      await ok(scim.setActive(person, false));
      for (const disabled of steps) await ok(kw.admin.patch(`/users/${person.id}`, { disabled }));
      await ok(scim.setActive(person, true));
      expect((await account(person)).disabled).toBe(true);
    },
  );

  test('by deleting an offboarded account, so that a new one could take its place', async () => {
    const scim = await connect(kw);
    const provider = await providerOf(scim.directory.org_id);
    const { id, userName } = await scim.user({ externalId: unique('external') });
    const sub = verified(userName);
    await signedIn(kw, provider, sub);
    await ok(kw.admin.post(`/users/${id}/offboard`, {}));
    expect(await scimOutcome(scim.send('DELETE', `/Users/${id}`))).toBe('204');
    expect(await outcome(attempt(kw, provider, sub))).toBe('403 sso_account_disabled');
    expect(await scimOutcome(scim.postUser({ userName }))).toBe('409 uniqueness');
  });
});

test('a page of large users ends at 4 MB, and the next goes on from there', async () => {
  const [scim, long, people] = [await connect(kw), '\u{1F511}'.repeat(200), 360];
  const large = () =>
    scim.user({
      displayName: long,
      name: { formatted: long, givenName: long, familyName: long },
      emails: Array.from({ length: 10 }, () => ({ value: uniqueEmail(), type: long })),
    });
  for (let made = 0; made < people; made += 20) await Promise.all(Array.from({ length: 20 }, large));
  await scim.group();

  const users = (startIndex: number) => scim.get('/Users', { count: '1000', startIndex: `${startIndex}` });
  const both = (startIndex: number) => scim.send('POST', '/.search', { count: 1000, startIndex });
  for (const [page, total] of [
    [users, people],
    [both, people + 1],
  ] as const) {
    const first = await resource(page(1));
    expect(Buffer.byteLength(JSON.stringify(first))).toBeLessThan(PAGE_BYTES + 1000);
    const second = await resource(page(1 + first.itemsPerPage));
    const ids = [...first.Resources, ...second.Resources].map(({ id }) => id);
    expect([first.totalResults, ids.length, new Set(ids).size]).toEqual([total, total, total]);
  }
}, 60_000);
