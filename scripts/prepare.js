// npm runs this before it packs, and after it installs in a checkout or from a git URL.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { INSTALLING, installServer } from './dependencies.js';
import { root, say } from './processes.js';
import { buildPanel, buildServer } from './targets.js';

if (process.env[INSTALLING]) process.exit(0);

// After an install, what is in node_modules is what the user asked for, even with `--omit=dev`.
if (['pack', 'publish'].includes(process.env.npm_command ?? '')) installServer();

if (existsSync(join(root, 'node_modules/typescript'))) {
  buildServer();
  buildPanel();
} else {
  say('not building, as the development dependencies are not installed.');
}
