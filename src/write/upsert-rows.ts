// The statements of an upsert.
import type { Column } from '../connection/table';
import type { Result, Sql } from '../dialect/dialect';
import { writingOn } from '../dialect/writing';
import { KleinError, UniqueViolationError } from '../errors';
import { amongKeys, keyOf, keyText, type Key } from '../query/keys';
import { sql, text } from '../query/sql';
import type { Row } from '../record/row-map';
import { deletionMark, flagValue } from '../relations/deleted';
import { assignmentsSql } from './edits';
import { chunksOf, gives, insertSql, type Chunk } from './insert';
import { auditColumn, nextVersion, versionColumn } from './managed';
import { notUniqueError, spelt, uniqueKeysOf, type Target } from './unique';
import { boundValues } from './update';
import { stampColumn, type Writable } from './writable';
import type { Write } from './write';

/** A row to insert, unless there is one with its key. */
export interface Candidate {
  readonly key: Key;
  readonly values: Map<Column, unknown>;
  /** The columns whose values are the caller's. */
  readonly given: Set<Column>;
}

/** How often to go on when the row that kept an insert out is gone before it is read. */
const MOST_ROUNDS = 3;

/**
 * Writes candidates that have the same columns, and gives their rows in the same order.
 * @param changeable Absent to leave a row that is there as it is.
 */
export async function upsertRows(
  write: Write,
  model: Writable,
  target: Target,
  candidates: readonly Candidate[],
  changeable: readonly Column[] | undefined,
): Promise<Row[]> {
  const { table, on, where } = target;
  const set = changeable ? assignmentsOf(write, model, target, candidates[0], changeable) : [];
  const names = on.map((column) => column.sql);
  const clause = writingOn(table.dialect).onConflict(table.sql, names, set, where);
  const run = async (rows: Chunk['given'], round: number): Promise<Row[]> => {
    const stored: Row[][] = [];
    for (const chunk of chunksOf(table, on, rows)) {
      const found = await upsertChunk(write, target, chunk, clause);
      const missing = chunk.given.filter((_, index) => !found[index]);
      if (missing.length > 0 && (set.length > 0 || round === MOST_ROUNDS)) throw lostError(target);
      const late = (await run(missing, round + 1)).reverse();
      stored.push(found.map((row) => row ?? (late.pop() as Row)));
    }
    return stored.flat();
  };
  return run(
    candidates.map(({ values }) => values),
    1,
  );
}

function assignmentsOf(
  { instant }: Write,
  model: Writable,
  { table, on }: Target,
  { given }: Candidate,
  changeable: readonly Column[],
): Sql[] {
  const { proposed } = writingOn(table.dialect);
  const set = new Map<Column, Sql>();
  for (const column of [
    ...changeable.filter((each) => given.has(each)),
    instant && stampColumn(model, table, 'updatedAt'),
    model.actor === undefined ? undefined : auditColumn(model, table, 'updatedBy'),
  ]) {
    if (column && !on.includes(column)) set.set(column, text(proposed(column.sql)));
  }
  const version = versionColumn(model, table);
  if (version && !on.includes(version)) set.set(version, nextVersion(`${table.sql}.${version.sql}`));
  const mark = deletionMark(model, table);
  if (!mark || given.has(mark.column)) return assignmentsSql(set);
  const live = new Map([[mark.column, mark.flag ? flagValue(mark.column, false) : null]]);
  return assignmentsSql(new Map([...set, ...boundValues(table, live)]));
}

async function upsertChunk(write: Write, target: Target, chunk: Chunk, clause: Sql): Promise<(Row | undefined)[]> {
  const { table, on } = target;
  const { session } = write;
  const returning = table.dialect.supportsReturning('insert', session.database.knex) ? ' returning *' : '';
  const result = await send(write, target, chunk, sql`${insertSql(table, chunk)} ${clause}${returning}`);
  const returned = returning ? await session.records(table, result) : [];
  const isWhole = returned.length === chunk.given.length;
  if (isWhole && (table.dialect.returnsRowsInOrder || returned.length === 1)) return returned;

  const keys = chunk.given.map((row) => on.map((column) => row.get(column)));
  const byKey = new Map<string, Row | undefined>();
  const keep = (rows: Row[]): void => rows.forEach((row) => byKey.set(keyText(keyOf(row, on) ?? [], on), row));
  const missing = (): Key[] => keys.filter((key) => !byKey.has(keyText(key, on)));
  keep(returned);
  if (missing().length > 0) keep(await read(write, target, missing()));
  // A collation can make a row match a key that is spelt otherwise, and only the database can tell which.
  for (const key of missing()) byKey.set(keyText(key, on), (await read(write, target, [key]))[0]);
  return keys.map((key) => byKey.get(keyText(key, on)));
}

async function send(write: Write, { table, on }: Target, chunk: Chunk, statement: Sql): Promise<Result> {
  try {
    return await write.change(statement, table);
  } catch (error) {
    const { isNoSuchIndex, isOtherConflict } = writingOn(table.dialect);
    const { cause } = error as Error;
    if (isNoSuchIndex?.(cause)) throw notUniqueError(table, on, cause);
    if (!isOtherConflict?.(cause)) throw error;
    const others = uniqueKeysOf(table).filter((key) => spelt(key) !== spelt(on));
    const suspects = others.filter((key) => !key[0].autoIncrement || gives(chunk, key[0]));
    throw new UniqueViolationError(
      `${table.name} ${(suspects.length > 0 ? suspects : [on]).map(spelt).join(' or ')} must be unique, and a row ` +
        `with another ${spelt(on)} already has that value. Use another value, or change that row.`,
      { cause, table: table.info.name, columns: suspects.length === 1 ? suspects[0].map(({ field }) => field) : [] },
    );
  }
}

async function read({ session }: Write, { table, on, where }: Target, keys: Key[]): Promise<Row[]> {
  const lock = session.transaction && writingOn(table.dialect).readsSnapshot ? ' for update' : '';
  const statement = sql`select * from ${table.sql} where ${amongKeys(table, on, keys)}${where ? ` and ${where}` : ''}${lock}`;
  return session.records(table, await session.run(statement, table));
}

function lostError({ table, on }: Target): KleinError {
  return new KleinError(
    `${table.name} has no row with the ${spelt(on)} that upsert() has just written. ` +
      'Does a trigger, or the type of the column, change that value?',
  );
}
