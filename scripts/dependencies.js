import { spawnSync } from 'node:child_process';
import { existsSync, lstatSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fail, npm, root, say } from './processes.js';

/** Set while these scripts run `npm ci`, so that its `prepare` step leaves the build to them. */
export const INSTALLING = 'KEYWARD_INSTALLING';

export const panelDirectory = join(root, 'admin');
export const hasPanel = existsSync(join(panelDirectory, 'package.json'));

const SQLITE_NOTICE = 'better-sqlite3 may compile from source, which takes about two minutes';

/**
 * @param {string} lockFile
 * @returns {Record<string, { version?: string, integrity?: string, optional?: boolean }>}
 */
function lockedPackages(lockFile) {
  return JSON.parse(readFileSync(lockFile, 'utf8')).packages;
}

/**
 * A linked `node_modules` is shared with other checkouts, so it is not this one's to change.
 * @param {string} directory
 */
function isShared(directory) {
  return lstatSync(join(directory, 'node_modules'), { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
}

/**
 * npm ends an install by recording each package's content hash in `node_modules`. Using that record as
 * the stamp lets an install made by hand count, and one that was interrupted or omitted packages not.
 * @param {string} directory
 */
function needsInstall(directory) {
  if (isShared(directory)) return false;
  const record = join(directory, 'node_modules', '.package-lock.json');
  if (!existsSync(record)) return true;
  const installed = lockedPackages(record);
  return Object.entries(lockedPackages(join(directory, 'package-lock.json'))).some(([path, wanted]) => {
    if (path === '') return false;
    const found = installed[path];
    return found
      ? found.version !== wanted.version || found.integrity !== wanted.integrity
      : !wanted.optional;
  });
}

/** @param {string} directory */
function install(directory) {
  // The compilers are development dependencies, which NODE_ENV=production would leave out.
  npm(directory, ['ci', '--include=dev', '--no-audit', '--no-fund'], { [INSTALLING]: '1' });
}

/** The addon is bound to one major version of Node, and is absent where install scripts were skipped. */
function sqliteLoads() {
  const probe = "new (require('better-sqlite3'))(':memory:').close()";
  return spawnSync(process.execPath, ['--eval', probe], { cwd: root, stdio: 'ignore' }).status === 0;
}

export function installServer() {
  if (needsInstall(root)) {
    say(`installing dependencies; ${SQLITE_NOTICE}.`);
    install(root);
  }
  if (isShared(root) || sqliteLoads()) return;
  say(`rebuilding the SQLite driver for Node ${process.version}; ${SQLITE_NOTICE}.`);
  npm(root, ['rebuild', 'better-sqlite3']);
  if (!sqliteLoads()) {
    fail('better-sqlite3 does not load. It needs its install script: is ignore-scripts set for npm?');
  }
}

export function installPanel() {
  if (!needsInstall(panelDirectory)) return;
  say("installing the panel's dependencies.");
  install(panelDirectory);
}
