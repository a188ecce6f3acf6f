import { camelize, pluralize, singularize, underscore } from 'inflection';
import type { Session } from '../connection/session';
import type { Column, Table } from '../connection/table';
import type { ForeignKeyInfo } from '../dialect/schema';
import { UsageError } from '../errors';
import { mustKeyColumns, type Source } from '../query/source';
import type { Entity } from './entity';
import type { RelationSpec } from './spec';

/** `columns` of one table hold the values of `references` of another. */
export interface Link {
  readonly columns: readonly Column[];
  readonly references: readonly Column[];
}

/** A relation, with its tables and keys as the database has them. */
export interface Relation<E extends Entity = Entity> {
  readonly spec: RelationSpec;
  readonly target: E;
  readonly table: Table;
  /** These hold the values of `targetColumns`, or with a join table those of its `ownerColumns`. */
  readonly ownerColumns: readonly Column[];
  readonly targetColumns: readonly Column[];
  readonly through?: {
    readonly entity: E;
    readonly table: Table;
    readonly ownerColumns: readonly Column[];
    readonly targetColumns: readonly Column[];
  };
}

interface Side {
  readonly source: Source;
  readonly table: Table;
}

export async function resolve<E extends Entity>(session: Session, owner: E, spec: RelationSpec): Promise<Relation<E>> {
  const own = { source: owner, table: await session.table(owner.tableName) };
  const label = `${owner.tableName}.${spec.name}`;
  if (own.table.column(spec.name)) {
    throw new UsageError(`The relation ${label} has the name of a column, which it would hide. Rename the relation.`);
  }
  const table = await firstTable(session, spec, 'table', targetNames(spec));
  const target = owner.sibling(table.name);
  const other = { source: target, table };
  const base = { spec, target, table };

  if (spec.kind === 'belongsTo') {
    const rivals = [...owner.relations.values()].filter((each) => each.kind === 'belongsTo' && each !== spec);
    const taken = rivals.flatMap((each) => each.foreignKey ?? keyNames(each.name));
    const link = findLink(label, own.table, other, {
      given: spec.foreignKey,
      stems: [spec.name, spec.noun],
      taken,
      shared: true,
    });
    return { ...base, ownerColumns: link.columns, targetColumns: link.references };
  }
  if (spec.kind !== 'hasAndBelongsToMany') {
    const link = findLink(label, table, own, { given: spec.foreignKey, stems: [stemOf(own.table)] });
    return { ...base, ownerColumns: link.references, targetColumns: link.columns };
  }
  const sorted = [own.table.name, table.name].sort();
  const joinNames = spec.through ? [spec.through] : [sorted.join('_'), sorted.join('')];
  const join = await firstTable(session, spec, 'through', joinNames);
  const near = findLink(label, join, own, {
    option: 'primaryKey',
    given: spec.primaryKey,
    stems: [stemOf(own.table)],
    taken: spec.foreignKey,
  });
  const far = findLink(label, join, other, {
    given: spec.foreignKey,
    stems: [stemOf(table), singularize(spec.name)],
    taken: near.columns.map(({ field }) => field),
  });
  const through = {
    entity: owner.sibling(join.name),
    table: join,
    ownerColumns: near.columns,
    targetColumns: far.columns,
  };
  return { ...base, ownerColumns: near.references, targetColumns: far.references, through };
}

/** The tables that a relation may mean, the likeliest first. */
export function targetNames({ table, noun }: RelationSpec): string[] {
  return table ? [table] : [...new Set([pluralize(noun), noun, pluralize(underscore(noun))])];
}

const found = new WeakMap<RelationSpec, { table?: string; through?: string }>();

/** The table that a relation turned out to mean, if it has been used. */
export function foundTarget(spec: RelationSpec): string | undefined {
  return found.get(spec)?.table;
}

async function firstTable(
  session: Session,
  spec: RelationSpec,
  role: 'table' | 'through',
  names: string[],
): Promise<Table> {
  const known = found.get(spec)?.[role];
  for (const name of known && session.database.catalog.cached(known) ? [known] : names) {
    const table = await session.findTable(name);
    if (!table) continue;
    if (name !== known) found.set(spec, { ...found.get(spec), [role]: name });
    return table;
  }
  const { message } = await session.missingTable(names[0]);
  throw new UsageError(`${message} The relation "${spec.name}" needs it; its "${role}" option can name another.`);
}

function stemOf(table: Table): string {
  return singularize(table.name.slice(table.name.indexOf('.') + 1));
}

function keyNames(stem: string): string[] {
  const snake = underscore(stem);
  return [...new Set([`${camelize(snake, true)}Id`, `${snake}_id`, `${stem}Id`, `${stem}_id`])];
}

interface Clues {
  readonly given: readonly string[] | undefined;
  /** What the key may be named for. */
  readonly stems: readonly string[];
  /** Columns that mean something else. */
  readonly taken?: readonly string[];
  /** A taken column will do when there is no other. */
  readonly shared?: boolean;
  readonly option?: string;
}

function findLink(
  label: string,
  child: Table,
  parent: Side,
  { given, stems, taken = [], shared, option }: Clues,
): Link {
  const toLink = (key: ForeignKeyInfo): Link => ({
    columns: key.columns.map((name) => child.mustColumn(name)),
    references: key.references.map((name) => parent.table.mustColumn(name)),
  });
  const real = child.info.foreignKeys.filter((key) => key.table === parent.table.info.name).map(toLink);
  const on = (columns: readonly Column[]): Link => {
    const same = (link: Link): boolean =>
      link.columns.length === columns.length && link.columns.every((column) => columns.includes(column));
    const link = real.find(same) ?? { columns, references: mustKeyColumns(parent.source, parent.table) };
    if (link.references.length === columns.length) return link;
    throw new UsageError(`The relation ${label} needs as many key columns as the key of ${parent.table.name} has.`);
  };
  if (given) return on(given.map((name) => child.mustColumn(name)));

  const isFree = (column: Column): boolean => !taken.some((name) => child.column(name) === column);
  const fitting = real.filter(({ columns }) => columns.some(isFree));
  if (fitting.length === 1) return fitting[0];
  const names = stems.flatMap(keyNames);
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
