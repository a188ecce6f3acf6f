// Brings the tables into line with the rows of the seeds.
import { v7 as timeOrderedUuid } from 'uuid';
import type { Session } from '../../connection/session';
import type { Column } from '../../connection/table';
import { join, sql } from '../../dialect/fragments';
import { amongKeys } from '../../query/keys';
import { assignmentsSql } from '../../write/edits';
import { boundValues } from '../../write/update';
import { valueText } from './compare';
import { blamed, bringsNumber, insertAll, moveSequences } from './insert';
import { cellsOf, comparedColumns, findStored, type Match } from './match';
import { seedFailure, type Seeded, type SeedRow } from './rows';

export interface SeededTable {
  readonly name: string;
  readonly inserted: number;
  readonly updated: number;
  /** The rows that were there, and are as they were. */
  readonly kept: number;
}

interface Difference extends Required<Match> {
  readonly row: SeedRow;
  readonly columns: readonly Column[];
}

export async function storeRows(
  session: Session,
  all: readonly Seeded[],
  overwrites: boolean,
  warnings: string[],
): Promise<SeededTable[]> {
  const now = new Date();
  const plans = [];
  for (const seeded of all) {
    const matches = await findStored(session, seeded);
    const missing = seeded.rows.filter((row) => !matches.has(row));
    plans.push({ seeded, missing, differences: differencesIn(seeded, matches) });
  }
  await insertAll(
    session,
    plans.flatMap(({ seeded, missing }) => missing.map((row) => completed(seeded, row, now))),
  );

  const tables: SeededTable[] = [];
  for (const { seeded, missing, differences } of plans) {
    const { table, rows } = seeded;
    if (missing.length > 0) await assertFoundAgain(session, seeded);
    if (overwrites) for (const difference of differences) await overwrite(session, seeded, difference, now);
    else if (differences.length > 0) warnings.push(keptWarning(differences));
    if (rows.some(bringsNumber)) await moveSequences(session, table);
    const updated = overwrites ? differences.length : 0;
    tables.push({ name: table.name, inserted: missing.length, updated, kept: rows.length - missing.length - updated });
  }
  return tables;
}

function completed({ automatic: { uuid, createdAt, updatedAt } }: Seeded, row: SeedRow, now: Date): SeedRow {
  const values = new Map(row.values);
  if (uuid && !values.has(uuid)) values.set(uuid, timeOrderedUuid());
  for (const stamp of [createdAt, updatedAt]) if (stamp && !values.has(stamp)) values.set(stamp, now);
  return { ...row, values };
}

/** Other rows may point at a primary key, so it is never one of them. */
function differencesIn(seeded: Seeded, matches: ReadonlyMap<SeedRow, Match>): Difference[] {
  return seeded.rows.flatMap((row) => {
    const { stored, by } = matches.get(row) ?? {};
    if (!stored || !by) return [];
    const columns = comparedColumns(seeded, row).filter(
      (column) =>
        !row.table.info.primaryKey.includes(column.name) &&
        valueText(column, row.values.get(column)) !== valueText(column, stored.get(column.field)),
    );
    return columns.length > 0 ? [{ row, stored, by, columns }] : [];
  });
}

/** A row that the next run would not know again would be inserted by every run. */
async function assertFoundAgain(session: Session, seeded: Seeded): Promise<void> {
  const matches = await findStored(session, seeded);
  const lost = seeded.rows.find((row) => !matches.has(row));
  if (!lost) return;
  throw seedFailure(
    lost.place,
    `${seeded.table.name} stores it otherwise than it is written, so the next run would insert it again. ` +
      'Give it its primary key, or write its values as the database gives them back.',
  );
}

async function overwrite(session: Session, seeded: Seeded, difference: Difference, now: Date): Promise<void> {
  const { row, stored, by, columns } = difference;
  const { table, automatic } = seeded;
  const values = new Map(columns.map((column) => [column, row.values.get(column)]));
  if (automatic.updatedAt) values.set(automatic.updatedAt, row.values.get(automatic.updatedAt) ?? now);
  const set = join(assignmentsSql(boundValues(table, values)), ', ');
  const statement = sql`update ${table.sql} set ${set} where ${amongKeys(table, by, [cellsOf(stored, by)])}`;
  await session
    .atomically((inner) => inner.run(statement, table))
    .catch(async (error: unknown) => {
      throw await blamed(session, row, error);
    });
}

function keptWarning([{ row, columns }, ...others]: readonly Difference[]): string {
  const more = others.length > 0 ? `, and ${others.length} more of its seeded rows differ` : '';
  return (
    `${row.place}: ${row.table.name} has that row with another ${columns.map(({ field }) => field).join(', ')}${more}. ` +
    "To store the seed's values, add --update."
  );
}
