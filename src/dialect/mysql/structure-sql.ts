// The statements that describe tables. Each takes a schema, or null, and gives `tableName` for choosing by.
import { nameOf } from './introspect';

export interface TableRow {
  tableName: string;
  fullName: string;
  type: string;
  engine: string;
  collationName: string;
  schemaCollation: string;
  options: string;
  comment: string;
  isMariaDb: number | string;
}

export const TABLES = `
  select table_name as tableName, ${nameOf('table_schema', 'table_name')} as fullName, table_type as type,
    engine as engine, table_collation as collationName, create_options as options, table_comment as comment,
    (select default_collation_name from information_schema.schemata where schema_name = table_schema limit 1)
      as schemaCollation,
    false /*M! or true */ as isMariaDb
  from information_schema.tables
  where table_schema = coalesce(?, database()) and table_type in ('BASE TABLE', 'SYSTEM VERSIONED')`;

export interface ColumnRow {
  tableName: string;
  position: number | string;
  name: string;
  sqlType: string;
  nullable: string;
  defaultSql: string | null;
  extra: string;
  collationName: string | null;
  expression: string | null;
  /** Only MySQL has it. */
  srid?: number | string | null;
  comment: string;
}

export const COLUMNS = `
  select table_name as tableName, ordinal_position as position, column_name as name, column_type as sqlType,
    is_nullable as nullable, column_default as defaultSql, extra as extra, collation_name as collationName,
    generation_expression as expression, column_comment as comment /*!80003 , srs_id as srid */
  from information_schema.columns where table_schema = coalesce(?, database())`;

export interface IndexRow {
  tableName: string;
  position: number | string;
  name: string;
  /** An expression has none. */
  columnName: string | null;
  repeats: number | string;
  direction: 'A' | 'D' | null;
  prefix: number | string | null;
  method: string;
  isHidden: number | string;
}

export const indexes = (isMariaDb: boolean): string => `
  select table_name as tableName, seq_in_index as position, index_name as name, column_name as columnName,
    non_unique as repeats, collation as direction, sub_part as prefix, index_type as method,
    ${isMariaDb ? "false /*M!100600 or ignored = 'YES' */" : "is_visible = 'NO'"} as isHidden
  from information_schema.statistics where table_schema = coalesce(?, database())`;

export interface KeyColumnRow {
  tableName: string;
  position: number | string;
  name: string;
  columnName: string;
  target: string;
  targetColumn: string;
}

export const KEY_COLUMNS = `
  select table_name as tableName, ordinal_position as position, constraint_name as name, column_name as columnName,
    ${nameOf('referenced_table_schema', 'referenced_table_name')} as target, referenced_column_name as targetColumn
  from information_schema.key_column_usage
  where table_schema = coalesce(?, database()) and referenced_table_name is not null`;

export interface KeyRow {
  tableName: string;
  name: string;
  onDelete: string;
  onUpdate: string;
}

export const KEYS = `
  select table_name as tableName, constraint_name as name, delete_rule as onDelete, update_rule as onUpdate
  from information_schema.referential_constraints where constraint_schema = coalesce(?, database())`;

export interface CheckRow {
  tableName: string;
  name: string;
  clause: string;
  isOfColumn: number | string;
  isEnforced: number | string;
}

const MARIADB_CHECKS = `
  select table_name as tableName, constraint_name as name, check_clause as clause,
    false /*M!100510 or level = 'Column' */ as isOfColumn, true as isEnforced
  from information_schema.check_constraints where constraint_schema = coalesce(?, database())`;

// MySQL's check_constraints does not name the table, and a check's name is unique in its schema.
const MYSQL_CHECKS = `
  select table_name as tableName, constraint_name as name, check_clause as clause, false as isOfColumn,
    enforced = 'YES' as isEnforced
  from information_schema.table_constraints
  join information_schema.check_constraints using (constraint_schema, constraint_name)
  where constraint_schema = coalesce(?, database()) and constraint_type = 'CHECK'`;

export const checks = (isMariaDb: boolean): string => (isMariaDb ? MARIADB_CHECKS : MYSQL_CHECKS);

export interface TriggerRow {
  tableName: string;
  name: string;
}

export const TRIGGERS = `
  select event_object_table as tableName, trigger_name as name from information_schema.triggers
  where event_object_schema = coalesce(?, database())`;
