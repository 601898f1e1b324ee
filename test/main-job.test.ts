import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { ok, outcome } from './support/client.js';
import { Fixtures } from './support/fixtures.js';
import { KeywardProcess } from './support/process.js';
import { freshStorage, type Storage } from './support/storage.js';

let storage: Storage;
let server: KeywardProcess;

beforeAll(async () => void (storage = await freshStorage()));
afterAll(async () => {
  await server.stop();
  await storage.remove();
});

test('from the first start to a revoked key, and through a restart', async () => {
  server = await KeywardProcess.serve(storage, { KEYWARD_ADMIN_PASSWORD: '' });
  expect(server.output).toContain('Username: admin');
  expect(statSync(join(storage.dir, 'secret')).mode & 0o777).toBe(0o600);
  const kw = await new Fixtures().connect(server.url, /Password: (\S+)/.exec(server.output)![1]);

  const org = await kw.org('Acme');
  const user = await kw.user({ orgs: { [org.id]: 'org:viewer' } });
  await kw.declare('runs:create', 'runs:delete');
  const key = await kw.key({ org_id: org.id, permissions: ['runs:create'] });
  expect(await ok(key.client.post('/authz/check', { permission: 'runs:create' }))).toMatchObject({
    allowed: true,
    reason: { code: 'granted', place: 'organization', place_id: org.id },
    principal: { id: key.id, org_id: org.id, scope: 'service', actor_id: null },
  });
  expect(await ok(key.client.post('/authz/check', { permission: 'runs:delete' }))).toMatchObject({
    allowed: false,
    reason: { code: 'credential_limit' },
  });

  await ok(kw.admin.delete(`/settings/api-keys/${key.id}`));
  expect(await outcome(key.client.get('/auth/me'))).toBe('401 invalid_credential');
  expect((await kw.audit(org.id)).map(({ action }) => action)).toEqual(
    expect.arrayContaining([
      'organization.create',
      'member.add',
      'api_key.create',
      'authz.check',
      'api_key.revoke',
      'request.refuse',
    ]),
  );

  expect(await server.stop()).toBe(0);
  server = await KeywardProcess.serve(storage, {
    KEYWARD_ADMIN_PASSWORD: '',
    KEYWARD_PORT: new URL(kw.url).port,
  });
  expect(server.output).not.toContain('Password');
  expect(await outcome(user.client.get('/auth/me'))).toBe('200');
  expect(await outcome(key.client.get('/auth/me'))).toBe('401 invalid_credential');
  for (const chain of [org.id, 'instance']) {
    expect(await ok(kw.admin.get(`/audit/verify?org_id=${chain}`))).toMatchObject({
      valid: true,
      first_bad_seq: null,
    });
  }
});
