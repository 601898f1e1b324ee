import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/**
 * Progress goes to standard error: standard output belongs to the server's log and to `npm pack --json`.
 * @param {string} message
 */
export function say(message) {
  console.error(`keyward: ${message}`);
}

/**
 * @param {string} message
 * @returns {never}
 */
export function fail(message) {
  say(message);
  process.exit(1);
}

/**
 * Runs a command to its end, and ends this process if it fails.
 * @param {string} name What to call the command in a message.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 */
export function run(name, command, args, options) {
  const { error, signal, status } = spawnSync(command, args, {
    cwd: root,
    stdio: ['ignore', process.stderr, process.stderr],
    ...options,
  });
  if (status !== 0) fail(`${name} failed (${error?.message ?? signal ?? `exit code ${status}`}).`);
}

/**
 * @param {string} directory
 * @param {string[]} args
 * @param {Record<string, string>} [variables] Added to the environment.
 */
export function npm(directory, args, variables) {
  // An outer `npm install --global` or `npm pack --dry-run` hands its flags down through the environment.
  const env = { ...process.env, npm_config_global: 'false', npm_config_dry_run: 'false', ...variables };
  // On Windows npm is a batch file, which only a shell can start.
  run(`npm ${args.join(' ')}`, 'npm', args, { cwd: directory, env, shell: process.platform === 'win32' });
}
