import type { DdlDialect, Index, Rename, Shape } from '../ddl';
import { isRetyped } from '../ddl-types';
import type { TableStructure } from '../structure';
import { MysqlWriter } from './ddl-writer';
import { asDefault } from './declaring';

const INDEXES =
  'select distinct table_name, index_name from information_schema.statistics where table_schema = database()';

/** MySQL has it from 8.4 on. */
const RESTRICTS_KEYS = "show variables like 'restrict_fk_on_non_standard_key'";

export const mysqlDdl: DdlDialect = {
  isPinned: (change) =>
    isRetyped(change) ||
    change.from.nullable !== change.to.nullable ||
    change.from.autoIncrement !== change.to.autoIncrement,
  pinsIndexes: ['child', 'parent'],
  forKnex: (sql) => sql,

  async survey(run, tables) {
    const { rows } = await run({ sql: INDEXES, bindings: [] });
    const indexes = new Set(rows.map((row) => JSON.stringify(row.map(String))));
    const [[collation]] = (await run({ sql: 'select @@collation_database', bindings: [] })).rows;
    const restricts = await run({ sql: RESTRICTS_KEYS, bindings: [] });
    const writer = new MysqlWriter(String(collation));
    return {
      tables: tables.map((table) => {
        const isHidden = (name?: string): boolean =>
          indexes.has(JSON.stringify([table.name, name])) && !table.indexes.some((index) => index.name === name);
        const implied = table.foreignKeys.filter(({ name }) => isHidden(name)).map(impliedIndex);
        return { ...table, indexes: [...table.indexes, ...implied] };
      }),
      needsUniqueParent: String(restricts.rows[0]?.[1]) === 'ON',
      shapeOf: (table, earlier, renamed) => withImpliedIndexes(withZeroDates(table, earlier), earlier, renamed),
      asDefault,
      steps: (diff) => writer.steps(diff),
      trial: (table) => writer.trial(table),
    };
  },
};

/** MariaDB gives a required column that is set on update the default of a zero date, whatever it is told. */
function withZeroDates(table: TableStructure, earlier: Shape | undefined): TableStructure {
  const columns = table.columns.map((column) => {
    const { defaultSql } = earlier?.columns.find(({ name }) => name === column.name) ?? {};
    const isForced = !column.nullable && column.keptSql?.includes('on update') && defaultSql?.startsWith("'0000-");
    return isForced ? { ...column, defaultSql: column.defaultSql ?? defaultSql } : column;
  });
  return { ...table, columns };
}

function impliedIndex({ name, columns }: Pick<Index, 'name' | 'columns'>): Index {
  return { name, columns, unique: false, isImplied: true };
}

/** Adds the index that the server gives each foreign key for which no other will do. */
function withImpliedIndexes(table: TableStructure, earlier: Shape | undefined, renamed: readonly Rename[]): Shape {
  const later = (name: string): string => renamed.find(([from]) => from === name)?.[1] ?? name;
  const indexes: Index[] = [...table.indexes];
  for (const key of table.foreignKeys.toSorted((a, b) => b.columns.length - a.columns.length)) {
    const serves = (columns: readonly string[] = []): boolean =>
      key.columns.every((name, place) => columns[place] === name);
    const had = earlier?.indexes.some(
      (each) => each.isImplied && each.name === key.name && serves(each.columns.map(later)),
    );
    const isNew = (index: Index): boolean => !earlier?.indexes.some(({ name }) => name === index.name);
    const others = indexes.filter(({ columns }) => serves(columns));
    const isServed = others.length > 0 || serves(table.primaryKey?.columns);
    // One that was made by hand beside another is no difference.
    const wasBeside = earlier?.indexes.some((each) => !each.isImplied && serves(each.columns.map(later)));
    if (!isServed || (had && wasBeside && !others.some(isNew))) indexes.push(impliedIndex(key));
  }
  return { ...table, indexes };
}
