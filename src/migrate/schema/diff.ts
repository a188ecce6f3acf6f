import {
  ddlOn,
  type Column,
  type ColumnChange,
  type Diff,
  type Exchange,
  type Index,
  type Shape,
  type TableChange,
} from '../../dialect/ddl';
import { mentions } from '../../dialect/ddl-text';
import { isRetyped } from '../../dialect/ddl-types';
import type { Dialect } from '../../dialect/dialect';
import type { ForeignKeyStructure } from '../../dialect/structure';
import { earlierName, laterName, type Renames } from './renames';

type On = Pick<Dialect, 'id'>;

/** A table on both sides, before its foreign keys, which depend on other tables, are compared. */
interface Pair extends Omit<TableChange, 'foreignKeys'> {
  /** The new name of each column that stays. */
  readonly staying: ReadonlyMap<string, string>;
}

/** What differs between two sets of tables. Names and SQL are compared as text: `align` has settled their spelling. */
export function diffOf(from: readonly Shape[], to: readonly Shape[], renames: Renames, dialect: On): Diff {
  const pairs = to.flatMap((table) => {
    const earlier = from.find(({ name }) => name === earlierName(table.name, renames.tables));
    return earlier ? [pairOf(earlier, table, renames, dialect)] : [];
  });
  const byOldName = new Map(pairs.map((pair) => [pair.from.name, pair]));
  const changes = pairs.map((pair) => ({ ...pair, foreignKeys: foreignKeysOf(pair, byOldName, dialect) }));
  return {
    from,
    to,
    renamed: renames.tables,
    tables: {
      dropped: from.filter(({ name }) => !byOldName.has(name)),
      added: to.filter((table) => !pairs.some((pair) => pair.to === table)),
    },
    changed: changes.filter(isChange),
  };
}

function isChange({
  renamed,
  altered,
  changesPrimaryKey,
  columns,
  indexes,
  checks,
  foreignKeys,
}: TableChange): boolean {
  const lists = [columns, indexes, checks, foreignKeys].flatMap(({ dropped, added }) => [dropped, added]);
  return changesPrimaryKey || [renamed, altered, ...lists].some(({ length }) => length > 0);
}

function pairOf(from: Shape, to: Shape, renames: Renames, dialect: On): Pair {
  const wanted = renames.columns.get(to.name) ?? [];
  const matched = from.columns.flatMap((column) => {
    const later = to.columns.find(({ name }) => name === laterName(column.name, wanted));
    return later ? [{ from: column, to: later }] : [];
  });
  const kept = withoutRemade(from, matched, dialect);
  const staying = new Map(kept.map((each) => [each.from.name, each.to.name]));
  const touched = touchedOf(from, kept);
  const dropped = from.columns.filter(({ name }) => !staying.has(name));
  const later = (names: readonly string[] = []): unknown[] => names.map((name) => staying.get(name) ?? null);
  const indexKey = ({ name, unique, isConstraint, nullsNotDistinct, where }: Index): unknown[] => [
    name,
    where,
    ...[unique, isConstraint, nullsNotDistinct].map(Boolean),
  ];
  return {
    from,
    to,
    staying,
    renamed: wanted.filter(([name]) => staying.has(name)),
    altered: kept.filter(isAltered),
    columns: {
      dropped,
      added: to.columns.filter((column) => !kept.some((each) => each.to === column)),
    },
    lost: dropped.filter(
      (column) => !column.generated || matched.some((each) => each.from === column && !each.to.generated),
    ),
    indexes: exchange(
      from.indexes,
      to.indexes,
      (index) =>
        !mentions(index.where, touched, dialect) && [indexKey(index), later(index.columns), later(index.descending)],
      (index) => [indexKey(index), index.columns, index.descending ?? []],
    ),
    checks: exchange(
      from.checks,
      to.checks,
      ({ name, sql }) => !mentions(sql, touched, dialect) && [name, sql],
      ({ name, sql }) => [name, sql],
    ),
    changesPrimaryKey:
      JSON.stringify([from.primaryKey?.name, later(from.primaryKey?.columns)]) !==
      JSON.stringify([to.primaryKey?.name, to.primaryKey?.columns ?? []]),
  };
}

function isAltered(change: ColumnChange): boolean {
  const keys = ['nullable', 'defaultSql', 'autoIncrement'] as const;
  return isRetyped(change) || keys.some((key) => change.from[key] !== change.to[key]);
}

/** The columns that an expression cannot go on using as it did. */
function touchedOf(table: Shape, kept: readonly ColumnChange[]): string[] {
  const isSteady = (column: Column): boolean =>
    kept.some((each) => each.from === column && each.to.name === column.name && !isRetyped(each));
  return table.columns.filter((column) => !isSteady(column)).map(({ name }) => name);
}

/** A generated column is changed by making it anew, and so is one that is generated from it. */
function withoutRemade(table: Shape, matched: readonly ColumnChange[], dialect: On): readonly ColumnChange[] {
  const touched = touchedOf(table, matched);
  const kept = matched.filter(({ from, to }) => {
    if (!from.generated && !to.generated) return true;
    const isSame = from.generated?.sql === to.generated?.sql && from.generated?.stored === to.generated?.stored;
    return isSame && !isAltered({ from, to }) && !mentions(from.generated?.sql, touched, dialect);
  });
  return kept.length === matched.length ? kept : withoutRemade(table, kept, dialect);
}

function foreignKeysOf(child: Pair, pairs: ReadonlyMap<string, Pair>, dialect: On): Exchange<ForeignKeyStructure> {
  const ddl = ddlOn(dialect);
  const isDisturbed = (end: 'child' | 'parent', pair: Pair, columns: readonly string[]): boolean => {
    if (pair.altered.some((change) => columns.includes(change.from.name) && ddl.isPinned(change))) return true;
    const gone = [...pair.indexes.dropped, pair.changesPrimaryKey ? pair.from.primaryKey : undefined];
    const serves = (names: readonly string[]): boolean =>
      columns.every((name) => names.slice(0, columns.length).includes(name));
    return ddl.pinsIndexes.includes(end) && gone.some((index) => index && serves(index.columns));
  };
  const later = ({ staying }: Pair, names: readonly string[]): unknown[] => names.map((name) => staying.get(name));
  return exchange(
    child.from.foreignKeys,
    child.to.foreignKeys,
    ({ name, columns, table, references, onDelete, onUpdate }) => {
      const parent = pairs.get(table);
      if (isDisturbed('child', child, columns) || (parent && isDisturbed('parent', parent, references))) return false;
      const target = parent ? [parent.to.name, later(parent, references)] : [table, references];
      return [name, later(child, columns), ...target, onDelete, onUpdate];
    },
    ({ name, columns, table, references, onDelete, onUpdate }) => [
      name,
      columns,
      table,
      references,
      onDelete,
      onUpdate,
    ],
  );
}

/** Pairs off the things whose keys are equal. One whose key is false cannot stay. */
function exchange<T>(
  from: readonly T[],
  to: readonly T[],
  oldKey: (each: T) => unknown,
  newKey: (each: T) => unknown,
): Exchange<T> {
  const added = [...to];
  const dropped = from.filter((each) => {
    const key = JSON.stringify(oldKey(each));
    const place = added.findIndex((other) => JSON.stringify(newKey(other)) === key);
    if (place >= 0) added.splice(place, 1);
    return place < 0;
  });
  return { dropped, added };
}
