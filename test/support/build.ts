import * as fs from 'node:fs';
import { dirname, join } from 'node:path';

const REPOSITORY = join(__dirname, '../..');

function compileInto(folder: string): void {
  const { transformSync } = require('@swc/core') as typeof import('@swc/core');
  for (const name of ['bin', 'templates', 'package.json'])
    fs.cpSync(join(REPOSITORY, name), join(folder, name), { recursive: true });
  fs.symlinkSync(join(REPOSITORY, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const name of fs.readdirSync(join(REPOSITORY, 'src'), { recursive: true }) as string[]) {
    if (!/\.m?ts$/.test(name)) continue;
    const source = fs.readFileSync(join(REPOSITORY, 'src', name), 'utf8');
    const path = join(folder, 'dist', name.replace(/ts$/, 'js'));
    const type = name.endsWith('.mts') ? 'es6' : 'commonjs';
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, transformSync(source, { ...require('./swc'), module: { type } }).code);
  }
}

/** The package's folder, compiled apart from dist/, which may be stale or absent. The suites of a run share it. */
export function sharedBuild(): string {
  const folder = join(process.env.KLEIN_TEST_RUN!, 'build');
  if (fs.existsSync(folder)) return folder;
  const draft = fs.mkdtempSync(`${folder}-`);
  compileInto(draft);
  try {
    fs.renameSync(draft, folder);
  } catch (error) {
    // Another worker may have finished first.
    if (!fs.existsSync(folder)) throw error;
  }
  return folder;
}
