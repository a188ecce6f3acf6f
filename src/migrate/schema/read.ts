import type { Session } from '../../connection/session';
import type { Run } from '../../dialect/dialect';
import { groupBy } from '../../dialect/schema';
import type { TableStructure } from '../../dialect/structure';
import { structuresOn } from '../../dialect/structures';

/**
 * Describes the tables that have `names`, or all those of the default schema, in order of name.
 *
 * @param names As the database spells them, or as `schema.table`. One that is a view or nothing is passed over.
 */
export async function readStructure(session: Session, names?: readonly string[]): Promise<TableStructure[]> {
  if (names?.length === 0) return [];
  const read = structuresOn(session.database.dialect);
  const run: Run = (statement) => session.run(statement);
  const tables = new Map((await read(run, undefined, names)).map((table) => [table.name, table]));
  const elsewhere = (names ?? []).filter((name) => name.indexOf('.') > 0 && !tables.has(name));
  for (const [schema, qualified] of groupBy(elsewhere, (name) => name.slice(0, name.indexOf('.')))) {
    const plain = qualified.map((name) => name.slice(schema.length + 1));
    for (const table of await read(run, schema, plain)) tables.set(table.name, table);
  }
  return byName([...tables.values()]).map((table) => ({
    ...table,
    indexes: byName(table.indexes),
    foreignKeys: byName(table.foreignKeys),
    checks: byName(table.checks),
    unsupported: table.unsupported.toSorted(),
  }));
}

/** Not by the server's collation, so that all databases agree. What has no name is first, in the order of the DDL. */
function byName<T extends { readonly name?: string }>(items: readonly T[]): T[] {
  return items.toSorted(({ name: a = '' }, { name: b = '' }) => Number(a > b) - Number(a < b));
}
