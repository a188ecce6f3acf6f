import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import { tuple } from '../dialect/common';
import type { Sql } from '../dialect/dialect';
import { planSelect, selectSql } from '../query/compile';
import type { Description } from '../query/description';
import { ALWAYS, amongKeys, type Key } from '../query/keys';
import { mustKeyColumns, type Source } from '../query/source';
import { join, sql } from '../query/sql';
import type { Write } from './write';

/** Deletes what a description matches, and gives the count. */
export async function deleteMatching(session: Session, source: Source, description: Description): Promise<number> {
  const table = await session.table(source.tableName);
  const where = matching(session, source, table, description);
  return (await session.run(sql`delete from ${table.sql} where ${where}`, table)).count;
}

/** The WHERE of a write to a query's rows. Not every database takes a limit or a join there, so those go by key. */
function matching({ database }: Session, source: Source, table: Table, description: Description): Sql {
  const select = planSelect(database, table.name, table, description);
  if (select.limit === undefined && !select.offset && select.modifiers.length === 0) {
    return select.where.length > 0 ? join(select.where, ' and ') : ALWAYS;
  }
  const key = mustKeyColumns(source, table).map((column) => column.sql);
  // Qualified, or a key that a modifier left out would silently mean the outer table's, and match every row.
  const inner = key.map((column) => `matched.${column}`).join(', ');
  return sql`${tuple(key)} in (select ${inner} from (${selectSql(select)}) as matched)`;
}

export async function deleteAmong(
  write: Write,
  table: Table,
  columns: readonly Column[],
  keys: readonly Key[],
): Promise<void> {
  if (keys.length > 0)
    await write.change(sql`delete from ${table.sql} where ${amongKeys(table, columns, keys)}`, table);
}
