import { createHash } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join, relative } from 'node:path';
import { hasPanel, installPanel, panelDirectory } from './dependencies.js';
import { npm, root, run, say } from './processes.js';

const dist = join(root, 'dist');
const panelOutput = join(dist, 'admin');
const stamps = join(dist, '.stamps');

/** What tools write among the sources. Hashing it would make each build call for another. */
const BY_PRODUCT = /^node_modules$|\.tsbuildinfo$|\.generated\.ts$/;

/**
 * @param {string} path A file or a directory, which need not exist.
 * @returns {string[]}
 */
function filesAt(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => !BY_PRODUCT.test(name))
    .sort()
    .flatMap((name) => filesAt(join(path, name)));
}

/** @param {string[]} paths */
function contentHash(paths) {
  const hash = createHash('sha256');
  for (const file of paths.flatMap(filesAt)) {
    const content = readFileSync(file);
    hash.update(`${relative(root, file)}\0${content.length}\0`).update(content);
  }
  return hash.digest('hex');
}

/**
 * Builds afresh, unless the inputs and the outputs are both as the last build left them.
 * @param {object} target
 * @param {string} target.name
 * @param {string[]} target.inputs Relative to the root.
 * @param {() => string[]} target.outputs
 * @param {() => void} target.build
 */
function refresh({ name, inputs, outputs, build }) {
  const stampFile = join(stamps, name);
  // Taken before the build, so that a file edited meanwhile is built next time.
  const inputHash = contentHash(inputs.map((path) => join(root, path)));
  const stamp = () => `${inputHash} ${contentHash(outputs())}\n`;
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp()) return;

  say(`building the ${name}.`);
  for (const path of [stampFile, ...outputs()]) rmSync(path, { recursive: true, force: true });
  mkdirSync(stamps, { recursive: true });
  build();
  writeFileSync(stampFile, stamp());
}

function serverOutputs() {
  if (!existsSync(dist)) return [];
  return readdirSync(dist)
    .sort()
    .map((name) => join(dist, name))
    .filter((path) => path !== panelOutput && path !== stamps);
}

/** @param {string} project */
export function tsc(project) {
  run('tsc', process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', project]);
}

export function buildServer() {
  refresh({
    name: 'server',
    inputs: ['src', 'tsconfig.json', 'tsconfig.build.json', 'package.json', 'package-lock.json'],
    outputs: serverOutputs,
    build() {
      tsc('tsconfig.build.json');
      // `npx keyward` in a checkout runs the file directly.
      chmodSync(join(dist, 'main.js'), 0o755);
    },
  });
}

export function buildPanel() {
  if (!hasPanel) return;
  refresh({
    name: 'panel',
    inputs: ['admin'],
    outputs: () => [panelOutput],
    build() {
      installPanel();
      // Under any other NODE_ENV, Vite bundles React's development build.
      npm(panelDirectory, ['run', 'build'], { NODE_ENV: 'production' });
    },
  });
}
