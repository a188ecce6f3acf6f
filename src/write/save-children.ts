import { List } from 'immutable';
import type { Column } from '../connection/table';
import { NotNullViolationError, UsageError } from '../errors';
import { keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { keyColumns, mustKeyColumns } from '../query/source';
import type { Row } from '../record/row-map';
import type { Relation } from '../relations/resolve';
import { isToMany } from '../relations/spec';
import { sameKey, type Draft } from './draft';
import type { Graph } from './graph';
import { updateAmong } from './update';
import { stampColumn, type Writable } from './writable';
import type { Write } from './write';

interface Family {
  readonly owner: Draft;
  readonly key: Key;
  readonly children: Draft[];
}

/** Saves a hasMany or hasOne relation of owners that are stored already. */
export async function saveChildren(graph: Graph, relation: Relation<Writable>, owners: Draft[]): Promise<void> {
  const { spec, target, targetColumns } = relation;
  const families = owners.map((owner): Family => {
    const children = owner.related(spec).map((input) => graph.owned(relation, input, owner));
    owner.pending.delete(spec);
    return { owner, key: ownerKey(relation, owner), children };
  });
  for (const family of families) adopt(relation, family);

  // First, so that a unique foreign key is free for the child that replaces another.
  await detach(graph.write, relation, families);
  await graph.save(
    target,
    families.flatMap(({ children }) => children),
  );

  for (const { owner, key, children } of families) {
    const stayed = children.filter(({ stored }) => sameKey(keyOf(stored as Row, targetColumns), key, targetColumns));
    const records = stayed.map((child) => child.result);
    owner.saved.set(spec.name, isToMany(spec) ? List(records) : (records[0] ?? null));
  }
}

export function ownerKey({ spec, ownerColumns }: Relation<Writable>, owner: Draft): Key {
  const key = keyOf(owner.stored as Row, ownerColumns);
  if (key) return key;
  const names = ownerColumns.map(({ field }) => field).join(', ');
  throw new UsageError(`${owner.model.tableName}.${spec.name} cannot be saved while its key (${names}) is null.`);
}

/** A child that was loaded with this owner is left alone, so that a key or a parent that was set on it wins. */
function adopt({ spec, target, table, targetColumns }: Relation<Writable>, { owner, key, children }: Family): void {
  const primary = keyColumns(target, table);
  const textOf = (fields: Pick<Row, 'get'>): string => keyText(keyOf(fields, primary) ?? [], primary);
  const loaded = new Set(owner.loaded(spec)?.map((record) => textOf(target.partsOf(record).fields)));
  for (const { origin, assigned } of children) {
    if (origin && loaded.has(textOf(origin)) && sameKey(keyOf(origin, targetColumns), key, targetColumns)) continue;
    targetColumns.forEach(({ field }, index) => assigned.set(field, key[index]));
  }
}

async function detach(write: Write, relation: Relation<Writable>, families: Family[]): Promise<void> {
  const { spec, target, table, targetColumns } = relation;
  const old = families.filter(({ owner }) => owner.exists);
  if (old.length === 0) return;
  const primary = keyColumns(target, table);
  const textOf = (key: Key | undefined): string | undefined => key && keyText(key, primary);
  const keyOfChild = ({ origin, assigned, fields }: Draft): Key | undefined =>
    keyOf(origin ?? { get: (field) => assigned.get(field) ?? fields.get(field) }, primary);
  const kept = new Set(families.flatMap(({ children }) => children.map((child) => textOf(keyOfChild(child)))));

  const before: Pick<Row, 'get'>[] = [];
  const replaced: Key[] = [];
  for (const { owner, key, children } of old) {
    const loaded = owner.loaded(spec)?.map((record) => target.partsOf(record).fields);
    const isAnother = (child: Draft): boolean =>
      !sameKey(keyOfChild(child), loaded?.[0] && keyOf(loaded[0], primary), primary);
    if (!loaded || (!isToMany(spec) && children.some(isAnother))) replaced.push(key);
    // With the owner's key, so that a child that someone has moved since stays where it is now.
    else
      for (const fields of loaded)
        before.push(new Map([...fields, ...targetColumns.map(({ field }, i) => [field, key[i]] as const)]));
  }
  const rows = [...before, ...(await selectAmong(write.session, target, table, targetColumns, replaced))];
  if (rows.length === 0) return;

  const columns = [...new Set([...mustKeyColumns(target, table), ...targetColumns])];
  const removed = rows
    .filter((row) => !kept.has(textOf(keyOf(row, primary))))
    .flatMap((row) => [keyOf(row, columns) ?? []]);
  const values = new Map<Column, unknown>(targetColumns.map((column) => [column, null]));
  const updatedAt = write.instant && stampColumn(target, table, 'updatedAt');
  if (updatedAt) values.set(updatedAt, write.instant);
  const keys = removed.filter((key) => key.length > 0);
  await updateAmong(write, table, values, columns, keys).catch((error: unknown) => {
    if (!(error instanceof NotNullViolationError)) throw error;
    throw new NotNullViolationError(
      `A record that is taken out of ${old[0].owner.model.tableName}.${spec.name} is detached, but ` +
        `${table.name} (${error.columns.join(', ')}) cannot be null. Destroy the record, or give it another owner.`,
      error,
    );
  });
}
