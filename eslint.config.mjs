import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

// Each layer may import only those before it.
const layers = ['errors', 'record', 'dialect', 'connection', 'query', 'relations', 'write', 'model', 'migrate'];
const entries = ['klein', 'index', 'auto'];

const importsOf = (layer, index) => ({
  files: [`src/${layer}.ts`, `src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${[...layers.slice(index + 1), ...entries, 'cli'].join('|')})(/|(\\.js)?$)`,
            message: `${layer} may import only the layers below it: see docs/architecture.md.`,
          },
          ...(layer === 'errors' ? [{ regex: '^\\.', message: 'errors is the lowest layer.' }] : []),
          ...(layer === 'dialect'
            ? []
            : [{ regex: 'dialect/(postgres|mysql|sqlite)', message: 'Ask the Dialect interface, not one database.' }]),
        ],
      },
    ],
  },
});

export default defineConfig(
  { ignores: ['dist', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      'no-undef': 'off',
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
    },
  },
  { files: ['test/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  layers.map(importsOf),
  {
    files: ['src/*.ts', 'src/*.mts'],
    ignores: ['src/errors.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^\\./(cli|migrate)(/|$)', message: "require('klein') loads only the mapper." }] },
      ],
    },
  },
);
