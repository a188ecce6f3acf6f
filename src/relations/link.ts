import { camelize, singularize, underscore } from 'inflection';
import type { Column, Table } from '../connection/table';
import type { ForeignKeyInfo } from '../dialect/schema';
import { UsageError } from '../errors';
import { mustKeyColumns, type Source } from '../query/source';

/** `columns` of one table hold the values of `references` of another. */
export interface Link {
  readonly columns: readonly Column[];
  readonly references: readonly Column[];
}

export interface Side<S extends Source = Source> {
  readonly source: S;
  readonly table: Table;
}

export function stemOf(table: Table): string {
  return singularize(table.name.slice(table.name.indexOf('.') + 1));
}

/** The usual spellings of a column such as `teamId`. */
export function keyNames(stem: string, suffix = 'Id'): string[] {
  const snake = underscore(stem);
  const ending = `_${suffix.toLowerCase()}`;
  return [...new Set([camelize(snake, true) + suffix, snake + ending, stem + suffix, stem + ending])];
}

interface Clues {
  readonly given: readonly string[] | undefined;
  /** The parent's columns, when they are not its key. */
  readonly references?: readonly string[];
  /** What the key may be named for. */
  readonly stems: readonly string[];
  /** Columns that mean something else. */
  readonly taken?: readonly string[];
  /** A taken column will do when there is no other. */
  readonly shared?: boolean;
  readonly option?: string;
}

export function findLink(
  label: string,
  child: Table,
  parent: Side,
  { given, references, stems, taken = [], shared, option }: Clues,
): Link {
  const toLink = (key: ForeignKeyInfo): Link => ({
    columns: key.columns.map((name) => child.mustColumn(name)),
    references: key.references.map((name) => parent.table.mustColumn(name)),
  });
  const wanted = references?.map((name) => parent.table.mustColumn(name));
  const real = keysBetween(child, parent.table)
    .map(toLink)
    .filter((link) => !wanted || areSame(link.references, wanted));
  const on = (columns: readonly Column[]): Link => {
    const declared = wanted ? undefined : real.find((link) => areSame(link.columns, columns));
    const link = declared ?? { columns, references: wanted ?? mustKeyColumns(parent.source, parent.table) };
    if (link.references.length === columns.length) return link;
    throw new UsageError(
      `The relation ${label} needs as many key columns as it refers to in ${parent.table.name}: ${link.references.map(({ field }) => field).join(', ')}.`,
    );
  };
  if (given) return on(given.map((name) => child.mustColumn(name)));

  const isFree = (column: Column): boolean => !taken.some((name) => child.column(name) === column);
  const fitting = real.filter(({ columns }) => columns.some(isFree));
  if (fitting.length === 1) return fitting[0];
  const names = stems.flatMap((stem) => keyNames(stem));
  const named = names.flatMap((name) => child.column(name) ?? []);
  const column = named.find(isFree) ?? (shared ? named[0] : undefined);
  if (column) return on([column]);
  if (shared && real.length === 1) return real[0];

  const choices = real.map(({ columns }) => columns.map(({ field }) => field).join(' + '));
  const problem =
    choices.length > 1
      ? `${child.name} has several foreign keys to ${parent.table.name}: ${choices.join(', ')}`
      : `${child.name} has no foreign key to ${parent.table.name} for it, and no column ${names.slice(0, 2).join(' or ')}`;
  throw new UsageError(
    `The key of the relation ${label} is not clear: ${problem}. Name it in "${option ?? 'foreignKey'}".`,
    {
      code: 'UNKNOWN_COLUMN',
    },
  );
}

/** Whether `child` has a key that could be a link to `parent`. */
export function pointsAt(child: Table, parent: Table, stems: readonly string[]): boolean {
  return (
    keysBetween(child, parent).length > 0 || stems.some((stem) => keyNames(stem).some((name) => child.column(name)))
  );
}

function keysBetween(child: Table, parent: Table): ForeignKeyInfo[] {
  return child.info.foreignKeys.filter((key) => key.table === parent.info.name);
}

function areSame(a: readonly Column[], b: readonly Column[]): boolean {
  return a.length === b.length && a.every((column) => b.includes(column));
}
