import { hasPanel, installPanel, installServer, panelDirectory } from './dependencies.js';
import { npm } from './processes.js';
import { tsc } from './targets.js';

installServer();
tsc('tsconfig.json');

if (hasPanel) {
  installPanel();
  npm(panelDirectory, ['run', 'typecheck']);
}
