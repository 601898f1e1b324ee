// Starts a throw-away Keyward with policy.yaml, then the coordinator. Both end together.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createCoordinator } from './coordinator.js';

const { PORT = '3000', KEYWARD_PORT = '3001' } = process.env;
const url = `http://127.0.0.1:${PORT}`;
const keywardUrl = `http://127.0.0.1:${KEYWARD_PORT}`;

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const newKey = (holder: string): string => `ak_${holder}_${randomBytes(16).toString('hex')}`;
const keys = { ADMIN_KEY: newKey('admin'), RUNNER_KEY: newKey('runner'), USER_KEY: newKey('user') };
const ownKey = newKey('coordinator');

// It gets none of this shell's settings, nor a .env file, so it cannot open a real database.
const directory = mkdtempSync(join(tmpdir(), 'keyward-example-'));
const keyward = spawn(process.execPath, [pathOf('../../dist/main.js')], {
  cwd: directory,
  stdio: ['ignore', 'pipe', 'inherit'],
  env: {
    ...keys,
    COORDINATOR_KEY: ownKey,
    KEYWARD_PORT,
    KEYWARD_POLICY_FILE: pathOf('policy.yaml'),
    KEYWARD_LOG_LEVEL: 'warn',
  },
});
keyward.once('close', (code) => {
  rmSync(directory, { recursive: true, force: true });
  process.exit(process.exitCode ?? code ?? 1);
});
process.once('exit', () => keyward.kill());
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => keyward.kill());

await new Promise<void>((resolve) => {
  keyward.stdout.on('data', (chunk: Buffer) => {
    process.stdout.write(chunk);
    if (chunk.includes('Swagger UI:')) resolve();
  });
});

try {
  await (await createCoordinator(keywardUrl, ownKey)).listen(PORT, '127.0.0.1');
  console.log(`
The coordinator is at ${url}. In another terminal:

${Object.entries(keys)
  .map(([name, key]) => `  export ${name}=${key}`)
  .join('\n')}

  curl ${url}/blueprints -H "X-API-Key: $USER_KEY"
  curl ${url}/runs -H "X-API-Key: $USER_KEY" -H 'Content-Type: application/json' -d '{"blueprint":"triage"}'
  curl ${url}/runner/runs -H "X-API-Key: $RUNNER_KEY"
  curl ${url}/runner/runs -H "X-API-Key: $USER_KEY"   # 403

Ctrl-C stops both, and removes their data.`);
} catch (error) {
  console.error(`The coordinator cannot start: ${(error as Error).message}. PORT chooses another port.`);
  process.exitCode = 1;
  keyward.kill();
}
