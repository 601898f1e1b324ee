// Installs and builds whatever is missing or out of date. `--server` leaves the panel out.
import { parseArgs } from 'node:util';
import { installServer } from './dependencies.js';
import { buildPanel, buildServer } from './targets.js';

const { values } = parseArgs({ options: { server: { type: 'boolean' } } });

installServer();
buildServer();
if (!values.server) buildPanel();
