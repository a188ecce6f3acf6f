import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../../errors';

export interface NewFile {
  readonly path: string;
  readonly text: string | Buffer;
  /** What the user should know of how it was made. */
  readonly warning?: string;
}

export interface Written {
  /** Absolute paths. */
  readonly files: string[];
  readonly warnings: string[];
}

/** Writes all of the files or none. */
export function writeFiles(files: readonly NewFile[], force: boolean | undefined): string[] {
  const taken = files.filter(({ path }) => existsSync(path)).map(({ path }) => path);
  if (taken.length > 0 && !force) {
    throw new UsageError(`Nothing was written, as this would replace ${taken.join(' and ')}. To do that, add --force.`);
  }
  const undo: (() => void)[] = [];
  for (const { path, text } of files) {
    try {
      const folder = mkdirSync(dirname(path), { recursive: true });
      if (folder) undo.unshift(() => rmSync(folder, { recursive: true }));
      const before = taken.includes(path) ? readFileSync(path) : undefined;
      writeFileSync(path, text, { flag: before ? 'w' : 'wx' });
      undo.unshift(() => (before ? writeFileSync(path, before) : rmSync(path)));
    } catch (cause) {
      undo.forEach((step) => step());
      throw new UsageError(`Nothing was written, as ${path} cannot be: ${(cause as Error).message}.`, { cause });
    }
  }
  return files.map(({ path }) => path);
}
