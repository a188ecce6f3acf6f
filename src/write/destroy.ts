import type { Session } from '../connection/session';
import type { Column } from '../connection/table';
import { KleinError, UsageError } from '../errors';
import { distinctKeys, keyOf, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import { mustKeyColumns } from '../query/source';
import { selectRelated } from '../relations/select';
import type { RelationSpec } from '../relations/spec';
import { deleteAmong } from './delete';
import { deleteLinks } from './save-links';
import { rowName } from './store';
import type { Writable } from './writable';
import { Write } from './write';

/** Destroys records with their join rows and dependent children, all or nothing. */
export function destroyRecords(session: Session, model: Writable, records: unknown[]): Promise<void> {
  const { beforeDestroy, afterDestroy } = model.hooks;
  const single = !beforeDestroy && !afterDestroy && owned(model).length === 0;
  return Write.run(session, undefined, single, (write) => destroyLevel(write, model, records, undefined));
}

/** Rows that a defined relation leads to are left to its own `dependent`, even if another goes through them. */
function owned({ relations }: Writable): RelationSpec[] {
  return [...relations.values()].filter(
    ({ name, dependent, kind, through }) =>
      dependent ||
      kind === 'hasAndBelongsToMany' ||
      (kind === 'hasMany' && through && (through === name || !relations.has(through))),
  );
}

async function destroyLevel(
  write: Write,
  model: Writable,
  records: unknown[],
  owner: Writable | undefined,
): Promise<void> {
  const { session } = write;
  const table = await write.table(model.tableName);
  const primary = mustKeyColumns(model, table);
  const { beforeDestroy, afterDestroy } = model.hooks;

  const doomed: { record: unknown; key: Key }[] = [];
  for (const given of records) {
    const { fields } = model.partsOf(given);
    const key = keyOf(fields, primary);
    if (!key) {
      const names = primary.map(({ field }) => field).join(', ');
      throw new UsageError(`destroy() needs a ${table.name} record that has its key (${names}).`);
    }
    // Rows may depend on each other in a circle.
    if (write.done.has(rowName(table, primary, key))) continue;
    const record = model.instanceFrom(given);
    if (beforeDestroy && (await session.lend(() => beforeDestroy(model.withoutRelations(record)))) === false) {
      if (!owner) continue;
      throw new KleinError(
        `Nothing was destroyed: a ${owner.tableName} record has a dependent ${table.name} record, ` +
          'whose beforeDestroy hook returned false.',
        { code: 'DESTROY_CANCELLED' },
      );
    }
    if (session.transaction) write.done.add(rowName(table, primary, key));
    doomed.push({ record, key });
  }
  const keys = doomed.map(({ key }) => key);
  if (keys.length === 0) return;

  const valuesOf = async (columns: readonly Column[]): Promise<Key[]> => {
    if (columns.length === primary.length && columns.every((column, i) => column.name === primary[i].name)) return keys;
    const rows = await selectAmong(session, model, table, primary, keys);
    return distinctKeys(
      rows.map((row) => keyOf(row, columns)),
      columns,
    );
  };
  for (const spec of owned(model)) {
    const relation = await write.relation(model, spec);
    const { target, ownerColumns, targetColumns, hops, tag } = relation;
    if (relation.hasJoinTable) {
      const [join, far] = hops;
      await deleteLinks(write, join, join.to, await valuesOf(ownerColumns));
      if (far.table.identity === table.identity && !tag) {
        await deleteLinks(write, join, far.from, await valuesOf(targetColumns));
      }
    } else if (spec.dependent) {
      const unlimited = { ...relation, shape: { order: [] } };
      const { rows } = await selectRelated(session, unlimited, await valuesOf(ownerColumns));
      const children = rows.map((row) => target.present(row));
      if (children.length > 0) await destroyLevel(write, target, children, model);
    }
  }

  await deleteAmong(write, table, primary, keys);
  if (afterDestroy) for (const { record } of doomed) await session.lend(() => afterDestroy(record));
}
