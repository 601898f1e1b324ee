import { describe, expect, jest, test } from '@jest/globals';
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TOTP } from 'otpauth';
import { ok, outcome } from '../support/client.js';
import { until } from '../support/event-stream.js';
import { PASSWORD } from '../support/fixtures.js';
import { forward } from '../support/gateway.js';
import { findProgram } from '../support/proxies.js';
import { expectChainsValid, SECRET, SHARED, underLoad, useSite } from '../support/site.js';
import { POSTGRES } from '../support/storage.js';

jest.setTimeout(300_000);

const site = useSite();
const refusal = (words: string) => ({
  code: 1,
  output: expect.stringMatching(new RegExp(`^.*${words}.*\n$`)),
});

describe('usage', () => {
  const COMMANDS = ['serve', 'migrate', 'reset-password', 'apply', 'verify-audit', 'backup'];

  test('each command has --help, which needs no valid settings and writes nothing', async () => {
    const { output } = await site.run(['--help']);
    for (const command of COMMANDS) {
      expect(output).toContain(`\n  ${command}`);
      expect(await site.run([command, '--help'], { KEYWARD_PORT: 'bad' })).toEqual({
        code: 0,
        output: expect.stringMatching(new RegExp(`^Usage: keyward ${command}[^]*Exit codes`)),
      });
    }
    expect(readdirSync(site.storage.dir)).toEqual([]);
  });

  test('--help loads no package but commander', async () => {
    const { output } = await site.run(['--help'], { NODE_DEBUG: 'esm' });
    expect(new Set(output.match(/(?<=node_modules\/)[@\w-]+/g))).toEqual(new Set(['commander']));
  });

  test.each([['migrat'], ['--port=1'], ['backup'], ['serve', 'now'], ['verify-audit', '--head', '1']])(
    'wrong usage exits with 2: %s',
    async (...args) =>
      expect(await site.run(args)).toEqual({ code: 2, output: expect.stringContaining('error:') }),
  );

  test('a command in the wrong directory makes no database and no secret', async () => {
    for (const args of [['reset-password', 'admin'], ['verify-audit']])
      expect(await site.run(args, { KEYWARD_SECRET: '' })).toEqual(refusal('(is no database|has never run)'));
    expect(readdirSync(site.storage.dir)).toEqual([]);
  });
});

describe('migrate', () => {
  test('runs each migration once, and works beside a server', async () => {
    expect(await site.run(['migrate'])).toEqual({ code: 0, output: expect.stringContaining('Ran System') });
    const kw = await site.host();
    expect(await site.run(['migrate'])).toEqual({ code: 0, output: 'The database is up to date.\n' });
    await kw.org();
  });

  test('a database from a newer release is refused, and one from an earlier release is left to migrate', async () => {
    const kw = await site.host();
    await kw.sql(`INSERT INTO migrations ("timestamp", name) VALUES (4102444800000, 'Later4102444800000')`);
    for (const args of [[], ['migrate'], ['reset-password', 'admin']])
      expect(await site.run(args)).toEqual(refusal('written by a newer release'));
    await kw.sql(`DELETE FROM migrations WHERE "timestamp" > 1797840000001`);
    expect(await site.run(['verify-audit'])).toEqual(refusal('keyward migrate'));
  });
});

describe('reset-password', () => {
  test('beside a server it lifts the lock, removes TOTP, ends the sessions and is audited', async () => {
    const kw = await site.host();
    const user = await kw.user({ email: 'ada@example.com' });
    const { secret } = await ok(user.client.post('/auth/totp'));
    await ok(user.client.post('/auth/totp/confirm', { code: new TOTP({ secret }).generate() }));
    const signIn = (password: string) =>
      outcome(kw.anonymous.post('/auth/login', { username: user.username, password }));
    for (let tries = 0; tries < 5; tries++) await signIn('wrong');
    expect(await signIn(PASSWORD)).toBe('423 account_locked');

    const { code, output } = await site.run(['reset-password', 'ADA@example.com', '--reset-totp']);
    expect(code).toBe(0);
    expect(await outcome(user.client.get('/auth/me'))).toBe('401 invalid_credential');
    expect(await signIn(PASSWORD)).toBe('401 invalid_credential');
    expect(await signIn(/Password: (\S+)/.exec(output)![1])).toBe('200');
    expect(await kw.audit('instance', { action: 'user.reset_password' })).toMatchObject([
      { actor: { type: 'system' }, target: { id: user.id } },
    ]);
    await expectChainsValid(kw);
  });

  test('takes a password on standard input, and changes nothing on a weak one, a wrong name or a wrong secret', async () => {
    const kw = await site.host();
    const args = ['reset-password', 'admin', '--password-stdin'];
    expect(await site.run(args, {}, 'weak\n')).toEqual(refusal('password must have'));
    expect(await site.run(['reset-password', 'nobody'])).toEqual(refusal('No user'));
    expect(await site.run(['reset-password', 'admin'], { KEYWARD_SECRET: `other-${SECRET}` })).toEqual(
      refusal('KEYWARD_SECRET does not match'),
    );
    await ok(kw.admin.get('/auth/me'));

    const { code, output } = await site.run(args, {}, Buffer.from('\uFEFFÄnother-Horse-7\r\n', 'utf16le'));
    expect([code, output.includes('Horse')]).toEqual([0, false]);
    await kw.signIn('admin', 'Änother-Horse-7');
  });
});

test('apply changes what a running server answers, but not in a dry run or with a faulty file', async () => {
  const kw = await site.host();
  const write = (rule: string) =>
    writeFileSync(
      join(site.storage.dir, 'policy.yaml'),
      `gateways:\n  shop:\n    org: default\n    routes:\n      - { match: GET /, ${rule} }\n`,
    );
  const status = async () => (await forward(kw.anonymous, 'shop', 'GET /')).status;
  write('public: true');
  expect(await site.run(['apply', 'policy.yaml', '--dry-run'])).toEqual({
    code: 0,
    output: 'create gateway shop\nDry run: nothing was changed.\n',
  });
  expect(await status()).not.toBe(200);
  expect(await site.run(['apply', 'policy.yaml'])).toEqual({
    code: 0,
    output: 'create gateway shop\nThe policy is applied.\n',
  });
  expect(await status()).toBe(200);

  write('permission: un:declared');
  expect(await site.run(['apply', 'policy.yaml'])).toEqual({
    code: 1,
    output: expect.stringContaining('Line 5'),
  });
  expect(await status()).toBe(200);
  await expectChainsValid(kw);
});

describe('verify-audit', () => {
  test("walks every chain, a deleted organization's too, and exits with 3 on tampering", async () => {
    const kw = await site.host();
    const [acme, gone] = [await kw.org('Acme'), await kw.org('Gone')];
    await kw.key({ org_id: acme.id });
    await ok(kw.admin.delete(`/organizations/${gone.id}`));
    const sound = await site.run(['verify-audit']);
    expect(sound.code).toBe(0);
    expect(sound.output).toMatch(/\[\d\/4\] acme: \d+ events checked/);
    for (const name of ['instance', 'default', 'acme', gone.id])
      expect(sound.output).toContain(`${name}: valid`);

    await kw.sql(`UPDATE audit_events SET ip = '192.0.2.1' WHERE chain = '${gone.id}' AND seq = 1`);
    await kw.sql(`DELETE FROM audit_chains WHERE chain = '${gone.id}'`);
    const tampered = await site.run(['verify-audit']);
    expect(tampered.code).toBe(3);
    expect(tampered.output).toContain(`${gone.id}: NOT VALID, first bad event 1`);
    expect(tampered.output).toContain('acme: valid');

    // Only a head that was kept elsewhere shows a chain that was removed whole.
    const head = /acme: valid.* head (\S+)/.exec(sound.output)![1];
    expect((await site.run(['verify-audit', '--org', 'acme', '--head', head])).code).toBe(0);
    for (const table of ['audit_events', 'audit_chains'])
      await kw.sql(`DELETE FROM ${table} WHERE chain = '${acme.id}'`);
    expect((await site.run(['verify-audit', '--org', 'acme', '--head', head])).code).toBe(3);
    expect(await site.run(['verify-audit', '--org', 'nobody'])).toEqual(refusal('No organization'));
  });
});

(POSTGRES ? describe.skip : describe)('backup on SQLite', () => {
  test.each([
    ['a generated secret', ''],
    ['KEYWARD_SECRET', SECRET],
  ])('taken during writes with %s, it restores as a data directory', async (_, KEYWARD_SECRET) => {
    const kw = await site.host({ KEYWARD_SECRET });
    const keys: string[] = [];
    const stop = underLoad(2, async () => keys.push((await kw.key()).secret));
    await until(() => keys.length >= 10);
    const before = keys.slice(0, 10);
    const directory = join(site.storage.dir, "ada's backups", 'monday');
    expect(await site.run(['backup', directory], { KEYWARD_SECRET })).toEqual({
      code: 0,
      output: expect.stringContaining(directory),
    });
    await stop();
    const later = await kw.key();
    const files = readdirSync(directory).map((name) => [name, statSync(join(directory, name)).mode & 0o777]);
    expect(files).toEqual([
      ['keyward.sqlite', 0o600],
      ['secret', 0o600],
    ]);

    const restored = await site.serve({ KEYWARD_DATA_DIR: directory, KEYWARD_SECRET: '' });
    for (const secret of before) await ok(restored.as(secret).get('/auth/me'));
    await ok(restored.anonymous.with(kw.admin.headers).get('/auth/me'));
    expect(await outcome(restored.as(later.secret).get('/auth/me'))).toBe('401 invalid_credential');
    await restored.key();
    await expectChainsValid(restored);
  });

  test('overwrites nothing, and refuses a secret that would not open the copy', async () => {
    const kw = await site.host();
    expect(await site.run(['backup', '.'])).toEqual(refusal('not empty'));
    expect(await site.run(['backup', 'keyward.sqlite'])).toEqual(refusal('Cannot back up'));
    expect(await site.run(['backup', 'copy'], { KEYWARD_SECRET: `other-${SECRET}` })).toEqual(
      refusal('does not match'),
    );
    expect(existsSync(join(site.storage.dir, 'copy'))).toBe(false);
    await kw.org();
  });
});

const hasTools = process.env.CI || findProgram('pg_dump');

(POSTGRES && hasTools ? describe : describe.skip)('backup on PostgreSQL (needs a server and pg_dump)', () => {
  const copy = useSite(SHARED);

  test('is left to pg_dump, whose dump restores', async () => {
    const kw = await site.host();
    const key = await kw.key();
    expect(await site.run(['backup', 'copy'])).toEqual(refusal('pg_dump'));
    const file = join(site.storage.dir, 'keyward.dump');
    for (const [tool, ...args] of [
      ['pg_dump', '--format=custom', `--file=${file}`, site.storage.env.KEYWARD_DATABASE_URL],
      [
        'pg_restore',
        '--no-owner',
        '--single-transaction',
        `--dbname=${copy.storage.env.KEYWARD_DATABASE_URL}`,
        file,
      ],
    ])
      expect(spawnSync(tool, args, { encoding: 'utf8' })).toMatchObject({ status: 0, stderr: '' });
    const restored = await copy.host();
    await ok(restored.as(key.secret).get('/auth/me'));
    await expectChainsValid(restored);
  });
});
