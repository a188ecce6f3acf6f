import type { Knex } from 'knex';
import type { Dialect, Run } from './dialect';
import { mysqlRehearsing } from './mysql/rehearsing';
import { postgresRehearsing } from './postgres/rehearsing';
import { sqliteRehearsing } from './sqlite/rehearsing';

/** A statement that a stand-in for a connection was given. */
export interface Call {
  readonly sql: string;
  readonly bindings: readonly unknown[];
  /** Sends `sql` in its place on a real connection, and gives the driver's own answer. */
  send(connection: unknown, sql: string): Promise<unknown>;
}

/** For a server, where a rehearsal keeps the writes back and lets the reads through. */
export interface Withholding {
  /** Looks like a driver's connection, and has none. Where `answer` gives nothing, it tells of no rows. */
  standIn(answer: (call: Call) => Promise<unknown>): object;
  readonly beginReadOnly: string;
  /** Whether a read-only transaction refused a statement for writing. */
  isRefusedWrite(error: unknown): boolean;
  /** Whether any of these functions may do something that a read-only transaction does not prevent. */
  haveEffects(run: Run, functions: readonly string[]): Promise<boolean>;
}

/** For a file, where a rehearsal is a real run on a copy. */
export interface Copying {
  /** The settings of a knex instance like this one, on another file. */
  configAt(knex: Knex, path: string): Knex.Config;
  copy(connection: unknown, path: string): Promise<void>;
  /** Cuts the copy's connection off from any other file, and tells whether there was one. */
  isolate(run: Run): Promise<boolean>;
  /** Whether a statement with these words would reach another file. */
  escapes(words: readonly string[]): boolean;
}

/** How migrations are tried out with no effect. */
export type Rehearsing = (Withholding | Copying) & {
  /** A statement as the driver got it, with its values written in. */
  spell(knex: Knex, sql: string, bindings: readonly unknown[]): string;
};

const byId = { postgres: postgresRehearsing, mysql: mysqlRehearsing, sqlite: sqliteRehearsing };

export function rehearsingOn(dialect: Dialect): Rehearsing {
  return byId[dialect.id];
}
