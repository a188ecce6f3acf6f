import type { FoundConfig } from '../connection/config';
import { openDatabase, type Database } from '../connection/database';
import { isAbsentFile } from '../dialect/files';
import { UsageError } from '../errors';
import { untilReachable } from './admin/wait';

export interface Target {
  readonly database: Database;
  /** It is a file that the first statement would make, which a command that only reads must not do. */
  readonly isAbsent: boolean;
}

export async function withTarget<T>(found: FoundConfig, work: (target: Target) => Promise<T>): Promise<T> {
  await untilReachable(found, opened);
  const isAbsent = isAbsentFile(found.source);
  const database = opened(found);
  try {
    return await work({ database, isAbsent });
  } finally {
    await database.close();
  }
}

function opened({ source, origin }: FoundConfig): Database {
  try {
    // knex would otherwise write bound values into the messages of errors.
    return openDatabase({ ...source, replicas: undefined, compileSqlOnError: false });
  } catch (error) {
    const { message, cause } = error as UsageError;
    throw new UsageError(`${message}\nThe database comes from ${origin}.`, { cause });
  }
}
