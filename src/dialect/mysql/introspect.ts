import { objectRows } from '../common';
import type { Run } from '../dialect';
import { groupBy, groupRows, integerRange } from '../schema';
import type { ColumnInfo, TableInfo, TableName, TableOutline, ValueKind, ValueType } from '../schema';
import { withWholeDefaults } from './binary-defaults';
import { defaultSql } from './catalogue-text';

interface ColumnRow {
  tableName: string;
  name: string;
  dataType: string;
  sqlType: string;
  nullable: string;
  defaultSql: string | null;
  extra: string;
  maxLength: string | null;
  digits: string | null;
  scale: string | null;
  collationName: string | null;
  isMariaDb: number | string;
  isJson: number | string;
}

interface KeyRow {
  tableName: string;
  name: string;
  columnName: string;
  target: string | null;
  targetColumn: string;
}

export const nameOf = (schema: string, table: string): string =>
  `if(${schema} = database(), ${table}, concat(${schema}, '.', ${table}))`;

// MariaDB's json is longtext with a check. Only MariaDB runs what stands in /*M! */.
const COLUMNS = `
  select ${nameOf('table_schema', 'table_name')} as tableName, column_name as name, data_type as dataType,
    column_type as sqlType, is_nullable as nullable, column_default as defaultSql, extra as extra,
    character_maximum_length as maxLength, numeric_precision as digits, numeric_scale as scale,
    collation_name as collationName, false /*M! or true */ as isMariaDb,
    false /*M! or concat('json_valid(', char(96 using utf8), column_name, char(96 using utf8), ')') in (
      select check_clause from information_schema.check_constraints k
      where k.constraint_schema = c.table_schema and k.table_name = c.table_name) */ as isJson
  from information_schema.columns c
  where table_schema = coalesce(?, database()) and table_name = ? order by ordinal_position`;

const keysWhere = (condition: string): string => `
  select ${nameOf('table_schema', 'table_name')} as tableName, constraint_name as name, column_name as columnName,
    referenced_column_name as targetColumn, ${nameOf('referenced_table_schema', 'referenced_table_name')} as target
  from information_schema.key_column_usage
  where table_schema = coalesce(?, database()) and ${condition} order by constraint_name, ordinal_position`;

const COLUMN_NAMES = `
  select ${nameOf('table_schema', 'table_name')} as tableName, column_name as name from information_schema.columns
  where table_schema = coalesce(?, database()) order by table_name, ordinal_position`;

export async function introspect(run: Run, table: TableName): Promise<TableInfo | undefined> {
  const bindings = [table.schema ?? null, table.name];
  const columns = await withWholeDefaults(run, table, objectRows<ColumnRow>(await run({ sql: COLUMNS, bindings })));
  if (columns.length === 0) return undefined;
  const keyRows = objectRows<KeyRow>(await run({ sql: keysWhere('table_name = ?'), bindings }));
  return { name: columns[0].tableName, columns: columns.map(toColumn), ...keysOf(keyRows) };
}

export async function outlines(run: Run, schema: string | undefined): Promise<TableOutline[]> {
  const byTable = async <Row extends { tableName: string }>(sql: string): Promise<Map<string, Row[]>> =>
    groupBy(objectRows<Row>(await run({ sql, bindings: [schema ?? null] })), (row) => row.tableName);
  const tables = await byTable<ColumnRow>(COLUMN_NAMES);
  const keys = await byTable<KeyRow>(keysWhere('true'));
  return [...tables].map(([name, columns]) => ({ name, columns, ...keysOf(keys.get(name) ?? []) }));
}

function keysOf(keyRows: KeyRow[]): Omit<TableInfo, 'name' | 'columns'> {
  const keys = groupRows(keyRows, (row) => `${row.target} ${row.name}`).map((rows) => ({
    name: rows[0].name,
    columns: rows.map((row) => row.columnName),
    table: rows[0].target ?? '',
    references: rows.map((row) => row.targetColumn),
  }));
  const uniqueKeys = keys.filter((key) => !key.table).map(({ name, columns }) => ({ name, columns }));
  return {
    primaryKey: uniqueKeys.find((key) => key.name === 'PRIMARY')?.columns ?? [],
    uniqueKeys,
    foreignKeys: keys.filter((key) => key.table),
  };
}

export async function tableNames(run: Run): Promise<string[]> {
  const sql = 'select table_name from information_schema.tables where table_schema = database() order by table_name';
  return (await run({ sql, bindings: [] })).rows.map(([name]) => String(name));
}

function toColumn(row: ColumnRow): ColumnInfo {
  return {
    name: row.name,
    sqlType: Number(row.isJson) ? 'json' : String(row.sqlType),
    type: valueType(row),
    nullable: row.nullable === 'YES',
    defaultSql: defaultSql(row),
    autoIncrement: /auto_increment/i.test(row.extra),
    generated: /(virtual|stored) generated/i.test(row.extra),
  };
}

const INTEGER_BITS: Record<string, number> = { tinyint: 8, smallint: 16, year: 16, mediumint: 24, int: 32, bigint: 64 };

const KINDS: [RegExp, ValueKind][] = [
  [/^(float|double)$/, 'float'],
  [/^(datetime|timestamp)$/, 'timestamp'],
  [/^date$/, 'date'],
  [/^time$/, 'time'],
  [/^json$/, 'json'],
  [/^uuid$/, 'uuid'],
  [/(blob|binary)$/, 'binary'],
];

function valueType(row: ColumnRow): ValueType {
  const [dataType, sqlType] = [String(row.dataType), String(row.sqlType)];
  if (Number(row.isJson)) return { kind: 'json' };
  if (/^(tinyint|bit)\(1\)/.test(sqlType)) return { kind: 'boolean' };
  const bits = INTEGER_BITS[dataType];
  if (bits) return { kind: bits === 64 ? 'bigint' : 'integer', range: integerRange(bits, /unsigned/.test(sqlType)) };
  if (dataType === 'decimal') return { kind: 'decimal', precision: Number(row.digits), scale: Number(row.scale) };
  const plane = /^utf8(mb3)?_/.test(row.collationName ?? '') && { isBasicPlane: true };
  const text = { kind: 'text', ...collated(row.collationName), ...plane } as const;
  if (dataType.endsWith('char')) return { ...text, maxLength: Number(row.maxLength) };
  if (/^(enum|set)$|text$/.test(dataType)) return text;
  return { kind: KINDS.find(([pattern]) => pattern.test(dataType))?.[1] ?? 'other' };
}

/** What a collation's name says of the text in it. */
export function collated(collation: string | null): { ignoresCase: boolean | undefined; charset?: string } {
  const charset = /^(?!utf8)[a-z\d]+/.exec(collation ?? '')?.[0];
  return { ignoresCase: collation?.endsWith('_ci'), ...(charset && { charset }) };
}
