import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { knexfilePath } from '../../connection/knexfile';
import { readTextFile } from '../../connection/text-file';
import { assertOptions, type Options } from '../options';
import { readSettings } from '../settings';
import { extensionOf, template } from './template';
import { writeFiles, type NewFile, type Written } from './write-files';

const IGNORED = ['.env', '*.sqlite3', '*.sqlite3-*'];

/** Adds what a project lacks of a knexfile, the folders, and the lines in .gitignore. */
export async function init(options: Options & { force?: boolean } = {}): Promise<Written> {
  assertOptions('init', options, ['force']);
  const { root, language, directories, modelsPath } = readSettings(options.env);
  const knexfile = join(root, `knexfile.${extensionOf(language)}`);
  const existing = knexfilePath(root);
  const keepsKnexfile = existing !== undefined && !(options.force && existing === knexfile);
  const files: NewFile[] = [
    ...(keepsKnexfile ? [] : [{ path: knexfile, text: template('knexfile', language) }]),
    ...[...directories, modelsPath]
      .filter((folder) => !existsSync(folder))
      .map((folder) => ({ path: join(folder, '.gitkeep'), text: '' })),
    ...gitignore(join(root, '.gitignore')),
  ];
  return { files: writeFiles(files, true), warnings: keepsKnexfile ? [`${existing} is kept as it is.`] : [] };
}

function gitignore(path: string): NewFile[] {
  const file = readTextFile(path);
  const text = file?.text ?? '';
  const present = text.split('\n').map((line) => line.trim());
  const missing = IGNORED.filter((line) => !present.includes(line));
  if (missing.length === 0) return [];
  const newline = text.includes('\r\n') ? '\r\n' : '\n';
  const added = (text === '' || text.endsWith('\n') ? '' : newline) + missing.join(newline) + newline;
  // Git reads no UTF-16. Any other file keeps its bytes.
  const before = file?.encoding === 'utf-8' ? readFileSync(path) : Buffer.from(text);
  return [{ path, text: Buffer.concat([before, Buffer.from(added)]) }];
}
