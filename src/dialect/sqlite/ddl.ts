import type { DdlDialect } from '../ddl';
import { SqliteWriter, type Stored } from './ddl-writer';

const STORED = "select type, name, tbl_name, sql from sqlite_master where type <> 'table' and sql is not null";

export const sqliteDdl: DdlDialect = {
  // Foreign keys are off in a migration.
  isPinned: () => false,
  pinsIndexes: [],
  forKnex: (sql) => sql,

  async survey(run, tables) {
    const known = new Set(tables.flatMap(({ indexes }) => indexes.map(({ name }) => name)));
    const rows = (await run({ sql: STORED, bindings: [] })).rows as string[][];
    const stored = rows.map(([type, name, table, sql]): Stored => ({ type, name, table, sql }));
    const writer = new SqliteWriter(stored.filter(({ type, name }) => type !== 'index' || !known.has(name)));
    return {
      tables,
      needsUniqueParent: true,
      shapeOf: (table) => table,
      steps: (diff) => writer.steps(diff),
      trial: (table) => writer.withIndexes(table).flatMap(({ sql }) => sql),
    };
  },
};
