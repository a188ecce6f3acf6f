import { createHash } from 'node:crypto';
import { readTextFile } from '../connection/text-file';
import type { Migration } from './files';
import type { Applied } from './state';

/** Databases keep these, so the recipe must never change. It leaves out what git and editors change unasked. */
export function checksumOf({ path }: Pick<Migration, 'path'>): string | undefined {
  const text = path === undefined ? undefined : readTextFile(path)?.text;
  if (text === undefined) return undefined;
  return createHash('sha256').update(text.replace(/\r\n?/g, '\n').trimEnd()).digest('hex');
}

/** A file with another extension than the one that ran is its compiled form or its source, and cannot be compared. */
export function isEdited(migration: Migration, { file }: Applied): boolean {
  return file?.name === migration.name && (checksumOf(migration) ?? file.checksum) !== file.checksum;
}
