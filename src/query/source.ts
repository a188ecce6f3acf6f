import type { Column, Table } from '../connection/table';
import { UsageError } from '../errors';

/** What a query needs to know of a model. */
export interface Source {
  readonly tableName: string;
  /** As the definition gives it. */
  readonly primaryKey: readonly string[] | undefined;
  readonly relations?: ReadonlyMap<string, unknown>;
}

/** The columns that identify a row. Empty for a table that has none. */
export function keyColumns(source: Source, table: Table): Column[] {
  const names = source.primaryKey ?? table.info.primaryKey;
  if (names.length > 0) return names.map((name) => table.mustColumn(name));
  const id = table.column('id');
  return id ? [id] : [];
}

export function mustKeyColumns(source: Source, table: Table): Column[] {
  const columns = keyColumns(source, table);
  if (columns.length > 0) return columns;
  throw new UsageError(
    `${table.name} has no primary key and no id column, so its rows cannot be told apart. ` +
      'Name the columns that identify a row in the model\'s "primaryKey".',
  );
}
