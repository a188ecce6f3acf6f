import { extname, join } from 'node:path';
import { filesIn } from '../files';
import type { Settings } from '../settings';
import type { Body } from './steps';
import { extensionOf, fill, template, type Language } from './template';
import type { NewFile } from './write-files';

/** @param replaces The path of a migration to write over. */
export function migrationFile(settings: Settings, name: string, body: Body, replaces?: string): NewFile {
  const extension = settings.knex.extension?.replace(/^\./, '') ?? extensionOf(settings.language);
  const path = replaces ?? join(settings.directories.at(-1)!, `${nextStamp(settings)}-${name}.${extension}`);
  return { path, text: fill(template('migration', languageOf(path, settings)), { ...body }) };
}

function languageOf(path: string, { moduleStyle }: Settings): Language {
  const extension = extname(path);
  if (extension.endsWith('ts')) return 'typescript';
  return extension === '.mjs' ? 'esm' : extension === '.cjs' ? 'commonjs' : moduleStyle;
}

/** The time as 17 digits, or just past the last migration's if that is no earlier. */
function nextStamp(settings: Settings): bigint {
  const now = BigInt(new Date().toISOString().replace(/\D/g, ''));
  return filesIn(settings)
    .flatMap(({ name }) => /^\d{14,17}(?!\d)/.exec(name) ?? [])
    .map((digits) => BigInt(digits.padEnd(17, '9')) + 1n)
    .reduce((latest, stamp) => (stamp > latest ? stamp : latest), now);
}
