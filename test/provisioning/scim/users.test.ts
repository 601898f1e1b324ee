import { beforeAll, describe, expect, test } from '@jest/globals';
import { uniqueEmail } from '../../support/accounts.js';
import { ok } from '../../support/client.js';
import {
  connect,
  ENTERPRISE,
  resource,
  type ScimClient,
  scimOutcome,
  USER,
} from '../../support/directory.js';
import { PASSWORD, unique } from '../../support/fixtures.js';
import { useKeyward } from '../../support/keyward.js';

const kw = useKeyward();
let scim: ScimClient;
beforeAll(async () => void (scim = await connect(kw)));

const account = ({ id }: { id: string }) => ok(kw.admin.get(`/users/${id}`));
const patched = ({ id }: { id: string }, ...operations: object[]) =>
  resource(scim.patch(`/Users/${id}`, ...operations));

test("a user becomes an account with the directory's role, and what is not kept is ignored", async () => {
  const [userName, email] = [unique('Ada'), uniqueEmail()];
  const kept = {
    userName,
    externalId: 'a-1',
    active: true,
    name: { givenName: 'Ada', familyName: 'Example' },
    emails: [{ value: email, type: 'work', primary: true }],
  };
  const reply = await scim.postUser({
    ...kept,
    id: kw.adminId,
    password: PASSWORD,
    roles: [{ value: 'admin' }],
    meta: { resourceType: 'User' },
    [ENTERPRISE]: { manager: 'somebody', department: 'Sales' },
  });
  const { id, meta } = reply.body;
  expect([reply.status, reply.body]).toEqual([201, { schemas: [USER], id, ...kept, meta }]);
  expect(reply.headers.get('content-type')).toMatch(/^application\/scim\+json/);
  expect([meta.location, reply.headers.get('location')]).toEqual(
    Array(2).fill(`${kw.url}/scim/v2/Users/${id}`),
  );
  expect(await resource(scim.get(`/Users/${id}`))).toEqual(reply.body);
  expect(await account(reply.body)).toMatchObject({
    username: userName,
    email,
    email_verified: false,
    name: 'Ada Example',
    role: 'member',
    has_password: false,
    origin: 'scim',
  });
  const { org_id } = scim.directory;
  expect(await ok(kw.admin.get(`/organizations/${org_id}/members?q=${userName}`))).toMatchObject([
    { subject_id: id, roles: [{ role: 'org:viewer', source: 'scim' }] },
  ]);
  const events = await kw.audit(org_id, { target_id: id });
  expect(events).toMatchObject([
    {
      action: 'directory_user.create',
      actor: { id: scim.directory.id },
      changes: { after: { roles: ['org:viewer'] } },
    },
  ]);
  expect(JSON.stringify([events, await kw.sql('SELECT * FROM directory_users')])).not.toContain(PASSWORD);
});

test('a userName is taken in any letter case, also by requests at once and by a rename', async () => {
  const userName = unique('Twin');
  const replies = await Promise.all(
    [userName, userName.toUpperCase(), userName.toLowerCase()].map((each) =>
      scimOutcome(scim.postUser({ userName: each })),
    ),
  );
  expect(replies.sort()).toEqual(['201', '409 uniqueness', '409 uniqueness']);
  const { id } = await scim.user();
  for (const value of [userName, 'ADMIN'])
    expect(await scimOutcome(scim.patch(`/Users/${id}`, { op: 'replace', path: 'userName', value }))).toBe(
      '409 uniqueness',
    );
});

test.each([
  ['Entra ID', { op: 'Replace', path: 'active', value: 'False' }],
  ['Entra ID, adding', { op: 'Add', path: 'ACTIVE', value: 'false' }],
  ['Okta', { op: 'replace', value: { active: false } }],
  ['a whole URN', { OP: 'REPLACE', Path: `${USER}:active`, Value: false }],
  ['a schema as the key', { op: 'replace', value: { [USER]: { active: false } } }],
])('a deactivation as by %s disables the account, and the user stays listed', async (_, operation) => {
  const user = await scim.user();
  expect((await patched(user, operation)).active).toBe(false);
  expect((await account(user)).disabled).toBe(true);
  expect(await scim.find('/Users', `userName eq "${user.userName}" and active eq false`)).toEqual([user.id]);
});

test('PUT replaces what is kept, and brings nobody back by leaving active out', async () => {
  const user = await scim.user({
    displayName: 'Before',
    externalId: 'old',
    emails: [{ value: uniqueEmail() }],
  });
  const put = (fields: object) =>
    resource(scim.send('PUT', `/Users/${user.id}`, { schemas: [USER], id: user.id, ...fields }));
  const userName = unique('renamed');
  await put({ userName, active: false });
  expect(await put({ userName })).toEqual({
    schemas: [USER],
    id: user.id,
    userName,
    active: false,
    meta: expect.anything(),
  });
  expect(await account(user)).toMatchObject({ username: userName, email: null, name: null, disabled: true });
  expect(await scim.find('/Users', `emails eq "${user.emails[0].value}"`)).toEqual([]);
});

test('a value without a path may have dotted keys, filters and attributes that are not kept', async () => {
  const [user, email] = [await scim.user({ name: { givenName: 'A', familyName: 'B' } }), uniqueEmail()];
  const value = {
    id: user.id,
    'name.givenName': 'Grace',
    'emails[type eq "work"].value': email,
    externalId: 'changed',
    title: 'Engineer',
    [`${ENTERPRISE}:manager`]: 'somebody',
  };
  const ignored = [
    { op: 'Add', path: 'manager', value: 'somebody' },
    { op: 'Add', path: 'addresses[type eq "work"].locality', value: 'Oslo' },
    { op: 'Remove', path: `${ENTERPRISE}:manager` },
  ];
  expect(await patched(user, { op: 'replace', value }, ...ignored)).toEqual({
    ...user,
    name: { givenName: 'Grace', familyName: 'B' },
    emails: [{ type: 'work', value: email }],
    externalId: 'changed',
    meta: expect.anything(),
  });
  expect(await account(user)).toMatchObject({ name: 'Grace B', email });
  expect(await scim.find('/Users', 'externalId eq "changed"')).toEqual([user.id]);
});

test("emails are added, changed and removed one by one, and the primary one is the account's", async () => {
  const [work, home, other] = [uniqueEmail(), uniqueEmail(), uniqueEmail()];
  const user = await scim.user({ emails: [{ value: work, type: 'work', primary: 'True' }] });
  const added = await patched(user, {
    op: 'add',
    path: 'emails',
    value: [{ value: home, type: 'home', primary: true }],
  });
  expect(added.emails.map(({ primary }: any) => primary)).toEqual([false, true]);
  expect((await account(user)).email).toBe(home);
  const left = await patched(
    user,
    { op: 'replace', path: 'emails[type eq "WORK"].value', value: other },
    { op: 'remove', path: 'emails[primary eq true]' },
  );
  expect([left.emails, (await account(user)).email]).toEqual([
    [{ value: other, type: 'work', primary: false }],
    other,
  ]);
});

test('a request that changes nothing writes no event', async () => {
  const user = await scim.user();
  expect(await resource(scim.send('PUT', `/Users/${user.id}`, user))).toEqual(user);
  for (let times = 0; times < 2; times++) await ok(scim.setActive(user, false));
  const events = await kw.audit(scim.directory.org_id, { target_id: user.id });
  expect(events.map(({ action }) => action)).toEqual([
    'directory_user.deactivate',
    'user.update',
    'directory_user.create',
  ]);
});

test.each<[object, string]>([
  [{ op: 'move', path: 'active', value: true }, 'invalidSyntax'],
  [{ op: 'remove' }, 'noTarget'],
  [{ op: 'replace', path: 'active' }, 'invalidValue'],
  [{ op: 'replace', path: 'active', value: 'no' }, 'invalidValue'],
  [{ op: 'replace', value: 'text' }, 'invalidValue'],
  [{ op: 'replace', path: 'id', value: 'another' }, 'mutability'],
  [{ op: 'remove', path: 'userName' }, 'mutability'],
  [{ op: 'replace', path: 'userName', value: '' }, 'invalidValue'],
  [{ op: 'replace', path: 'userName', value: 'x'.repeat(201) }, 'invalidValue'],
  [{ op: 'replace', path: 'userName', value: 'nul\0' }, 'invalidValue'],
  [{ op: 'replace', path: 'externalId', value: '\ud800' }, 'invalidValue'],
  [{ op: 'replace', path: 'userName.first', value: 'x' }, 'invalidPath'],
  [{ op: 'replace', path: 'emails[type eq', value: 'x' }, 'invalidPath'],
  [{ op: 'replace', path: 'emails[type co "x"].value', value: 'a@example.com' }, 'noTarget'],
  [{ op: 'add', path: 'emails', value: [{ value: 'no address' }] }, 'invalidValue'],
  [{ op: 'add', path: 'emails', value: Array(11).fill({ value: 'a@example.com' }) }, 'invalidValue'],
])('the faulty operation %# is refused, with the one before it', async (operation, scimType) => {
  const user = await scim.user();
  const reply = scim.patch(
    `/Users/${user.id}`,
    { op: 'add', path: 'displayName', value: 'Changed' },
    operation,
  );
  expect(await scimOutcome(reply)).toBe(`400 ${scimType}`);
  expect(await resource(scim.get(`/Users/${user.id}`))).toEqual(user);
});

test("errors that never reach a route are SCIM's too", async () => {
  const replies = [
    await scim.send('POST', '/Users', '{"userName":'),
    await scim.send('POST', '/Users', []),
    await scim.send('POST', '/Users', {}),
    await scim.postUser({ title: 'x'.repeat(1_100_000) }),
    await scim.get('/Nothing'),
    await scim.get('/Users/not-an-id'),
    await scim.send('PUT', '/Schemas', {}),
    await kw.anonymous.get('~/scim/v2/Users'),
  ];
  expect(replies.map(({ body }) => body.status)).toEqual([
    '400',
    '400',
    '400',
    '413',
    '404',
    '404',
    '405',
    '401',
  ]);
  for (const { status, body, headers } of replies) {
    expect(body).toMatchObject({
      schemas: ['urn:ietf:params:scim:api:messages:2.0:Error'],
      status: String(status),
    });
    expect(headers.get('content-type')).toMatch(/^application\/scim\+json/);
  }
});

test('the service describes itself', async () => {
  expect(await resource(scim.get('/ServiceProviderConfig'))).toMatchObject({ patch: { supported: true } });
  for (const path of ['/ResourceTypes', '/Schemas']) {
    const { Resources } = await resource(scim.get(path));
    expect(Resources.map(({ name }: any) => name)).toEqual(['User', 'Group']);
    for (const each of Resources) expect(await resource(scim.get(`${path}/${each.id}`))).toEqual(each);
  }
});

describe('a list', () => {
  let own: ScimClient;
  const ids: string[] = [];
  const list = (query: Record<string, string>) => resource(own.get('/Users', query));

  beforeAll(async () => {
    own = await connect(kw);
    for (const [index, name] of ['Åse', 'Bo', 'Cy'].entries()) {
      const emails = [{ value: `n${index}@work.example`, type: 'work' }, { value: `n${index}@home.example` }];
      const fields = {
        userName: `${name}@list.example`,
        externalId: `Ext-${index}`,
        emails,
        name: { givenName: name },
      };
      ids.push(
        (await own.user({ ...fields, ...(index === 2 && { active: false, displayName: 'C "3"' }) })).id,
      );
    }
  });

  test.each<[string, number[]]>([
    ['USERNAME Eq "åSE@LIST.example"', [0]],
    [`${USER}:userName sw "b"`, [1]],
    ['externalId eq "Ext-1"', [1]],
    ['externalId eq "ext-1"', []],
    ['externalId eq "Ext-0" or externalId eq "Ext-2"', [0, 2]],
    ['externalId eq "Ext-0" or userName ew "O@list.example"', [0, 1]],
    ['emails[type eq "work"].value eq "N1@work.example"', [1]],
    ['emails[type eq "work"].value eq "n1@home.example"', []],
    ['emails[type eq "work" and value co "2@"]', [2]],
    ['emails.value eq "n0@home.example" and active eq true', [0]],
    ['displayName pr or name.givenName eq "bo" and active eq false', [2]],
    ['not (displayName eq "C \\"3\\"")', [0, 1]],
    ['displayName eq null', [0, 1]],
    ['userName ne "bo@list.example"', [0, 2]],
    ['meta.lastModified gt "2020-01-01T02:00:00+02:00"', [0, 1, 2]],
    ['title eq "x"', []],
    [`userName eq "'; DROP TABLE users; -- :keys"`, []],
  ])('is filtered by %s', async (filter, expected) => {
    expect(await own.find('/Users', filter)).toEqual(expected.map((index) => ids[index]));
  });

  test.each([
    '',
    'userName',
    'userName is "x"',
    'userName eq x',
    'surprise eq "x"',
    'active gt true',
    'id eq "\\u0000"',
  ])('refuses the filter %p', async (filter) =>
    expect(await scimOutcome(own.get('/Users', { filter }))).toBe('400 invalidFilter'),
  );

  test.each<Record<string, string>>([{}, { filter: 'userName pr' }])('is paged, with %j', async (query) => {
    const page = async (more: Record<string, string>) => {
      const { totalResults, startIndex, itemsPerPage, Resources } = await list({ ...query, ...more });
      return [totalResults, startIndex, itemsPerPage, Resources.map(({ id }: any) => id)];
    };
    expect(await page({ count: '0' })).toEqual([3, 1, 0, []]);
    expect(await page({ count: '-1', startIndex: '-5' })).toEqual([3, 1, 0, []]);
    expect(await page({ count: '1', startIndex: '2' })).toEqual([3, 2, 1, [ids[1]]]);
    expect(await page({ count: '99999', startindex: '3' })).toEqual([3, 3, 1, [ids[2]]]);
    expect(await page({ startIndex: '99999999999' })).toEqual([3, 99999999999, 0, []]);
    expect(await scimOutcome(own.get('/Users', { ...query, count: 'many' }))).toBe('400 invalidValue');
  });

  test('has only the attributes that are asked for', async () => {
    const first = async (query: Record<string, string>) => (await list(query)).Resources[0];
    expect(await first({ attributes: 'USERNAME, emails.value' })).toEqual({
      schemas: [USER],
      id: ids[0],
      userName: 'Åse@list.example',
      emails: [{ value: 'n0@work.example' }, { value: 'n0@home.example' }],
    });
    const rest = await first({ excludedAttributes: 'id,emails,name,meta,userName,externalId' });
    expect(rest).toEqual({ schemas: [USER], id: ids[0], active: true });
  });

  test('can be asked for in a body, and at the root goes on with the groups', async () => {
    const group = await own.group();
    const search = async (path: string) =>
      (await resource(own.send('POST', path, { startIndex: 3, count: 5, attributes: ['id'] }))).Resources;
    expect(await search('/Users/.search')).toEqual([{ schemas: [USER], id: ids[2] }]);
    expect(await search('/.search')).toMatchObject([{ id: ids[2] }, { id: group.id }]);
  });
});
