import { join } from 'node:path';
import { Linter } from 'eslint';
import { parser } from 'typescript-eslint';

const root = join(__dirname, '../..');
const config: Linter.Config = {
  files: ['**/*.{ts,mts}'],
  languageOptions: { parser },
  plugins: { klein: { rules: { layers: require('../../scripts/eslint-layers') } } },
  rules: { 'klein/layers': 'error' },
};

test.each([
  ['query/a.ts', "import { b } from '../connection/b'", undefined],
  ['dialect/mysql/a.ts', "import { b } from '../index'", undefined],
  ['dialect/index.ts', "import { b } from './mysql'", undefined],
  ['cli/a.ts', "require('../../package.json')", undefined],
  ['http/a.ts', "import klein from '..'", undefined],
  ['klein.ts', "const load = () => require('./migrate')", undefined],
  ['errors.ts', "import { b } from './record/b'", 'upwards'],
  ['query/a.ts', "import type { B } from '../model/b'", 'upwards'],
  ['query/a.ts', "export * from '../write/b.js'", 'upwards'],
  ['query/a.ts', "export { b } from '../klein'", 'upwards'],
  ['query/a.ts', "const load = () => require('../write/b')", 'upwards'],
  ['query/a.ts', "const load = () => import('../write/b')", 'upwards'],
  ['query/a.ts', "type B = typeof import('../write/b')", 'upwards'],
  ['query/a.ts', "import klein = require('..')", 'upwards'],
  ['query/a.ts', "import klein from 'klein/auto'", 'upwards'],
  ['index.mts', "export * from './http/index.js'", 'upwards'],
  ['http/a.ts', "import { b } from '../cli/b'", 'upwards'],
  ['rabbitmq/a.ts', "import { b } from '../stores/b'", 'upwards'],
  ['migrate/a.ts', "import { b } from '../stores/b'", 'upwards'],
  ['cli/a.ts', "import { b } from '../dialect/sqlite/b'", 'database'],
  ['dialect/mysql/a.ts', "import { b } from '../postgres/b'", 'database'],
  ['klein.ts', "import { b } from './migrate'", 'eager'],
  ['index.ts', "const migrate = require('./migrate')", 'eager'],
  ['client/a.ts', "import { op } from '../query/op'", undefined],
  ['client/a.ts', "import { Map } from 'immutable'", undefined],
  ['client/a.ts', "import type { Row } from '../model/types'", undefined],
  ['client/a.ts', "import { raw } from '../query/sql'", 'portable'],
  ['client/a.ts', "import { b } from '../http/b'", 'portable'],
  ['client/a.ts', "const load = () => import('knex')", 'portable'],
  ['wire/a.ts', "import { inspect } from 'node:util'", 'portable'],
  ['helpers/a.ts', 'export {}', 'unlisted'],
])('in %s, the fault of %s is %s', (file, code, fault) => {
  const messages = new Linter({ cwd: root }).verify(code, config, join(root, 'src', file));
  expect(messages.map(({ messageId, message }) => messageId ?? message)).toEqual(fault ? [fault] : []);
});
