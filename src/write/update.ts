import type { Column, Table } from '../connection/table';
import type { Sql } from '../dialect/dialect';
import { NotFoundError } from '../errors';
import { keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { mustKeyColumns } from '../query/source';
import { bound } from '../query/sql';
import type { Row } from '../record/row-map';
import { MOST_KEYS } from './batch';
import { editSql, returningAll, runsOf, type Edit } from './edits';
import { encode, type Values } from './encode';
import { nextVersion, staleError, versionColumn } from './managed';
import type { Writable } from './writable';
import type { Write } from './write';

export interface Update {
  readonly key: Key;
  readonly values: Values;
  /** The row as it was read, if it was. */
  readonly before?: Row;
  /** Whether the row's version goes up. */
  readonly counts?: boolean;
  /** The version that the row must have, in digits. */
  readonly expected?: string;
}

/** Updates rows by key, many in each statement, and gives them as stored, in the same order. */
export async function updateRows(
  write: Write,
  model: Writable,
  table: Table,
  given: readonly Update[],
): Promise<Row[]> {
  if (given.length === 0) return [];
  const { session } = write;
  const key = mustKeyColumns(model, table);
  const version = versionColumn(model, table);
  const returning = table.dialect.supportsReturning('update', session.database.knex);
  const stored = new Map<string, Row>();
  const keep = (rows: Row[]): void => rows.forEach((row) => stored.set(keyText(keyOf(row, key) as Key, key), row));

  const updates = given.length > 1 ? onePerRow(table, key, given) : given;
  const edits = updates.map((update) => editOf(table, update, version)).filter(({ set }) => set.size > 0);
  for (const run of runsInTurn(table, key, edits)) {
    const statement = editSql(table, key, run, version);
    const result = await write.change(returning ? returningAll(statement) : statement, table);
    if (result.count < run.length && run.some(({ expected }) => expected)) {
      const keys = run.map((edit) => edit.key);
      const rows = await selectAmong(session, model, table, key, keys);
      throw rows.length < run.length ? deletedError(table) : staleError(table);
    }
    // Reading it back would not tell, where a transaction still sees the row in its snapshot.
    if (result.count < run.length && !returning) throw deletedError(table);
    if (returning) keep(await session.records(table, result));
  }
  const keyAfter = ({ key: before, values }: Update): Key => key.map((column, i) => values.get(column) ?? before[i]);
  const unread = updates.filter(({ values, counts }) => !returning || (values.size === 0 && !counts)).map(keyAfter);
  for (let start = 0; start < unread.length; start += MOST_KEYS) {
    keep(await selectAmong(session, model, table, key, unread.slice(start, start + MOST_KEYS)));
  }

  return given.map((update) => {
    const row = stored.get(keyText(keyAfter(update), key));
    if (row) return row;
    throw deletedError(table);
  });
}

export function boundValues(table: Table, values: Values): Map<Column, Sql> {
  const set = new Map<Column, Sql>();
  for (const [column, value] of encode(table, values)) set.set(column, bound(value));
  return set;
}

function editOf(table: Table, update: Update, version: Column | undefined): Edit & { update: Update } {
  const { key, values, counts, expected } = update;
  const set = boundValues(table, values);
  if (version && counts) set.set(version, nextVersion(version.sql));
  return { update, key, set, expected: expected === undefined ? undefined : bound(BigInt(expected)) };
}

/** Where two records of one row give a field, the later wins. */
function onePerRow(table: Table, key: readonly Column[], updates: readonly Update[]): Update[] {
  const rows = new Map<string, Update>();
  for (const update of updates) {
    const name = keyText(update.key, key);
    const earlier = rows.get(name);
    const expected = earlier?.expected ?? update.expected;
    if (update.expected !== undefined && update.expected !== expected) throw staleError(table);
    const values = earlier ? new Map([...earlier.values, ...update.values]) : update.values;
    rows.set(name, earlier ? { ...earlier, values, expected, counts: earlier.counts || update.counts } : update);
  }
  return [...rows.values()];
}

function runsInTurn<E extends Edit & { update: Update }>(table: Table, key: readonly Column[], edits: E[]): E[][] {
  if (edits.length < 2) return runsOf(table, key, edits);
  const inTurn = handingOver(table, edits);
  const together = edits.filter((edit) => !inTurn.has(edit));
  return [...runsOf(table, key, together), ...[...inTurn].map((edit) => [edit])];
}

/**
 * The edits that take a unique value from one another. A database checks each row as it comes to it, in an order of
 * its own, so these must be made one by one, as they were given.
 */
function handingOver<E extends { update: Update }>(table: Table, edits: readonly E[]): Set<E> {
  const involved = new Set<E>();
  for (const { columns: names } of table.info.uniqueKeys) {
    const columns = names.map((name) => table.mustColumn(name));
    const moving = edits.filter(({ update }) => columns.some((column) => update.values.has(column)));
    const textOf = (cells: unknown[]): string | undefined =>
      cells.some((cell) => cell === null || cell === undefined)
        ? undefined
        : JSON.stringify(cells.map((cell, i) => String(table.bind(columns[i], cell)).toLowerCase()));
    const holders = new Map(moving.map((edit) => [textOf(columns.map((c) => edit.update.before?.get(c.field))), edit]));
    for (const edit of moving) {
      const { values, before } = edit.update;
      const wanted = textOf(columns.map((c) => (values.has(c) ? values.get(c) : before?.get(c.field))));
      const holder = wanted === undefined ? undefined : holders.get(wanted);
      if (holder && holder !== edit) involved.add(holder).add(edit);
    }
  }
  return new Set(edits.filter((edit) => involved.has(edit)));
}

export function deletedError(table: Table): NotFoundError {
  return new NotFoundError(
    `The ${table.name} record cannot be saved, because its row has been deleted. To store it again, use create().`,
  );
}
