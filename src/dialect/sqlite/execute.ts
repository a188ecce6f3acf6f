import type { Result } from '../dialect';
import { isoText } from '../time';
import { looseBinding } from '../values';

interface Statement {
  reader: boolean;
  raw(on: boolean): Statement;
  safeIntegers(on: boolean): Statement;
  columns(): { name: string; type: string | null }[];
  all(values: unknown[]): unknown[][];
  iterate(values: unknown[]): Iterable<unknown[]>;
  run(values: unknown[]): { changes: number };
}

export interface Connection {
  prepare(sql: string): Statement;
}

export function execute(connection: unknown, sql: string, bindings: readonly unknown[]): Result {
  const statement = (connection as Connection).prepare(sql);
  const values = driverValues(bindings);
  if (!statement.reader) return { fields: [], rows: [], count: statement.run(values).changes };
  const rows = statement.raw(true).safeIntegers(true).all(values);
  return { fields: statement.columns(), rows, count: rows.length };
}

export function driverValues(bindings: readonly unknown[]): unknown[] {
  return bindings.map((value) => (typeof value === 'boolean' ? Number(value) : looseBinding(value, isoText)));
}
