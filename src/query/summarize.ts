import type { Session } from '../connection/session';
import { shapingOn } from '../dialect/shaping';
import { asSubquery, planAggregation } from './aggregate';
import { planSelect, selectSql } from './compile';
import type { Description } from './description';
import { measureOf, type Measure } from './measure';
import { runSelect, whileMigrating } from './run';
import type { Source } from './source';
import { sql } from './sql';
import { reading, type Values } from './values';

const COUNT = measureOf('count', 'count', '*');

/** One row for each group, with the group's fields and the measures. Without groups, one row. */
export function selectAggregates(
  session: Session,
  source: Source,
  description: Description,
  measures: readonly Measure[],
): Promise<Values> {
  const { database } = session;
  return whileMigrating(session, source, async (table) => {
    const { select, statement, figures } = planAggregation(database, table.name, table, description, measures);
    const prepare = figures.some(({ isExactSum }) => isExactSum)
      ? shapingOn(database.dialect).exactSum?.install
      : undefined;
    const { fields, rows } = await runSelect(session, select, statement, prepare);
    const decode = (cells: unknown[]): unknown[] => {
      let end = 0;
      return figures.map(({ parts, read }) => {
        const start = end;
        return read(cells.slice(start, (end += parts.length)), fields[start]);
      });
    };
    return { select, fields, read: () => ({ names: figures.map(({ name }) => name), rows: rows.map(decode) }) };
  });
}

/** The number of rows, or of groups. */
export async function countMatching(session: Session, source: Source, description: Description): Promise<number> {
  const { database } = session;
  const table = await session.table(source.tableName);
  const { group, having, distinct } = description;
  const isGrouped = group !== undefined || having !== undefined;
  // The order decides which rows there are, but not how many. The values alone are cheaper to count than their rows.
  let rows: Description = { ...description, order: [], breaksTies: false };
  if (distinct?.length && !isGrouped) rows = reading(rows, table, distinct);
  const { select, statement } = planAggregation(database, table.name, table, rows, isGrouped ? [] : [COUNT]);
  const result = await runSelect(
    session,
    select,
    isGrouped ? sql`select count(*) from (${statement}) as _counted` : statement,
  );
  return Number(result.rows[0][0]);
}

export async function anyMatching(session: Session, source: Source, description: Description): Promise<boolean> {
  if (description.group || description.having) return (await countMatching(session, source, description)) > 0;
  const table = await session.table(source.tableName);
  const rows = asSubquery(planSelect(session.database, table.name, table, description));
  const select = { ...rows, order: [], tiebreak: [], limit: Math.min(description.limit ?? 1, 1) };
  return (await runSelect(session, select, selectSql(select))).rows.length > 0;
}
