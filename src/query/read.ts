import type { Session } from '../connection/session';
import { signatureOf, type Column, type Table } from '../connection/table';
import type { Row } from '../record/row-map';
import { planSelect, selectSql } from './compile';
import type { Description } from './description';
import { amongKeys, type Key } from './keys';
import { keyColumns, type Source } from './source';
import { sql } from './sql';

/** The rows that a description matches, without their relations. */
export async function selectRows(session: Session, source: Source, description: Description): Promise<Row[]> {
  const table = await session.table(source.tableName);
  const result = await session.run(selectSql(planSelect(session.database, table.name, table, description)), table);
  // After a migration the conditions, too, were compiled for columns that are gone.
  const migrated = !table.expects(signatureOf(result.fields)) && (await session.verify(table)) !== table;
  return migrated ? selectRows(session, source, description) : rowsOf(table, result);
}

function rowsOf(table: Table, { fields, rows }: Awaited<ReturnType<Session['run']>>): Row[] {
  return rows.map(table.reader(fields, signatureOf(fields)));
}

/** The rows whose `columns` hold one of `keys`, in key order. */
export async function selectAmong(
  session: Session,
  source: Source,
  table: Table,
  columns: readonly Column[],
  keys: readonly Key[],
): Promise<Row[]> {
  if (keys.length === 0) return [];
  const statement = sql`select * from ${table.sql} where ${amongKeys(table, columns, keys)}${keyOrder(source, table)}`;
  return session.records(table, await session.run(statement, table));
}

export function keyOrder(source: Source, table: Table): string {
  const columns = keyColumns(source, table).map((column) => `${table.sql}.${column.sql}`);
  return columns.length > 0 ? ` order by ${columns.join(', ')}` : '';
}
