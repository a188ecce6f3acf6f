import type { Dialect, Run } from './dialect';
import { structures as mysqlStructures } from './mysql/structure';
import { structures as postgresStructures } from './postgres/structure';
import { structures as sqliteStructures } from './sqlite/structure';
import type { TableStructure } from './structure';

/** Describes the tables of a schema, or those among them that have `names`, in any order. Views are left out. */
export type ReadStructures = (
  run: Run,
  schema: string | undefined,
  names: readonly string[] | undefined,
) => Promise<TableStructure[]>;

const byId: Record<Dialect['id'], ReadStructures> = {
  postgres: postgresStructures,
  mysql: mysqlStructures,
  sqlite: sqliteStructures,
};

export function structuresOn(dialect: Dialect): ReadStructures {
  return byId[dialect.id];
}
