import type { Dialect, Result } from './dialect';
import { streamMysql } from './mysql/stream';
import { streamPostgres } from './postgres/stream';
import { streamSqlite } from './sqlite/stream';

export type Batch = Pick<Result, 'fields' | 'rows'>;

export interface Reading {
  /** The rows in a batch. The last has fewer, and may have none. */
  readonly size: number;
  /** The connection is in a transaction, and so must be left as it was found. */
  readonly isShared: boolean;
  /** Says whether to go on. It never throws, and gives no promise on a shared connection. */
  take(batch: Batch): boolean | Promise<boolean>;
  /** Runs a statement on the same connection. */
  readonly execute: Dialect['execute'];
}

/** Runs a SELECT and hands over its rows in batches, never holding more than one. */
export type Streamer = (
  connection: unknown,
  sql: string,
  bindings: readonly unknown[],
  reading: Reading,
) => Promise<void>;

const byId = { postgres: streamPostgres, mysql: streamMysql, sqlite: streamSqlite };

export function streamerOf(dialect: Dialect): Streamer {
  return byId[dialect.id];
}
