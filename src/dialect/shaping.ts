import type { Knex } from 'knex';
import type { Dialect, Sql } from './dialect';
import { mysqlShaping } from './mysql/shaping';
import { postgresShaping } from './postgres/shaping';
import type { ValueType } from './schema';
import { sqliteShaping } from './sqlite/shaping';

export interface Lock {
  readonly share: boolean;
  /** What to do about a row that another transaction has locked. */
  readonly ifLocked: 'wait' | 'skip' | 'fail';
}

/** An expression whose type is known. */
export interface Typed {
  readonly sql: Sql;
  readonly type: ValueType;
  /** Empty unless it is a column's. */
  readonly sqlType: string;
}

/** A value that rows are sorted by, in the form that a cursor can return to. */
export interface Position {
  /** ORDER BY sorts it exactly as `<` compares it. */
  readonly sql: Sql;
  /** Selects it with nothing lost. */
  readonly read: Sql;
  /** Turns what the driver read, bound again, back into it. */
  restore(value: Sql): Sql;
}

/** What differs between databases in locks, aggregates and cursors. */
export interface ShapingDialect {
  /** Absent where a transaction locks the whole database. */
  readonly rowLocks?: {
    /** @param only The table whose rows to lock, where the statement has others and the database can tell them apart. */
    clause(lock: Lock, only: string | undefined, knex: Knex): string;
    /** Present where knex words some locks wrongly. Has a builder that is locked say it as the database wants. */
    reword?(builder: Knex.QueryBuilder, knex: Knex): void;
    isRefusal(error: unknown): boolean;
  };
  /** An expression that is equal for equal values, and also for two nulls. */
  nullSafe(sql: string): string;
  /** Present where a window's partitions are told apart by the start of a value alone. Short, and as distinct. */
  digest?(value: Sql): Sql;
  extreme?(which: 'min' | 'max', value: Typed): Sql | undefined;
  /** Present where the database's own sum of decimals or bigints can be inexact. */
  readonly exactSum?: {
    /** Gives a numeral as text. */
    sql(value: Typed): Sql;
    /** Must have run on the connection before a statement that has that SQL. */
    install(connection: unknown): void;
  };
  /** A number as a double, where the database would otherwise cut an average short. */
  double?(value: Sql): Sql;
  /**
   * Gives nothing where the value itself will do.
   * @param identifies Whether two different values must have different positions.
   */
  positions?(value: Typed, identifies: boolean): Position[] | undefined;
}

const byId = { postgres: postgresShaping, mysql: mysqlShaping, sqlite: sqliteShaping };

export function shapingOn(dialect: Dialect): ShapingDialect {
  return byId[dialect.id];
}
