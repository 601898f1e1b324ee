import { expect, test } from '@jest/globals';
import { openForMaintenance } from '../../src/core/database/migrate.js';
import { loadConfig } from '../../src/core/config/config.js';
import { ok } from '../support/client.js';
import { Fixtures, PASSWORD } from '../support/fixtures.js';
import { KeywardProcess } from '../support/process.js';
import { freshStorage, type Storage } from '../support/storage.js';

const STATIC_KEY = 'static-admin-key-0123456789';
const OPERATOR_KEY = 'shared-operator-key-0123456789';

async function everyRow(storage: Storage): Promise<string> {
  const source = await openForMaintenance(loadConfig(storage.env));
  const rows = [];
  for (const { tableName } of source.entityMetadatas)
    rows.push(await source.query(`SELECT * FROM "${tableName}"`));
  await source.destroy();
  return JSON.stringify(rows);
}

test('no secret is in the log, the database, an error or a later answer', async () => {
  const storage = await freshStorage();
  const settings = { KEYWARD_LOG_LEVEL: 'debug', ADMIN_API_KEY: STATIC_KEY, OPERATOR_API_KEY: OPERATOR_KEY };
  const server = await KeywardProcess.serve(storage, settings);
  try {
    const kw = await new Fixtures().connect(server.url);
    const made = async (path: string, body?: object) => {
      const data = await ok(kw.admin.post(path, body));
      return data.secret ?? data.token;
    };
    const user = await kw.user();
    const key = await kw.key();
    const exchanged = await ok(kw.anonymous.post('/auth/token', { api_key: STATIC_KEY }));
    await ok(kw.anonymous.post('~/operator/login', { operator_id: 'ops', api_key: OPERATOR_KEY }));
    const secrets = [
      ...[PASSWORD, 'Mistyped-Password-1', STATIC_KEY, OPERATOR_KEY, 'a-client-secret-of-a-provider'],
      ...[user.token, user.refresh_token, exchanged.token, exchanged.refresh_token, key.secret],
      await made(`/settings/api-keys/${key.id}/rotate`),
      await made('/settings/personal-access-tokens', { name: 'p', permissions: ['orgs:read'] }),
      await made('/tokens', { name: 'm', role: 'org:viewer', expires_in_days: 1 }),
      await made('/enrollment-tokens', { name: 'e' }),
      await made(`/organizations/${kw.defaultOrgId}/invites`, {
        email: 'new@example.com',
        role: 'org:member',
      }),
      await made(`/users/${user.id}/reset-link`),
      await made('/auth/totp'),
    ];
    const provider = {
      slug: 'idp',
      name: 'IdP',
      issuer: server.url,
      client_id: 'c',
      client_secret: secrets[4],
    };

    const answers = [
      await kw.admin.post('/sso/providers', provider),
      await kw.anonymous.post('/auth/login', {
        username: 'Mistyped-Password-1',
        password: 'Mistyped-Password-1',
      }),
      await kw.anonymous
        .with({ 'content-type': 'application/json' })
        .post('/auth/login', `{"password":${PASSWORD}}`),
      await kw.anonymous.get(`/audit/stream?api_key=${key.secret}`),
      await kw.anonymous.get(`/nowhere/${key.secret}?api_key=${key.secret}`),
      await kw.admin.post('/authz/check', { permission: 'orgs:read', credential: key.secret }),
      await kw.as(key.secret).get('/users'),
    ];
    expect(answers.map(({ status }) => status)).toEqual([201, 401, 400, 401, 404, 200, 401]);
    const { paths } = (await kw.anonymous.get('~/openapi.json')).body;
    for (const path of Object.keys(paths).filter((each) => paths[each].get && !/\{|stream/.test(each))) {
      answers.push(await kw.admin.get(`~${path}`), await kw.admin.get(`~${path}?org_id=instance`));
    }
    await server.stop();

    const places = {
      log: server.output,
      database: await everyRow(storage),
      answers: answers.map(({ text }) => text).join(),
    };
    for (const [place, text] of Object.entries(places)) {
      expect([place, secrets.filter((secret) => text.includes(secret))]).toEqual([place, []]);
    }
    expect(places.answers).not.toMatch(/\$2[aby]\$/);
  } finally {
    await server.stop();
    await storage.remove();
  }
});
