// Writes docs/openapi.json from the built application, which runs for a moment on a throw-away directory.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import 'reflect-metadata';
import { root } from './processes.js';

/** @param {string} path */
const built = (path) => import(pathToFileURL(join(root, 'dist', path)).href);

const { AppModule } = await built('app.module.js');
const { loadConfig } = await built('core/config/config.js');
const { migrate } = await built('core/database/migrate.js');
const { Bootstrap } = await built('server/bootstrap.js');
const { createApp } = await built('server/create-app.js');
const { openApiDocument } = await built('server/openapi.js');

const directory = mkdtempSync(join(tmpdir(), 'keyward-openapi-'));
try {
  const config = loadConfig({ KEYWARD_DATA_DIR: directory, KEYWARD_LOG_LEVEL: 'error' });
  await migrate(config);
  const app = await createApp(AppModule.forRoot(config), config);
  try {
    await app.get(Bootstrap).run();
    await app.init();
    writeFileSync(join(root, 'docs/openapi.json'), `${JSON.stringify(openApiDocument(app), null, 2)}\n`);
  } finally {
    await app.close();
  }
} finally {
  rmSync(directory, { recursive: true, force: true });
}
