import type { Column } from '../connection/table';
import { NotNullViolationError } from '../errors';
import { keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { keyColumns, mustKeyColumns } from '../query/source';
import { isDeleted } from '../relations/deleted';
import type { Relation } from '../relations/relation';
import { selectRelated } from '../relations/select';
import { isToMany } from '../relations/spec';
import { chunksAmong } from './batch';
import { sameKey, type Draft } from './draft';
import {
  bondColumns,
  canBeCleared,
  childName,
  clear,
  clearedColumns,
  ownerKey,
  type Family,
  type HasFields,
} from './family';
import { andMarked, updateWhere } from './mark';
import type { Writable } from './writable';
import type { Write } from './write';

/** Takes from their owners the children that are no longer in their lists. One that is softly deleted stays. */
export async function detach(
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
  const kept = new Map(
    families.flatMap((family) => family.children.map((child) => [textOf(keyOfChild(child)), { family, child }])),
  );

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
    const family = replaced.get(current.owners[index]);
    if (family) before.push([row, family]);
  });
  if (before.length === 0) return;

  mustKeyColumns(target, table);
  const bonds = bondColumns(relation);
  const rest = primary.filter((column) => !bonds.includes(column));
  const columns = [...rest, ...bonds];
  // With the owner's key, so that a child that someone has moved since stays where it is now.
  const placeOf = ([fields, { bond }]: [HasFields, Family]): Key => [
    ...rest.map(({ field }) => fields.get(field)),
    ...bond,
  ];
  const removed = before
    .filter(([fields, { owner }]) => {
      const key = keyOf(fields, primary);
      if (!key || kept.has(textOf(key)) || (arrivals.size > 0 && arrivals.has(childName(relation, key)))) return false;
      owner.assertSure(spec);
      return true;
    })
    .map(placeOf);
  const cleared = clearedColumns(table, targetColumns, tag);
  if (!isToMany(spec) && canBeCleared(table, cleared)) {
    // Where two owners swap children, each needs the place that the other holds in a unique key.
    const moving = before.filter(([fields, family]) => {
      const next = kept.get(textOf(keyOf(fields, primary)));
      return next && next.family !== family && next.child.assigned.size > 0 && family.children.length > 0;
    });
    await clear(write, table, cleared, chunksAmong(table, columns, moving.map(placeOf)));
  }
  const refusal = (fields: { table?: string; columns: string[] }): NotNullViolationError =>
    new NotNullViolationError(
      `A record that is taken out of ${old[0].owner.model.tableName}.${spec.name} is detached, but ` +
        `${table.name} (${fields.columns.join(', ')}) cannot be null. Destroy the record, or give it another owner.`,
      fields,
    );
  // Not every database refuses a null in a primary key.
  const inKey = cleared.map(({ name }) => name).filter((name) => table.info.primaryKey.includes(name));
  const keyed = inKey.length > 0 ? await selectAmong(write.session, target, table, columns, removed) : [];
  if (keyed.some((row) => !isDeleted(target, table, row))) throw refusal({ table: table.name, columns: inKey });
  const values = new Map<Column, unknown>(cleared.map((column) => [column, null]));
  try {
    for (const among of chunksAmong(table, columns, removed)) {
      await updateWhere(write, target, table, values, andMarked(write, target, table, false, among));
    }
  } catch (error) {
    throw error instanceof NotNullViolationError ? refusal(error) : error;
  }
}
