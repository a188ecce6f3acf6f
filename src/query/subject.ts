import type { Database } from '../connection/database';
import type { Column, Table } from '../connection/table';
import type { Operand } from '../dialect/dialect';
import { operandOf } from './keys';

/** The table that a query's names refer to. */
export interface Subject {
  readonly database: Database;
  readonly tableName: string;
  /** Absent when SQL is shown without asking the database. */
  readonly table: Table | undefined;
  /** Goes before each column, when the statement holds other tables too. */
  readonly qualifier: string | undefined;
  /** Whether `other.column` may name a table that the user's own SQL joins. */
  readonly open: boolean;
  readonly purpose: 'run' | 'show';
  /** The table of the statement that this one's subquery stands in. */
  readonly outer?: Subject;
  /** Whether a subquery here cannot become a join, and so runs for each row. */
  readonly isRowByRow?: boolean;
}

export interface Target {
  readonly label: string;
  /** As it is compared and sorted. */
  readonly operand: Operand;
  /** As it is stored. */
  readonly sql: string;
  /** Absent when its type is not known. */
  readonly column: Column | undefined;
}

export function targetOf({ database, tableName, table, qualifier, open }: Subject, path: string): Target {
  const name = !table?.column(path) && path.startsWith(`${tableName}.`) ? path.slice(tableName.length + 1) : path;
  const prefix = qualifier ? `${qualifier}.` : '';
  const label = `${tableName}.${name}`;
  if (table && (table.column(name) || !open)) {
    const column = table.mustColumn(name);
    return { label, operand: operandOf(database.dialect, column, qualifier), sql: prefix + column.sql, column };
  }
  const parts = name.split('.').map((part) => database.names.columnSql(part));
  const sql = (parts.length > 1 || table ? '' : prefix) + parts.join('.');
  return { label, operand: { sql, type: { kind: 'other' }, sqlType: '' }, sql, column: undefined };
}

/** The name by which a subquery reaches the subject's row. */
export function qualifierOf({ database, tableName, table, qualifier }: Subject): string {
  return qualifier ?? table?.sql ?? database.names.tableSql(tableName);
}

/** A column, and the keys that lead into its JSON. */
export interface Place {
  readonly column: Column;
  readonly keys: readonly string[];
}

/** Reads `column` or `column.key.key`. */
export function placeIn(table: Table, path: string): Place | undefined {
  const whole = table.column(path);
  if (whole) return { column: whole, keys: [] };
  const [head, ...keys] = path.split('.');
  const column = table.column(head);
  return column && { column, keys };
}

/** The same, with or without the table's name in front. */
export function locate(table: Table, tableName: string, path: string): Place | undefined {
  const isQualified = path.startsWith(`${tableName}.`) && !table.column(path);
  return (isQualified ? placeIn(table, path.slice(tableName.length + 1)) : undefined) ?? placeIn(table, path);
}
