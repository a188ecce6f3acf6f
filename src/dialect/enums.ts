import type { Dialect, Run } from './dialect';
import { enums as mysqlEnums } from './mysql/enums';
import { enums as postgresEnums } from './postgres/enums';
import type { TableInfo } from './schema';
import { enums as sqliteEnums } from './sqlite/enums';

/** Finds the columns that can hold only certain texts, by their type or by a check such as knex's `enum` writes. */
export type ReadEnums = (run: Run, table: TableInfo) => Promise<[column: string, labels: readonly string[]][]>;

const byId: Record<Dialect['id'], ReadEnums> = { postgres: postgresEnums, mysql: mysqlEnums, sqlite: sqliteEnums };

export function enumsOn(dialect: Dialect): ReadEnums {
  return byId[dialect.id];
}
