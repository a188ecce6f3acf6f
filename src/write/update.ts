import type { Column, Table } from '../connection/table';
import type { Sql } from '../dialect/dialect';
import { NotFoundError } from '../errors';
import { amongKeys, keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { mustKeyColumns, type Source } from '../query/source';
import { bound, join, sql } from '../query/sql';
import type { Row } from '../record/row-map';
import { encode, type Values } from './encode';
import type { Write } from './write';

export interface Update {
  readonly key: Key;
  readonly values: Values;
}

/** Updates rows by key, those with the same changes in one statement, and gives them as stored, in the same order. */
export async function updateRows(
  write: Write,
  source: Source,
  table: Table,
  updates: readonly Update[],
): Promise<Row[]> {
  if (updates.length === 0) return [];
  const { session } = write;
  const key = mustKeyColumns(source, table);
  const returning = table.dialect.supportsReturning('update', session.database.knex);
  const stored = new Map<string, Row>();
  const keep = (rows: Row[]): void => rows.forEach((row) => stored.set(keyText(keyOf(row, key) as Key, key), row));

  for (const { encoded, keys } of sameChanges(table, updates)) {
    if (encoded.size === 0) continue;
    const statement = updateSql(table, encoded, amongKeys(table, key, keys));
    const result = await write.change(returning ? sql`${statement} returning *` : statement, table);
    if (returning) keep(await session.records(table, result));
  }
  const keyAfter = ({ key: before, values }: Update): Key => key.map((column, i) => values.get(column) ?? before[i]);
  const unread = updates.filter((update) => (returning ? update.values.size === 0 : true));
  keep(await selectAmong(session, source, table, key, unread.map(keyAfter)));

  return updates.map((update) => {
    const row = stored.get(keyText(keyAfter(update), key));
    if (row) return row;
    throw new NotFoundError(
      `The ${table.name} record cannot be saved, because its row has been deleted. To store it again, use create().`,
    );
  });
}

/** Gives `values` to the rows whose `columns` hold one of `keys`. */
export async function updateAmong(
  write: Write,
  table: Table,
  values: Values,
  columns: readonly Column[],
  keys: readonly Key[],
): Promise<void> {
  if (keys.length > 0)
    await write.change(updateSql(table, encode(table, values), amongKeys(table, columns, keys)), table);
}

function updateSql(table: Table, encoded: Values, where: Sql): Sql {
  const assignments = [...encoded].map(([column, value]) => sql`${column.sql} = ${bound(value)}`);
  return sql`update ${table.sql} set ${join(assignments, ', ')} where ${where}`;
}

function sameChanges(table: Table, updates: readonly Update[]): Iterable<{ encoded: Values; keys: Key[] }> {
  const groups = new Map<string, { encoded: Values; keys: Key[] }>();
  for (const { key, values } of updates) {
    const encoded = encode(table, values);
    const changes =
      updates.length > 1
        ? JSON.stringify(
            [...encoded].map(([{ name }, value]) => [name, value]),
            digits,
          )
        : '';
    const group = groups.get(changes);
    if (group) group.keys.push(key);
    else groups.set(changes, { encoded, keys: [key] });
  }
  return groups.values();
}

function digits(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? { digits: String(value) } : value;
}
