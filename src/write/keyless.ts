// Related records that were loaded without a key: partly selected ones, or those of a view or a table that has none.
import { isList } from 'immutable';
import { UsageError } from '../errors';
import { keyColumns } from '../query/source';
import { isChange } from '../record/changes';
import { isCollection } from '../record/plain';
import { originOf, type Row } from '../record/row-map';
import type { Relation } from '../relations/relation';
import { isToMany, type RelationSpec } from '../relations/spec';
import type { Draft } from './draft';
import { mayHoldRecords } from './undeclared';
import type { Writable } from './writable';
import type { Write } from './write';

/** Such records cannot be written. While they are as they were loaded, they do not keep their owner from being saved. */
export async function passOverKeyless(write: Write, spec: RelationSpec, drafts: Draft[]): Promise<void> {
  const owners = drafts.filter((draft) => draft.loaded(spec)?.length);
  if (owners.length === 0) return;
  const variants = await write.relations(owners[0].model, spec);
  for (const owner of owners) {
    const [first] = owner.loaded(spec) as unknown[];
    const relation = variants.find((each) => lacksKey(each, first));
    if (!relation) continue;
    const value = owner.pending.get(spec);
    if (value === owner.source?.get(spec.name) && isAsLoaded(value)) {
      owner.pending.delete(spec);
      if (!hasMoved(relation, owner)) owner.saved.set(spec.name, value);
    } else if (isToMany(spec) || (spec.kind === 'hasOne' && value === null)) {
      throw new UsageError(
        `${owner.model.tableName}.${spec.name} was loaded without a key for its ${relation.table.name} records, so ` +
          'changes to it cannot be saved. Select their key columns, or name them in their model\'s "primaryKey".',
      );
    }
  }
}

function lacksKey({ target, table, spec }: Relation<Writable>, record: unknown): boolean {
  const row = originOf(
    originOf(record) ?? (spec.polymorphic ? undefined : target.partsOf(record).origin),
    table.identity,
  );
  const columns = keyColumns(target, table);
  return row !== undefined && (columns.length === 0 || columns.some(({ field }) => !row.has(field)));
}

/** An instance of a custom type may have been changed in place, so it never is known to be. */
function isAsLoaded(value: unknown): boolean {
  if (isList(value)) return value.every(isAsLoaded);
  if (originOf(value)) return originOf(value) === value && (value as Row).every(isAsLoaded);
  return value === null || !mayHoldRecords(value) || isCollection(value);
}

/** Whether the loaded records are no longer those that the owner's key leads to. */
function hasMoved({ spec, ownerColumns, tag }: Relation<Writable>, { source, fields, assigned }: Draft): boolean {
  const columns = tag && spec.polymorphic ? [...ownerColumns, tag.column] : ownerColumns;
  return columns.some(({ field }) => isChange(source, field, assigned.get(field) ?? fields.get(field)));
}
