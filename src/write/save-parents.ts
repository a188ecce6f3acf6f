import { keyOf } from '../query/keys';
import { isChange } from '../record/changes';
import type { Relation } from '../relations/resolve';
import { sameKey, type Draft } from './draft';
import { cycleError, type Graph } from './graph';
import type { Writable } from './writable';

/** Saves the records that `drafts` belong to, and gives the drafts their foreign keys. */
export async function saveParents(
  graph: Graph,
  relation: Relation<Writable>,
  drafts: Draft[],
  depth: number,
): Promise<void> {
  const { spec, target, ownerColumns, targetColumns } = relation;
  if (depth > graph.size) throw cycleError(drafts[0], spec);

  const parents = drafts.map((draft) => {
    const [input] = draft.related(spec);
    const [loaded] = draft.loaded(spec) ?? [];
    const parent = input === undefined ? undefined : graph.shared(relation, input, draft);
    const loadedKey = loaded === undefined ? undefined : keyOf(target.partsOf(loaded).fields, targetColumns);
    const sameParent = parent
      ? sameKey(keyOf(parent.fields, targetColumns), loadedKey, targetColumns)
      : loaded === undefined;
    const untouched = draft.loaded(spec) !== undefined && sameParent;
    const keyChanged = ownerColumns.some(({ field }) => isChange(draft.source, field, draft.fields.get(field)));
    return { parent, untouched, keyWins: untouched && keyChanged, unedited: input === loaded };
  });

  const toSave = parents.flatMap(({ parent, keyWins, unedited }) => (parent && !(keyWins && unedited) ? [parent] : []));
  await graph.save(target, [...new Set(toSave)], depth + 1);

  drafts.forEach((draft, index) => {
    const { parent, untouched, keyWins } = parents[index];
    if (!draft.pending.delete(spec) || keyWins) return;
    const key = parent?.stored && keyOf(parent.stored, targetColumns);
    const overruled = ownerColumns.some(
      (column, i) =>
        draft.assigned.has(column.field) && !sameKey([draft.assigned.get(column.field)], key && [key[i]], [column]),
    );
    if (overruled) return;
    if (!untouched || !draft.origin) ownerColumns.forEach(({ field }, i) => draft.fields.set(field, key?.[i] ?? null));
    draft.saved.set(spec.name, parent ? parent.result : null);
  });
}
