import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as functions from '../../src/migrate';
import { root } from './pages';

test('the manual lists the functions of klein/migrate, and no others', () => {
  const text = readFileSync(join(root, 'docs/migrations/api.md'), 'utf8');
  expect(text.match(/(?<=`)\w+(?=\([\w, ]*options\)`)/g)!.sort()).toEqual(Object.keys(functions).sort());
});
