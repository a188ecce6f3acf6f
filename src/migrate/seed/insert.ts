// Inserts the rows that are missing, and says which one the database refuses.
import type { Session } from '../../connection/session';
import type { Table } from '../../connection/table';
import type { Run, Sql } from '../../dialect/dialect';
import { groupBy } from '../../dialect/schema';
import { seedingOn } from '../../dialect/seeding';
import { KleinError } from '../../errors';
import { chunksOf, insertSql } from '../../write/insert';
import { identityText, keyIn } from './compare';
import { cellsOf, selectWith } from './match';
import { inInsertOrder, takesNumber } from './order';
import { seedFailure, type SeedRow } from './rows';

/** The errors that a row's values can cause. */
const REFUSAL = /_VIOLATION$|^DATABASE$/;

export async function insertAll(session: Session, rows: readonly SeedRow[]): Promise<void> {
  const numbered = new Set(rows.filter(bringsNumber).map(({ table }) => table));
  for (const batch of inInsertOrder(rows)) {
    if ('circles' in batch) {
      for (const some of packed(session, batch.circles)) await insertTogether(session, some);
      continue;
    }
    const [first] = batch.rows;
    if (takesNumber(first) && numbered.has(first.table)) await moveSequences(session, first.table);
    for (const { statement, rows: some } of statementsFor(batch.rows)) await insert(session, statement, some);
  }
}

/** Only such a row calls for moving a sequence, which takes privileges that an insert does not. */
export function bringsNumber({ table, values }: SeedRow): boolean {
  return table.columns.some((column) => column.autoIncrement && values.has(column));
}

/** @param table Default: every table. */
export async function moveSequences(session: Session, table?: Table): Promise<void> {
  const { dialect, names } = session.database;
  await seedingOn(dialect).moveSequences?.(runOn(session), table && names.table(table.name));
}

export function runOn(session: Session): Run {
  return (statement) => session.run(statement);
}

function statementsFor(rows: readonly SeedRow[]): { statement: Sql; rows: SeedRow[] }[] {
  const { table } = rows[0];
  const { valuesKeyword } = seedingOn(table.dialect);
  const values = rows.map((row) => row.values);
  const counted = table.columns.filter(({ autoIncrement }) => autoIncrement);
  let end = 0;
  return chunksOf(table, counted, values).map((chunk) => ({
    statement: insertSql(table, chunk, undefined, valuesKeyword),
    rows: rows.slice(end, (end += chunk.given.length)),
  }));
}

async function insert(session: Session, statement: Sql, rows: readonly SeedRow[]): Promise<void> {
  try {
    await session.atomically((inner) => inner.run(statement, rows[0].table));
  } catch (error) {
    if (rows.length === 1 || !isRefusal(error)) throw await blamed(session, rows[0], error);
    const half = rows.length >> 1;
    for (const part of [rows.slice(0, half), rows.slice(half)]) {
      for (const each of statementsFor(part)) await insert(session, each.statement, each.rows);
    }
  }
}

function isRefusal(error: unknown): error is KleinError {
  return error instanceof KleinError && REFUSAL.test(error.code);
}

/** The error of a statement for one row, with that row's place. The statement must have had a savepoint. */
export async function blamed(session: Session, row: SeedRow, error: unknown): Promise<unknown> {
  if (!isRefusal(error)) return error;
  const orphan = error.code === 'FOREIGN_KEY_VIOLATION' && (await findOrphan(session, [row]));
  return orphan || seedFailure(row.place, error.message, error);
}

/** Joins circles for as long as one statement can take their values. */
function packed({ database: { dialect } }: Session, circles: readonly SeedRow[][]): SeedRow[][] {
  if (!seedingOn(dialect).joinsInserts) return [circles.flat()];
  const packs: SeedRow[][][] = [];
  let total = Infinity;
  for (const circle of circles) {
    const size = circle.reduce((sum, { values }) => sum + values.size, 0);
    if (size > dialect.maxBindings) {
      throw seedFailure(
        circle[0].place,
        `it is among ${circle.length} rows that refer to each other, and ${dialect.title} takes at most ` +
          `${dialect.maxBindings} values at once. Leave one of their keys null, and set it in a seed function.`,
      );
    }
    if (total + size > dialect.maxBindings) {
      packs.push([]);
      total = 0;
    }
    packs[packs.length - 1].push(circle);
    total += size;
  }
  return packs.map((pack) => pack.flat());
}

async function insertTogether(session: Session, rows: readonly SeedRow[]): Promise<void> {
  const inserts = [...groupBy(rows, ({ table }) => table).values()]
    .flatMap((some) => statementsFor(some.sort((a, b) => Number(takesNumber(a)) - Number(takesNumber(b)))))
    .map(({ statement }) => statement);
  const orphan = await findOrphan(session, rows);
  if (orphan) throw orphan;
  try {
    await seedingOn(session.database.dialect).insertTogether(runOn(session), inserts);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    throw seedFailure(
      `${rows[0].place}, or another of ${rows.length} rows that refer to each other`,
      error.message,
      error,
    );
  }
}

/** The failure of the first row with a key that points neither into the database nor at one of these rows. */
async function findOrphan(session: Session, rows: readonly SeedRow[]): Promise<KleinError | undefined> {
  for (const [table, children] of groupBy(rows, (row) => row.table)) {
    for (const { columns, table: name, references } of table.info.foreignKeys) {
      const coming = rows.filter((row) => row.table.info.name === name);
      const target = coming[0]?.table ?? (await session.table(name));
      const [from, to] = [
        columns.map((each) => table.mustColumn(each)),
        references.map((each) => target.mustColumn(each)),
      ];
      const keys = children.map((row) => keyIn(row, from));
      const stored = await selectWith(
        session,
        target,
        to,
        keys.filter((key) => key !== undefined),
      );
      const present = new Set(
        [...stored.map((row) => cellsOf(row, to)), ...coming.map((row) => keyIn(row, to) ?? [])].map((key) =>
          identityText(to, key),
        ),
      );
      const index = keys.findIndex((key) => key && !present.has(identityText(to, key)));
      if (index < 0) continue;
      const fields = from.map(({ field }) => field).join(' with ');
      return seedFailure(
        children[index].place,
        `${fields} points at no row of ${name}. Correct it, or seed that row too.`,
      );
    }
  }
}
