import type { Dialect, Run } from './dialect';
import { mysqlAltering } from './mysql/altering';
import { postgresAltering } from './postgres/altering';
import type { TableName, ValueType } from './schema';
import { sqliteAltering } from './sqlite/altering';

/** What `db check` must know of how a database changes a table. Types are in lower case, as in `decimal(8,2)`. */
export interface Altering {
  /** Whether a bare name stands for its lower case, and a quoted one for exactly itself. Otherwise case is ignored. */
  readonly foldsNames: boolean;
  /** An expression for the schema of a table that is named without one. */
  readonly defaultSchema: string;
  /** Whether building an index or validating a constraint stops writes, unless it is told not to. */
  readonly blocksWrites: boolean;
  /** Whether most changes are made by copying the table. */
  readonly rebuildsTables: boolean;
  /** The one spelling of a type that has several. */
  canonicalType(type: string): string;
  /** Whether the change keeps every value as it is, and is safe under a running application. */
  isWidening(from: string, to: string, column: ValueType | undefined): boolean;
  /** The checks of a table, where a validated one spares SET NOT NULL its scan. */
  checksOf?(run: Run, table: TableName): Promise<{ name: string; sql: string; isValidated: boolean }[]>;
}

const byId = { postgres: postgresAltering, mysql: mysqlAltering, sqlite: sqliteAltering };

export function alteringOn(dialect: Dialect): Altering {
  return byId[dialect.id];
}
