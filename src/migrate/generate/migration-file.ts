import { extname, join, resolve } from 'node:path';
import { UsageError } from '../../errors';
import { filesIn } from '../files';
import type { Settings } from '../settings';
import type { Body } from './steps';
import { extensionOf, fill, hasSlot, ownTemplate, readTemplate, template, type Language } from './template';
import type { NewFile } from './write-files';

export const BLANK: Body = { up: ['// Make the change with knex.'], down: ['// Undo it.'] };

/** @param replaces The path of a migration to write over. */
export function migrationFile(settings: Settings, name: string, body: Body, replaces?: string): NewFile {
  const extension = settings.knex.extension?.replace(/^\./, '') ?? extensionOf(settings.language);
  const path = replaces ?? newPath(settings, name, extension);
  const language = languageOf(path, settings);
  const own = ownTemplate(settings, 'migration', language) ?? stubOf(settings);
  const values = { ...body, name };
  if (own && (body === BLANK || (hasSlot(own.text, 'up') && hasSlot(own.text, 'down'))))
    return { path, text: fill(own.text, values) };
  const warning = own && `${own.path} was not used, as it has no {{up}} and {{down}} for the steps.`;
  return { path, text: fill(template('migration', language), values), warning };
}

/** Has no steps, because those that Klein writes are calls of knex. */
export function sqlMigrationFile(settings: Settings, name: string): NewFile {
  const own = ownTemplate(settings, 'migration', 'sql');
  if (own && !/^\s*--\s*klein:up\b/im.test(own.text))
    throw new UsageError(`${own.path} has no line "-- klein:up", without which a file is no migration. Add it.`);
  const text = fill(own?.text ?? template('migration', 'sql'), { name, up: '', down: '' });
  return { path: newPath(settings, name, 'sql'), text };
}

function stubOf({ root, knex }: Settings): { path: string; text: string } | undefined {
  if (knex.stub === undefined) return undefined;
  const path = resolve(root, knex.stub);
  const text = readTemplate(path);
  if (text === undefined) throw new UsageError(`The knexfile's "stub", ${path}, does not exist. Correct its path.`);
  if (!text.includes('<%')) return { path, text };
  try {
    // These tags are lodash's, and knex has its own settings for them.
    const { jsSourceTemplate } = require('knex/lib/migrations/util/template');
    return { path, text: jsSourceTemplate(text, { variable: 'd' })(Object(knex).variables ?? {}) };
  } catch (cause) {
    throw new UsageError(`The <% %> tags of ${path} failed: ${(cause as Error).message}. Correct them.`, { cause });
  }
}

function newPath(settings: Settings, name: string, extension: string): string {
  return join(settings.directories.at(-1)!, `${nextStamp(filesIn(settings))}-${name}.${extension}`);
}

export function languageOf(path: string, { moduleStyle }: Pick<Settings, 'moduleStyle'>): Language {
  const extension = extname(path);
  if (extension.endsWith('ts')) return 'typescript';
  return extension === '.mjs' ? 'esm' : extension === '.cjs' ? 'commonjs' : moduleStyle;
}

/** The time as 17 digits, or just past the last migration's if that is no earlier. */
export function nextStamp(earlier: readonly { name: string }[]): bigint {
  const now = BigInt(new Date().toISOString().replace(/\D/g, ''));
  return earlier
    .flatMap(({ name }) => /^\d{14,17}(?!\d)/.exec(name) ?? [])
    .map((digits) => BigInt(digits.padEnd(17, '9')) + 1n)
    .reduce((latest, stamp) => (stamp > latest ? stamp : latest), now);
}
