import { findConfig } from '../connection/config';
import { openDatabase, type Database } from '../connection/database';
import { loadEnvironment } from '../connection/environment';
import { isAbsentFile } from '../dialect/files';
import type { Knex } from 'knex';
import type { Options } from './options';

export type Source = string | Knex.Config;

export interface Target {
  readonly database: Database;
  /** It is a file that the first statement would make, which a command that only reads must not do. */
  readonly isAbsent: boolean;
}

export function mainSource(options: Options): Source {
  return findConfig(options).source;
}

/** The database that is kept in step with the main one. An explicit URL stands alone. */
export function testSource(options: Options): Source | undefined {
  const { env, url } = loadEnvironment(options.env);
  return options.url === undefined && env !== 'production' && env !== 'test' ? url('TEST_DATABASE_URL') : undefined;
}

export async function withTarget<T>(source: Source, work: (target: Target) => Promise<T>): Promise<T> {
  const config = typeof source === 'string' ? { connection: source } : source;
  const isAbsent = isAbsentFile(source);
  // knex would otherwise write bound values into the messages of errors.
  const database = openDatabase({ ...config, compileSqlOnError: false });
  try {
    return await work({ database, isAbsent });
  } finally {
    await database.close();
  }
}
