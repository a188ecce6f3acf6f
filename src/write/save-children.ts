import type { Column, Table } from '../connection/table';
import { NotNullViolationError, UsageError } from '../errors';
import { keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { keyColumns, mustKeyColumns } from '../query/source';
import { isChange } from '../record/changes';
import { isSequence } from '../record/plain';
import type { Row } from '../record/row-map';
import type { Relation } from '../relations/relation';
import { fixedValues } from '../relations/scope';
import { ownList } from '../relations/seen';
import { selectRelated } from '../relations/select';
import { isToMany } from '../relations/spec';
import { sameKey, type Draft } from './draft';
import type { Graph } from './graph';
import { updateAmong } from './update';
import { stampColumn, type Writable } from './writable';
import type { Write } from './write';

type HasFields = Pick<Row, 'get'>;

interface Family {
  readonly owner: Draft;
  /** The values of `bondColumns` that make a child this owner's. */
  readonly bond: Key;
  readonly children: Draft[];
}

/**
 * Saves a hasMany or hasOne relation of owners that are stored already.
 *
 * @param arrivals From `arrivalsIn`.
 */
export async function saveChildren(
  graph: Graph,
  relation: Relation<Writable>,
  owners: Draft[],
  arrivals: ReadonlySet<string>,
): Promise<void> {
  const { spec, target, tag } = relation;
  const families = owners.map((owner): Family => {
    const children = owner.related(spec).map((input) => graph.owned(relation, input, owner));
    return { owner, bond: [...ownerKey(relation, owner), ...(tag ? [tag.value] : [])], children };
  });
  for (const family of families) adopt(relation, family);

  // First, so that a unique foreign key is free for the child that replaces another.
  await detach(graph.write, relation, families, arrivals);
  for (const owner of owners) owner.pending.delete(spec);
  await graph.save(
    target,
    families.flatMap(({ children }) => children),
  );

  const columns = bondColumns(relation);
  for (const { owner, bond, children } of families) {
    const stayed = children.filter(({ stored }) => sameKey(keyOf(stored as Row, columns), bond, columns));
    const records = stayed.map((child) => child.result);
    owner.saved.set(spec.name, isToMany(spec) ? ownList(records) : (records[0] ?? null));
  }
}

export function ownerKey({ spec, ownerColumns }: Relation<Writable>, owner: Draft): Key {
  const key = keyOf(owner.stored as Row, ownerColumns);
  if (key) return key;
  const names = ownerColumns.map(({ field }) => field).join(', ');
  throw new UsageError(`${owner.model.tableName}.${spec.name} cannot be saved while its key (${names}) is null.`);
}

/** The children that have been put in one of several lists over the same foreign key. No other list may detach them. */
export function arrivalsIn(relations: readonly Relation<Writable>[], owners: readonly Draft[]): Set<string> {
  const arrivals = new Set<string>();
  for (const relation of relations) {
    const { spec, target, table } = relation;
    if (!relations.some((other) => other !== relation && bondName(other) === bondName(relation))) continue;
    const primary = keyColumns(target, table);
    const nameOf = (record: unknown): string => childName(relation, keyOf(target.partsOf(record).fields, primary));
    for (const owner of owners.filter(({ pending }) => isSequence(pending.get(spec)) === isToMany(spec))) {
      const loaded = new Set(owner.loaded(spec)?.map(nameOf));
      for (const name of owner.related(spec).map(nameOf)) if (!loaded.has(name)) arrivals.add(name);
    }
  }
  return arrivals;
}

/** The columns of a foreign key that are set to null to break it. One of several may be needed for something else. */
export function clearedColumns({ info }: Table, columns: readonly Column[], tag: Relation['tag']): Column[] {
  const nullable = columns.filter((column) => column.nullable && !info.primaryKey.includes(column.name));
  const own = nullable.filter(({ name }) => info.foreignKeys.filter((key) => key.columns.includes(name)).length <= 1);
  const cleared = [own, nullable].find((list) => list.length > 0) ?? columns;
  return [...cleared, ...(tag?.column.nullable ? [tag.column] : [])];
}

function bondColumns({ targetColumns, tag }: Relation): readonly Column[] {
  return tag ? [...targetColumns, tag.column] : targetColumns;
}

function bondName({ table, targetColumns }: Relation): string {
  return `${table.identity}\0${targetColumns.map(({ name }) => name).join()}`;
}

function childName(relation: Relation, key: Key | undefined): string {
  return `${bondName(relation)}\0${key && keyText(key, keyColumns(relation.target, relation.table))}`;
}

/** A child that was loaded with this owner is left alone, so that a key or a parent that was set on it wins. */
function adopt(relation: Relation<Writable>, { owner, bond, children }: Family): void {
  const { spec, target, table, hops } = relation;
  const columns = bondColumns(relation);
  const primary = keyColumns(target, table);
  const textOf = (fields: HasFields): string => keyText(keyOf(fields, primary) ?? [], primary);
  const loaded = new Set(owner.loaded(spec)?.map((record) => textOf(target.partsOf(record).fields)));
  const fixed = fixedValues(hops[0]);
  for (const { origin, fields, assigned } of children) {
    const wasOwn = (row: Row): boolean =>
      columns.some(({ field }) => !row.has(field)) || sameKey(keyOf(row, columns), bond, columns);
    if (origin && loaded.has(textOf(origin)) && wasOwn(origin)) continue;
    for (const [{ field }, value] of fixed) if (!isChange(origin, field, fields.get(field))) fields.set(field, value);
    columns.forEach(({ field }, index) => assigned.set(field, bond[index]));
  }
}

async function detach(
  write: Write,
  relation: Relation<Writable>,
  families: Family[],
  arrivals: ReadonlySet<string>,
): Promise<void> {
  const { spec, target, table, targetColumns, tag } = relation;
  const old = families.filter(({ owner }) => owner.exists);
  if (old.length === 0) return;
  const primary = keyColumns(target, table);
  const textOf = (key: Key | undefined): string | undefined => key && keyText(key, primary);
  const keyOfChild = ({ origin, assigned, fields }: Draft): Key | undefined =>
    keyOf(origin ?? { get: (field) => assigned.get(field) ?? fields.get(field) }, primary);
  const kept = new Set(families.flatMap(({ children }) => children.map((child) => textOf(keyOfChild(child)))));

  const before: [HasFields, Family][] = [];
  const replaced = new Map<string, Family>();
  for (const family of old) {
    const { owner, children } = family;
    const seen = owner.seen(spec)?.map((record) => target.partsOf(record).fields);
    const isAnother = (child: Draft): boolean =>
      !sameKey(keyOfChild(child), seen?.[0] && keyOf(seen[0], primary), primary);
    const mustBeOnly = !isToMany(spec) && !spec.scope && children.some(isAnother);
    if (!seen || mustBeOnly) replaced.set(keyText(ownerKey(relation, owner), targetColumns), family);
    else for (const fields of seen) before.push([fields, family]);
  }
  const keys = [...replaced.values()].map(({ owner }) => ownerKey(relation, owner));
  const current = await selectRelated(write.session, relation, keys);
  current.rows.forEach((row, index) => {
    const family = replaced.get(keyText(current.keys[index], targetColumns));
    if (family) before.push([row, family]);
  });
  if (before.length === 0) return;

  mustKeyColumns(target, table);
  const bonds = bondColumns(relation);
  const rest = primary.filter((column) => !bonds.includes(column));
  const removed = before.flatMap(([fields, { owner, bond }]) => {
    const key = keyOf(fields, primary);
    if (!key || kept.has(textOf(key)) || (arrivals.size > 0 && arrivals.has(childName(relation, key)))) return [];
    owner.assertSure(spec);
    // With the owner's key, so that a child that someone has moved since stays where it is now.
    return [[...rest.map(({ field }) => fields.get(field)), ...bond]];
  });
  const cleared = clearedColumns(table, targetColumns, tag);
  const refusal = (fields: { table?: string; columns: string[] }): NotNullViolationError =>
    new NotNullViolationError(
      `A record that is taken out of ${old[0].owner.model.tableName}.${spec.name} is detached, but ` +
        `${table.name} (${fields.columns.join(', ')}) cannot be null. Destroy the record, or give it another owner.`,
      fields,
    );
  // Not every database refuses a null in a primary key.
  const inKey = cleared.map(({ name }) => name).filter((name) => table.info.primaryKey.includes(name));
  if (inKey.length > 0 && (await selectAmong(write.session, target, table, [...rest, ...bonds], removed)).length > 0) {
    throw refusal({ table: table.name, columns: inKey });
  }
  const values = new Map<Column, unknown>(cleared.map((column) => [column, null]));
  const updatedAt = write.instant && stampColumn(target, table, 'updatedAt');
  if (updatedAt) values.set(updatedAt, write.instant);
  await updateAmong(write, table, values, [...rest, ...bonds], removed).catch((error: unknown) => {
    throw error instanceof NotNullViolationError ? refusal(error) : error;
  });
}
