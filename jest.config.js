/** ES modules that Fastify's CommonJS packages `require`, which Jest cannot do on Node 20. */
const requiredAsCommonJs = ['path-to-regexp', 'content-disposition', 'cookie'];

/** @type {import('jest').Config} */
export default {
  roots: ['<rootDir>/src', '<rootDir>/test'],
  testMatch: ['<rootDir>/test/**/*.test.ts'],
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': ['$1.js', '$1.ts'] },
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2023',
          parser: { syntax: 'typescript', decorators: true },
          transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
        },
      },
    ],
    '/node_modules/.+\\.js$': ['@swc/jest', { jsc: { target: 'es2023' } }],
  },
  transformIgnorePatterns: [`/node_modules/(?!(.*/node_modules/)?(${requiredAsCommonJs.join('|')})/)`],
  setupFiles: ['<rootDir>/scripts/jest-setup.js'],
  testTimeout: 60_000,
  maxWorkers: 2,
  // Node never frees the ES modules of a finished test file, so a worker grows until it is replaced.
  workerIdleMemoryLimit: '1GB',
};
