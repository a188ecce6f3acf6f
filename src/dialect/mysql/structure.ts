import { objectRows } from '../common';
import { groupBy, groupRows } from '../schema';
import type { Action, CheckStructure, ForeignKeyStructure, IndexStructure, TableStructure } from '../structure';
import { phrases, present, sameList, spelling } from '../structure-common';
import type { ReadStructures } from '../structures';
import { withWholeDefaults } from './binary-defaults';
import { expressionOf } from './catalogue-text';
import { makesJson, toColumn, unsupportedOfColumn } from './structure-column';
import * as catalogue from './structure-sql';
import type { CheckRow, ColumnRow, IndexRow, KeyColumnRow, KeyRow, TableRow, TriggerRow } from './structure-sql';

interface Row {
  tableName: string;
  position?: number | string;
}

interface Parts {
  columns: ColumnRow[];
  indexes: IndexRow[];
  keys: KeyRow[];
  keyColumns: KeyColumnRow[];
  checks: CheckRow[];
  triggers: TriggerRow[];
}

export const structures: ReadStructures = async (run, schema, names) => {
  const byTable = async <T extends Row>(select: string, owner = 'table_name'): Promise<Map<string, T[]>> => {
    const sql = names ? `${select} and ${owner} in (${names.map(() => '?').join(', ')})` : select;
    const rows = objectRows<T>(await run({ sql, bindings: [schema ?? null, ...(names ?? [])] })).map(decoded);
    rows.sort((a, b) => Number(a.position ?? 0) - Number(b.position ?? 0));
    return groupBy(rows, (row) => row.tableName);
  };
  // The catalogue may compare names without regard to case.
  const found = [...(await byTable<TableRow>(catalogue.TABLES)).values()].flat();
  const tables = found.filter(({ tableName }) => names?.includes(tableName) ?? true);
  if (tables.length === 0) return [];
  const isMariaDb = Number(tables[0].isMariaDb) === 1;
  const columns = await byTable<ColumnRow>(catalogue.COLUMNS);
  for (const [name, rows] of columns) columns.set(name, await withWholeDefaults(run, { schema, name }, rows));
  const indexes = await byTable<IndexRow>(catalogue.indexes(isMariaDb));
  const keys = await byTable<KeyRow>(catalogue.KEYS);
  const keyColumns = await byTable<KeyColumnRow>(catalogue.KEY_COLUMNS);
  const checks = await byTable<CheckRow>(catalogue.checks(isMariaDb));
  const triggers = await byTable<TriggerRow>(catalogue.TRIGGERS, 'event_object_table');
  return tables.map((table) => {
    const own = <T>(rows: Map<string, T[]>): T[] => rows.get(table.tableName) ?? [];
    return toTable(table, {
      columns: own(columns),
      indexes: own(indexes),
      keys: own(keys),
      keyColumns: own(keyColumns),
      checks: own(checks),
      triggers: own(triggers),
    });
  });
};

/** MySQL 8 gives some of its catalogue's texts as bytes. */
function decoded<T extends Row>(row: T): T {
  const entries = Object.entries(row).map(([name, value]) => [name, Buffer.isBuffer(value) ? String(value) : value]);
  return Object.fromEntries(entries) as T;
}

function toTable(table: TableRow, { columns, checks, triggers, ...parts }: Parts): TableStructure {
  const indexes = groupRows(parts.indexes, (row) => row.name);
  const primary = indexes.find(([{ name }]) => name === 'PRIMARY');
  const foreignKeys = parts.keys.map((key) => toForeignKey(key, parts.keyColumns, table));
  const jsonChecks = columns.map((column) => checks.find((check) => makesJson(check, column)));
  return {
    name: table.fullName,
    columns: columns.map((column, index) => toColumn(column, table, jsonChecks[index] !== undefined)),
    ...present({ primaryKey: primary && { columns: toIndex(primary).columns } }),
    indexes: indexes
      .filter((rows) => rows !== primary && !oddity(rows))
      .map(toIndex)
      .filter((index) => !foreignKeys.some((key) => isImplied(index, key))),
    foreignKeys,
    checks: checks.filter((check) => !jsonChecks.includes(check)).map((check) => toCheck(check, table, columns)),
    unsupported: phrases(
      ...columns.flatMap(unsupportedOfColumn),
      ...indexes.map(oddity),
      primary?.some(({ direction }) => direction === 'D') && 'the descending order of the primary key',
      ...checks.map(({ name, isEnforced }) => !Number(isEnforced) && `the "not enforced" of the check ${name}`),
      ...triggers.map(({ name }) => `the trigger ${name}`),
      ...unsupportedOfTable(table),
    ),
  };
}

function toIndex(rows: IndexRow[]): IndexStructure {
  const namesOf = (some: IndexRow[]): string[] => some.map((row) => row.columnName as string);
  return {
    name: rows[0].name,
    columns: namesOf(rows),
    unique: !Number(rows[0].repeats),
    ...present({ descending: namesOf(rows.filter(({ direction }) => direction === 'D')) }),
  };
}

/** Says what an index is, if an `IndexStructure` cannot. */
function oddity(rows: IndexRow[]): string | undefined {
  const [{ name, method, isHidden }] = rows;
  const [kind] = phrases(
    /^(fulltext|spatial)$/i.test(method) && method.toLowerCase(),
    rows.some((row) => row.columnName === null) && 'expression',
    rows.some((row) => row.prefix !== null) && 'prefix',
    Number(isHidden) === 1 && 'hidden',
  );
  return kind && `the ${kind} index ${name}`;
}

/** The server gives a foreign key an index of the same name, unless another will do. */
function isImplied(index: IndexStructure, key: ForeignKeyStructure): boolean {
  return index.name === key.name && sameList(index.columns, key.columns) && !index.unique && !index.descending;
}

function toForeignKey(key: KeyRow, keyColumns: KeyColumnRow[], { isMariaDb }: TableRow): ForeignKeyStructure {
  const rows = keyColumns.filter((row) => row.name === key.name);
  const [onDelete, onUpdate] = [key.onDelete, key.onUpdate].map((rule) => rule.toLowerCase() as Action);
  // InnoDB does the same for these two. Each server shows the other one for a key that says neither.
  const unusual = Number(isMariaDb) ? 'no action' : 'restrict';
  const meant = (action: Action): Action => (action === 'restrict' ? 'no action' : action);
  return {
    name: key.name,
    columns: rows.map((row) => row.columnName),
    table: rows[0].target,
    references: rows.map((row) => row.targetColumn),
    onDelete: meant(onDelete),
    onUpdate: meant(onUpdate),
    ...spelling({ onDelete, onUpdate }, (action) => action === unusual),
  };
}

function toCheck({ name, clause, isOfColumn }: CheckRow, table: TableRow, columns: ColumnRow[]): CheckStructure {
  // It keeps the name that its column had at first.
  const owner =
    columns.find((column) => column.name === name) ?? columns.find((column) => clause.includes(`\`${column.name}\``));
  return { name, sql: expressionOf(clause, table), ...present({ column: Number(isOfColumn) === 1 && owner?.name }) };
}

function unsupportedOfTable({ type, engine, collationName, schemaCollation, options, comment }: TableRow): string[] {
  return phrases(
    type === 'SYSTEM VERSIONED' && 'the system versioning',
    engine !== 'InnoDB' && `the engine ${engine}`,
    collationName !== schemaCollation && `the collation ${collationName} of the table`,
    options && `the option ${options.trim()}`,
    comment && 'the comment on the table',
  );
}
