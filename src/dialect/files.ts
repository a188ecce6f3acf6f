import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Knex } from 'knex';
import { sqlite } from './sqlite';

type Source = string | Knex.Config;

const URL_START = new RegExp(`^(${sqlite.protocols.join('|')}):(//)?`, 'i');

/** The database of a project that has configured none. */
export function defaultUrl(root: string, env: string): string {
  return `sqlite:${join(root, 'db', `${env}.sqlite3`)}`;
}

/** Makes the path of a database that is a file absolute. Any other database is given back as it is. */
export function anchored(source: Source, root: string): Source {
  const file = fileOf(source);
  if (!file) return source;
  const filename = resolve(root, file);
  if (typeof source === 'string') return `sqlite:${filename}`;
  const { connection } = source;
  return {
    ...source,
    connection: typeof connection === 'string' ? `sqlite:${filename}` : { ...connection, filename },
  };
}

export function isFileSource(source: Source): boolean {
  return fileOf(source) !== undefined;
}

/** Whether connecting would make the database. */
export function isAbsentFile(source: Source): boolean {
  const file = fileOf(source);
  return file !== undefined && !existsSync(file);
}

/** An empty database with the same settings as a file that is absent, for a command that must not make the file. */
export function standInFor<T extends Knex.Config>(source: T): T {
  return { ...source, connection: 'sqlite::memory:' };
}

function fileOf(source: Source): string | undefined {
  const { client, connection } = typeof source === 'string' ? { client: undefined, connection: source } : source;
  const path = typeof connection === 'string' ? pathIn(connection, client) : Object(connection).filename;
  return typeof path === 'string' && path !== '' && path !== ':memory:' ? path : undefined;
}

function pathIn(connection: string, client: unknown): string | undefined {
  if (URL_START.test(connection)) return connection.replace(URL_START, '');
  return sqlite.clients.includes(client as string) && !connection.includes('://') ? connection : undefined;
}
