import { afterEach, beforeEach, describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadConfig } from '../../src/core/config/config.js';
import { readEnvironment } from '../../src/core/config/environment.js';
import { StartupError } from '../../src/core/config/startup-error.js';
import { cookiesOf, ok, outcome, withCookies } from '../support/client.js';
import { PASSWORD } from '../support/fixtures.js';
import { Keyward } from '../support/keyward.js';
import { freePort } from '../support/ports.js';
import { expectChainsValid, SECRET, useSite } from '../support/site.js';

const KEY = 'a-static-key-of-enough-length';

/** Every setting that the configuration reads. */
function settingNames() {
  const names = new Set<string>();
  loadConfig(new Proxy({}, { get: (_, name) => void names.add(String(name)) }));
  return [...names].filter((name) => name.startsWith('KEYWARD_'));
}

describe('settings', () => {
  test.each([
    ['KEYWARD_HOST', 'not a host'],
    ['KEYWARD_PORT', '70000'],
    ['PORT', 'tcp://db:80'],
    ['KEYWARD_PUBLIC_URL', 'auth.example.com'],
    ['KEYWARD_PUBLIC_URL', 'https://example.com/?a=b'],
    ['KEYWARD_DATABASE_URL', 'mysql://root:hunter2@db/keyward'],
    ['KEYWARD_REDIS_URL', 'cache:6379'],
    ['KEYWARD_SECRET', 'hunter2'],
    ['KEYWARD_JWT_SECRET', 'a-very-long-secret-key-to-change-in-production'],
    ['KEYWARD_SESSION_DURATION', '3600'],
    ['KEYWARD_REFRESH_DURATION', 'for ever'],
    ['KEYWARD_ADMIN_PASSWORD', 'hunter2'],
    ['KEYWARD_BOOTSTRAP_ADMIN', 'maybe'],
    ['ADMIN_API_KEY', 'hunter2'],
    ['OPERATOR_API_KEY', 'hunter2'],
    ['OPERATOR_TOKEN_EXPIRE_HOURS', '-1'],
    ['AUTH_DISABLED', 'perhaps'],
    ['KEYWARD_LOGIN_RATE_LIMIT', '1.5'],
    ['KEYWARD_BCRYPT_COST', '9'],
    ['KEYWARD_TRUST_PROXY', 'true'],
    ['KEYWARD_TRUST_PROXY', '0.0.0.0/0'],
    ['KEYWARD_CORS_ORIGINS', '*'],
    ['KEYWARD_SMTP_URL', 'http://mail'],
    ['KEYWARD_LOG_LEVEL', 'loud'],
  ])('%s=%s is refused by name, without repeating the value', (name, value) => {
    expect(() => loadConfig({ [name]: value })).toThrow(new RegExp(`^${name} .*\\.$`));
    expect(() => loadConfig({ [name]: value })).not.toThrow(value);
  });

  test('any text is either taken or refused by name', () => {
    const text = fc.oneof(fc.string({ unit: 'binary' }), fc.webUrl(), fc.ipV6(), fc.double().map(String));
    const holds = (name: string, value: string) => {
      try {
        loadConfig({ [name]: value });
        return true;
      } catch (error) {
        return error instanceof StartupError && error.message.includes(name);
      }
    };
    fc.assert(fc.property(fc.constantFrom(...settingNames()), text, holds), { seed: 8, numRuns: 3000 });
  });

  test('the prefixed name wins, and an empty value is no value', () => {
    expect(loadConfig({ PORT: '1', KEYWARD_PORT: '2' }).port).toBe(2);
    expect(loadConfig({ PORT: '1', KEYWARD_PORT: ' ' }).port).toBe(1);
    expect(loadConfig({})).toMatchObject({ host: '127.0.0.1', publicUrl: 'http://127.0.0.1:8080' });
  });

  test('the manual lists each one', () => {
    const manual = readFileSync(new URL('../../docs/configuration.md', import.meta.url), 'utf8');
    expect(settingNames().filter((name) => !manual.includes(`| \`${name}\``))).toEqual([]);
  });
});

describe('start-up', () => {
  const site = useSite();
  const envFile = () => join(site.storage.dir, '.env');

  test.each([
    [{ KEYWARD_BCRYPT_COST: '4' }, 'KEYWARD_BCRYPT_COST'],
    [{ KEYWARD_ADMIN_PASSWORD: 'long but all lower case' }, 'KEYWARD_ADMIN_PASSWORD must have'],
    [{ KEYWARD_DATABASE_URL: 'postgres://keyward:hunter2@127.0.0.1:PORT/keyward' }, 'KEYWARD_DATABASE_URL'],
    [{ KEYWARD_DATABASE_URL: '', KEYWARD_DATA_DIR: '/dev/null/data' }, 'KEYWARD_DATA_DIR'],
    [{ KEYWARD_SECRET: '', KEYWARD_DATA_DIR: '/dev/null/data' }, 'KEYWARD_DATA_DIR'],
    [{ KEYWARD_BOOTSTRAP_ADMIN: 'false' }, 'KEYWARD_BOOTSTRAP_ADMIN'],
    [{ AUTH_DISABLED: 'true', NODE_ENV: 'production' }, 'AUTH_DISABLED is refused with NODE_ENV'],
    [{ AUTH_DISABLED: 'true', HOST: '0.0.0.0' }, 'AUTH_DISABLED is refused unless'],
  ])('%j stops it with one line', async (settings, words) => {
    const unused = String(await freePort());
    const { code, output } = await site.run([], JSON.parse(JSON.stringify(settings).replace('PORT', unused)));
    expect([code, output]).toEqual([1, expect.stringMatching(new RegExp(`^.*${words}.*\n$`))]);
    expect(output).not.toContain('hunter2');
  });

  test('a port that is taken, or a secret that does not match the database, stops it', async () => {
    const KEYWARD_PORT = new URL((await site.host()).url).port;
    await expect(site.spawn({ KEYWARD_PORT })).rejects.toThrow(/1: Cannot listen .*EADDRINUSE.*KEYWARD_PORT/);
    await expect(site.spawn({ KEYWARD_SECRET: `other-${SECRET}` })).rejects.toThrow(
      '1: KEYWARD_SECRET does not match',
    );
    await expect(site.spawn({ KEYWARD_SECRET: '' })).rejects.toThrow(/1: The secret in .* does not match/);
  }, 120_000);

  const WINDOWS = `\uFEFFADMIN_API_KEY = ${KEY} \r\n# Über\r\nKEYWARD_MAIL_FROM="Zoë #1 <a@example.com>"\r\n`;

  test.each([
    ['UTF-8 with a byte-order mark', Buffer.from(WINDOWS)],
    ['UTF-16LE', Buffer.from(WINDOWS, 'utf16le')],
    ['UTF-16BE', Buffer.from(WINDOWS, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(WINDOWS.slice(1), 'latin1')],
  ])('.env is read as %s', (_, bytes) => {
    writeFileSync(envFile(), bytes);
    expect(readEnvironment(envFile(), {})).toEqual({
      ADMIN_API_KEY: KEY,
      KEYWARD_MAIL_FROM: 'Zoë #1 <a@example.com>',
    });
  });

  test.each([
    ['set KEYWARD_PORT=1', 'line 2: write it as KEYWARD_PORT=value'],
    ['KEYWARD_ADMIN_PASSWORD=Correct-Horse#9', 'line 2: put the value of KEYWARD_ADMIN_PASSWORD in quotes'],
  ])('a line of .env that would be misread is refused: %s', (line, message) => {
    writeFileSync(envFile(), `KEYWARD_HOST=::1 # see KEYWARD_OTHER\n${line}\n`);
    expect(() => readEnvironment(envFile(), {})).toThrow(message);
  });

  test('.env in damaged UTF-8 is refused, and not read as Windows-1252', () => {
    writeFileSync(envFile(), Buffer.concat([Buffer.from('KEYWARD_MAIL_FROM=Zoë\n#'), Buffer.from([0xff])]));
    expect(() => readEnvironment(envFile(), {})).toThrow('is not valid UTF-8');
  });

  test('a directory named .env is passed over', () => {
    mkdirSync(envFile());
    expect(readEnvironment(envFile(), {})).toEqual({});
  });

  test('.env yields to the environment, and a static key can stand in for the first admin', async () => {
    writeFileSync(envFile(), `${WINDOWS}KEYWARD_PORT=1\r\nKEYWARD_BOOTSTRAP_ADMIN=false\r\n`, 'utf16le');
    const { url, output } = await site.spawn();
    expect(output).not.toContain('Username');
    const users = await fetch(`${url}/api/v1/users`, { headers: { 'x-api-key': KEY } });
    expect(await users.json()).toMatchObject({ data: [] });
  });
});

describe('effects', () => {
  let kw: Keyward;
  beforeEach(async () => void (kw = await new Keyward().start()));
  afterEach(() => kw.stop());
  const login = { username: 'admin', password: PASSWORD };

  test("with AUTH_DISABLED every request is an admin's, and start-up says so", async () => {
    await kw.restart({ AUTH_DISABLED: 'true' });
    expect(kw.printed.join('\n')).toContain('WARNING');
    expect(await outcome(kw.anonymous.post('/organizations', { name: 'Open' }))).toBe('201');
  });

  test('changing JWT_SECRET signs everybody out, and harms nothing else', async () => {
    const key = await kw.key();
    const session = await kw.signIn('admin');
    await kw.restart({ KEYWARD_JWT_SECRET: SECRET });
    expect(await outcome(session.client.get('/auth/me'))).toBe('401 invalid_credential');
    expect(await outcome(kw.as(session.refresh_token).post('/auth/refresh'))).toBe('401 invalid_credential');
    await ok(key.client.get('/auth/me'));
    await expectChainsValid(await kw.connect(kw.url));
  });

  test('the two durations set how long tokens last', async () => {
    await kw.restart({ KEYWARD_SESSION_DURATION: '10m', KEYWARD_REFRESH_DURATION: '1h' });
    const session = await kw.signIn('admin');
    kw.advance(11 * 60_000);
    expect(await outcome(session.client.get('/auth/me'))).toBe('401 invalid_credential');
    const { refresh_token } = await ok(kw.as(session.refresh_token).post('/auth/refresh'));
    kw.advance(50 * 60_000);
    expect(await outcome(kw.as(refresh_token).post('/auth/refresh'))).toBe('401 invalid_credential');
  });

  test.each([
    ['', '127.0.0.1'],
    ['192.0.2.0/24', '127.0.0.1'],
    ['loopback', '198.51.100.2'],
    ['127.0.0.1, 198.51.100.0/24', '203.0.113.7'],
  ])('with TRUST_PROXY=%j the client is %s', async (KEYWARD_TRUST_PROXY, ip) => {
    await kw.restart({ KEYWARD_TRUST_PROXY });
    const forwarded = kw.admin.with({ 'x-forwarded-for': '192.0.2.9, 203.0.113.7, 198.51.100.2' });
    const org = await ok(forwarded.post('/organizations', { name: 'Acme' }));
    expect((await kw.audit(org.id))[0].ip).toBe(ip);
  });

  test('CORS is open to the listed origins only, on errors too', async () => {
    const allowed = async (origin: string, method: string) => {
      const client = kw.anonymous.with({ origin, 'access-control-request-method': 'PATCH' });
      return (await client.send(method, '/users')).headers.get('access-control-allow-origin');
    };
    const app = 'https://app.example.com';
    expect(await allowed(app, 'GET')).toBeNull();
    await kw.restart({ KEYWARD_CORS_ORIGINS: `${app}/, http://localhost:5173` });
    for (const method of ['OPTIONS', 'GET']) {
      expect(await allowed(app, method)).toBe(app);
      expect(await allowed(`${app}.example.net`, method)).toBeNull();
    }
  });

  test('under a sub-path, requests work with and without the prefix, and cookies follow the public URL', async () => {
    await kw.restart({ KEYWARD_PUBLIC_URL: 'https://example.com/keyward/' });
    expect(kw.printed.at(-1)).toBe('Swagger UI: https://example.com/keyward/docs');
    const reply = await kw.anonymous.post('~/keyward/api/v1/auth/login', login);
    expect(reply.headers.getSetCookie()).toEqual(
      Array(3).fill(expect.stringMatching(/Path=\/keyward;.*Secure/)),
    );
    const browser = withCookies(kw.anonymous, cookiesOf(reply));
    for (const path of ['/auth/me', '~/keyward/api/v1/auth/me']) await ok(browser.get(path));
    expect(await outcome(browser.get('~/keywardx/healthz'))).toBe('404 not_found');
    expect((await browser.get('~/keyward/openapi.json')).body.servers).toMatchObject([{ url: '/keyward' }]);
  });
});
