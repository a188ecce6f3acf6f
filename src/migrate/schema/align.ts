// Makes a declared table look like the existing one wherever the two mean the same, so that only real changes remain.
import { constantOf, isSameSql } from '../../dialect/ddl-text';
import { familyOf, hasSameValues } from '../../dialect/ddl-types';
import type { Dialect } from '../../dialect/dialect';
import type { ColumnStructure, ForeignKeyStructure, IndexStructure, TableStructure } from '../../dialect/structure';
import { checkNameFor, usualName } from './declared-names';
import { earlierName, laterName, type Renames } from './renames';

type Named = { readonly name?: string };

export interface Alignment {
  readonly dialect: Pick<Dialect, 'id'>;
  readonly renames: Renames;
  /** The names of the indexes and constraints of all the declared tables. */
  readonly claimed: ReadonlySet<string | undefined>;
}

export function align(
  declared: TableStructure,
  existing: TableStructure,
  { dialect, renames, claimed }: Alignment,
  tried?: Tried,
): TableStructure {
  const renamed = renames.columns.get(declared.name);
  const current = withRenames(existing, renames);
  const isSame = (old: string | undefined, ...spellings: (string | undefined)[]): boolean =>
    spellings.some((sql) => isSameSql(old, sql, dialect));
  const isUsual = ({ name, columns }: IndexStructure | ForeignKeyStructure, suffix: string): boolean =>
    name === undefined || name === usualName(declared.name, columns, suffix);
  const place = ({ name }: ColumnStructure): number => {
    const found = existing.columns.findIndex((column) => column.name === earlierName(name, renamed));
    return found < 0 ? existing.columns.length : found;
  };
  const columns = declared.columns.map((column, index) =>
    alignColumn(column, tried?.columns[index] ?? column, existing.columns[place(column)], isSame),
  );
  const { primaryKey } = declared;
  const displaced = (tried?.displaced ?? []).map((sql) => ({ name: checkNameFor(declared.name, sql), sql }));
  const isFree = ({ name }: Named): boolean => name === undefined || !claimed.has(name);
  const keepsKeyName =
    current.primaryKey && isFree(current.primaryKey) && (primaryKey?.name ?? '_pkey').endsWith('_pkey');
  return {
    name: declared.name,
    unsupported: existing.unsupported,
    columns: columns.toSorted((a, b) => place(a) - place(b)),
    primaryKey: primaryKey && keepsKeyName ? { ...primaryKey, name: current.primaryKey?.name } : primaryKey,
    indexes: adopt(
      declared.indexes,
      current.indexes,
      (index, old) => isUsual(index, index.unique ? 'unique' : 'index') && isFree(old),
      (index, old, at) =>
        indexKey(index) === indexKey(old) && isSame(old.where, index.where, tried?.wheres[at] ?? index.where),
    ),
    foreignKeys: adopt(
      declared.foreignKeys,
      current.foreignKeys,
      (key, old) => isUsual(key, 'foreign') && isFree(old),
      (key, old) => foreignKeyKey(key) === foreignKeyKey(old),
    ),
    checks: adopt(
      [...declared.checks, ...displaced],
      current.checks,
      ({ name = '_check' }, old) => /_check1?$/.test(name) && isFree(old),
      ({ sql }, old, at) => isSame(old.sql, sql, tried?.checks[at] ?? sql),
      // One that lists labels is read back as its column's `values`.
    ).filter((_, at) => !tried || at >= tried.checks.length || tried.checks[at] !== undefined),
  };
}

/** A declared table as the database spells it, with its columns, indexes and checks in the same places. */
export interface Tried {
  readonly columns: readonly ColumnStructure[];
  readonly wheres: readonly (string | undefined)[];
  readonly checks: readonly (string | undefined)[];
  /** The check of an enum is read as an ordinary one, if a declared check is taken for the column's labels. */
  readonly displaced: readonly string[];
}

/** The table with the new names in its keys and indexes. Its columns and its SQL stay as they are. */
export function withRenames(table: TableStructure, renames: Renames): TableStructure {
  const later = (owner: string, names: readonly string[]): string[] =>
    names.map((name) => laterName(name, renames.columns.get(laterName(owner, renames.tables))));
  const own = <T extends { columns: readonly string[] }>(part: T): T => ({
    ...part,
    columns: later(table.name, part.columns),
  });
  return {
    ...table,
    primaryKey: table.primaryKey && own(table.primaryKey),
    indexes: table.indexes.map((index) => ({ ...own(index), descending: later(table.name, index.descending ?? []) })),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...own(key),
      table: laterName(key.table, renames.tables),
      references: later(key.table, key.references),
    })),
  };
}

function alignColumn(
  declared: ColumnStructure,
  tried: ColumnStructure,
  old: ColumnStructure | undefined,
  isSame: (old: string | undefined, ...spellings: (string | undefined)[]) => boolean,
): ColumnStructure {
  // The name of a type, such as `serial`, may also make a column count.
  const { sqlType, values, enumType, nullable, autoIncrement = declared.autoIncrement } = tried;
  const column = { ...declared, sqlType, values, enumType, nullable, autoIncrement };
  if (!old) return column;
  const isSameType = isSame(old.sqlType, sqlType) && hasSameValues({ from: old, to: column });
  const isSameDefault = isSame(old.defaultSql, declared.defaultSql, tried.defaultSql) || hasSameConstant(old, column);
  const isSameFormula = old.generated && isSame(old.generated.sql, declared.generated?.sql, tried.generated?.sql);
  return {
    ...column,
    keptSql: familyOf(old.sqlType) === familyOf(sqlType) ? old.keptSql : undefined,
    valuesCheck: values && !enumType ? old.valuesCheck : undefined,
    ...(isSameType && { sqlType: old.sqlType }),
    ...(isSameType && isSameDefault && { defaultSql: old.defaultSql }),
    ...(old.collation === tried.collation && { collation: old.collation }),
    ...(isSameFormula && { generated: { stored: declared.generated!.stored, sql: old.generated.sql } }),
  };
}

/** A default of `0` is one of `'0'`, and for a number, of `0.0` and `false` too. */
function hasSameConstant(old: ColumnStructure, column: ColumnStructure): boolean {
  const family = familyOf(column.sqlType);
  const isNumeric = ['boolean', 'integer', 'decimal', 'float'].includes(family!);
  const [a, b] = [old, column].map(({ defaultSql }) => {
    const text = constantOf(defaultSql?.replace(/^\((.*)\)$/s, '$1'))?.text;
    if (text === undefined || !isNumeric) return text;
    return text === 'true' ? '1' : text === 'false' ? '0' : text.replace(/\.0*$|(\.\d*?)0+$/, '$1');
  });
  return a !== undefined && a === b && (isNumeric || family === 'text' || family === 'json');
}

function indexKey({ columns, descending = [], unique, nullsNotDistinct = false }: IndexStructure): string {
  return JSON.stringify([columns, descending, unique, nullsNotDistinct]);
}

function foreignKeyKey({ columns, table, references, onDelete, onUpdate }: ForeignKeyStructure): string {
  return JSON.stringify([columns, table, references, onDelete, onUpdate]);
}

/**
 * Puts an existing thing in the place of each declared one that is like it. Their names may differ if the model gave
 * none, unless another declared thing needs the existing name.
 */
function adopt<T extends Named>(
  declared: readonly T[],
  existing: readonly T[],
  mayKeepName: (each: T, old: T) => boolean,
  isLike: (each: T, old: T, place: number) => boolean,
): T[] {
  const free = new Set(existing);
  return declared.map((each, place) => {
    const alike = [...free].filter((old) => isLike(each, old, place));
    const old = alike.find(({ name }) => name === each.name) ?? alike.find((other) => mayKeepName(each, other));
    if (old) free.delete(old);
    return old ?? each;
  });
}
