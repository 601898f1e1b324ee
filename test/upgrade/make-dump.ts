// `npm run dump` writes this release's dump: of SQLite, or of PostgreSQL with KEYWARD_TEST_DATABASE_URL.
// Jest runs it, because it fills the database with the tests' own fixtures.
import { expect, test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Database } from '../../src/core/database/database.js';
import { VERSION } from '../../src/server/openapi.js';
import { ok } from '../support/client.js';
import { useIdentityProvider } from '../support/identity-provider.js';
import { Keyward } from '../support/keyward.js';
import { query } from '../support/query.js';
import { freshStorage, POSTGRES, type Storage } from '../support/storage.js';
import { dumpOf, type Notes } from './dump-files.js';
import { fill, SETTINGS } from './fill.js';

const idp = useIdentityProvider();

async function dumpSqlite(storage: Storage) {
  const lines = ['PRAGMA foreign_keys = OFF;', 'BEGIN;'];
  const schema = "SELECT type, name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_%' ORDER BY rowid";
  for (const { type, name, sql } of await query(storage, schema)) {
    lines.push(`${sql};`);
    if (type !== 'table') continue;
    const columns = await query(storage, `PRAGMA table_info("${name}")`);
    const values = columns.map((column) => `quote("${column.name}")`).join(" || ',' || ");
    for (const { row } of await query(storage, `SELECT ${values} AS row FROM "${name}"`))
      lines.push(`INSERT INTO "${name}" VALUES (${row});`);
  }
  return [...lines, 'COMMIT;', ''].join('\n');
}

/** Without comments, or the commands that only psql understands. */
const dumpPostgres = ({ env }: Storage) =>
  execFileSync('pg_dump', ['--inserts', '--no-owner', '--no-privileges', env.KEYWARD_DATABASE_URL], {
    encoding: 'utf8',
  })
    .replace(/^(--.*|\\(un)?restrict .*)\n/gm, '')
    .replace(/;\n{2,}/g, ';\n')
    .trimStart();

test(`dump ${VERSION}`, async () => {
  const storage = await freshStorage();
  const kw = await new Keyward().start(SETTINGS, storage);
  try {
    const { lists: paths, ...made } = await fill(kw, idp);
    const lists: Notes['lists'] = {};
    for (const path of paths) lists[path] = (await ok(kw.admin.get(path))).map(({ id }: any) => id);
    const heads: Notes['heads'] = {};
    for (const { chain } of await query(storage, 'SELECT chain FROM audit_chains'))
      heads[chain] = (await ok(kw.admin.get(`/audit/verify?org_id=${chain}`))).head;
    const tables = kw.app.get(Database).source.entityMetadatas.map(({ tableName }) => tableName);
    const takenAt = Date.parse(kw.after(0));
    await kw.stop();

    const rows: Notes['rows'] = {};
    for (const table of tables.sort()) rows[table] = (await query(storage, `SELECT 1 FROM ${table}`)).length;
    // A new table must be filled too. On SQLite, rate counters are in memory.
    expect(tables.filter((table) => rows[table] === 0)).toEqual(POSTGRES ? [] : ['rate_limits']);

    const settings = { ...SETTINGS, KEYWARD_PUBLIC_URL: kw.url };
    const notes: Notes = { takenAt, settings, ...made, lists, heads, rows };
    const file = dumpOf(VERSION);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(`${file}.sql`, POSTGRES ? dumpPostgres(storage) : await dumpSqlite(storage));
    writeFileSync(`${file}.json`, `${JSON.stringify(notes, null, 2)}\n`);
  } finally {
    await kw.stop();
    await storage.remove();
  }
}, 180_000);
