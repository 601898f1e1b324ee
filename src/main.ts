#!/usr/bin/env node
import { start } from './cli/start.js';
import { loadConfig } from './core/config/config.js';
import { readEnvironment } from './core/config/environment.js';
import { StartupError } from './core/config/startup-error.js';

try {
  const app = await start(loadConfig(readEnvironment()), console.log);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => void app.close());
} catch (error) {
  console.error(error instanceof StartupError ? error.message : error);
  process.exitCode = 1;
}
