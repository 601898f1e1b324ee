import { createRequire } from 'node:module';

// The addon outlives a test file, and would keep throwing the first file's SqliteError, which in later
// files is not `instanceof Error`. This makes each file's first connection hand it the class again.
createRequire(import.meta.url)('better-sqlite3/build/Release/better_sqlite3.node').isInitialized = false;
