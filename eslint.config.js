import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';
import { importOrder } from './scripts/import-order.js';

export default defineConfig(
  globalIgnores(['**/dist', 'coverage', 'data', '**/*.generated.ts']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node, parserOptions: { tsconfigRootDir: import.meta.dirname } },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { keyward: { rules: { 'import-order': importOrder } } },
    rules: {
      'keyward/import-order': 'error',
      'no-restricted-syntax': [
        'error',
        {
          selector: 'Identifier[name="forwardRef"]',
          message: 'Break the cycle instead: let the later folder subscribe to an event.',
        },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  { files: ['admin/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['test/**'],
    languageOptions: { globals: globals.jest },
    // Tests read JSON answers, whose shape is what they are there to check.
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
);
