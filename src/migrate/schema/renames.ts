import type { Rename } from '../../dialect/ddl';
import type { DeclaredTable, TableStructure } from '../../dialect/structure';

/** The renames that are still to do. No name is in two of one list, as declarations do not allow that. */
export interface Renames {
  readonly tables: readonly Rename[];
  /** By the table's new name. */
  readonly columns: ReadonlyMap<string, readonly Rename[]>;
}

export function renamesOf(existing: readonly TableStructure[], declared: readonly DeclaredTable[]): Renames {
  const wanted = declared.flatMap(({ name, renamedFrom }): Rename[] => (renamedFrom ? [[renamedFrom, name]] : []));
  const tables = stillToDo(wanted, existing);
  const columns = declared.map(({ name, columnsRenamedFrom }): [string, Rename[]] => {
    const table = existing.find((each) => each.name === earlierName(name, tables));
    const ofColumns = [...columnsRenamedFrom].map(([to, from]): Rename => [from, to]);
    return [name, stillToDo(ofColumns, table?.columns ?? [])];
  });
  return { tables, columns: new Map(columns) };
}

function stillToDo(wanted: readonly Rename[], things: readonly { name: string }[]): Rename[] {
  const names = things.map(({ name }) => name);
  return wanted.filter(([from, to]) => names.includes(from) && !names.includes(to));
}

export function reversed({ tables, columns }: Renames): Renames {
  const back = (renames: readonly Rename[]): Rename[] => renames.map(([from, to]) => [to, from]);
  return {
    tables: back(tables),
    columns: new Map([...columns].map(([table, renames]) => [earlierName(table, tables), back(renames)])),
  };
}

export function laterName(name: string, renames: readonly Rename[] = []): string {
  return renames.find(([from]) => from === name)?.[1] ?? name;
}

export function earlierName(name: string, renames: readonly Rename[] = []): string {
  return renames.find(([, to]) => to === name)?.[0] ?? name;
}
