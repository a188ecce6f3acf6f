import { join } from 'node:path';
import { anchored } from '../dialect/files';
import { UsageError } from '../errors';
import { findRoot } from './project';
import { readTextFile } from './text-file';

export interface Environment {
  readonly root: string;
  readonly env: string;
  /** The database that a variable names, if it is set. */
  url(variable: string): string | undefined;
}

/** Adds the variables of the project's .env to the process, where a knexfile can read them. */
export function loadEnvironment(given?: string): Environment {
  const root = findRoot();
  const path = join(root, '.env');
  const text = readTextFile(path)?.text;
  const inFile = text ? (require('dotenv') as typeof import('dotenv')).parse(text) : {};
  for (const [name, value] of Object.entries(inFile)) process.env[name] ??= value;

  const url = (variable: string): string | undefined => {
    const value = process.env[variable]?.trim();
    if (!value || value !== inFile[variable]?.trim()) return value || undefined;
    if (value.includes('\uFFFD')) throw new UsageError(`${variable} in ${path} is not UTF-8. Save the file as UTF-8.`);
    return anchored(value, root) as string;
  };
  return { root, env: given ?? (process.env.NODE_ENV?.trim() || 'development'), url };
}
