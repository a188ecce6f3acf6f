import { UsageError } from '../errors';
import { keyOf, keyText } from '../query/keys';
import { mustKeyColumns } from '../query/source';
import type { Row } from '../record/row-map';
import type { Relation } from '../relations/relation';
import { ownList } from '../relations/seen';
import { selectRelated } from '../relations/select';
import { isToMany } from '../relations/spec';
import type { Draft } from './draft';
import type { Graph } from './graph';
import type { Writable } from './writable';

/** Saves the records of a `through` relation that has no join table, and so no row to add or delete for each. */
export async function saveDistant(graph: Graph, relation: Relation<Writable>, given: Draft[]): Promise<void> {
  const { spec, target, table, hops, ownerColumns } = relation;
  const primary = mustKeyColumns(target, table);
  const textOf = (fields: Pick<Row, 'get'>): string => keyText(keyOf(fields, primary) ?? [], primary);
  const textsOf = (records: unknown[]): Set<string> =>
    new Set(records.map((each) => textOf(target.partsOf(each).fields)));
  const keyOfOwner = ({ stored }: Draft): unknown[] => [...(keyOf(stored as Row, ownerColumns) ?? [])];

  // A copy of a record has none of the rows in between.
  const isCopied = ({ exists, source, pending }: Draft): boolean =>
    !exists && source?.get(spec.name) === pending.get(spec);
  const owners = given.filter((owner) => !isCopied(owner));
  const unsure = owners.filter((owner) => !owner.seen(spec)).map(keyOfOwner);
  const related = await selectRelated(
    graph.write.session,
    relation,
    unsure.filter((key) => key.length > 0),
  );
  const current = new Map<string, Set<string>>();
  related.rows.forEach((row, index) => {
    const text = related.owners[index];
    current.set(text, (current.get(text) ?? new Set<string>()).add(textOf(row)));
  });

  const lists = owners.map((owner) => {
    const seen = owner.seen(spec);
    const before = seen ? textsOf(seen) : (current.get(keyText(keyOfOwner(owner), hops[0].to)) ?? new Set());
    const after = textsOf(owner.related(spec));
    if (after.size !== before.size || [...after].some((text) => !before.has(text))) {
      throw new UsageError(
        `Records cannot be put in or taken out of ${owner.model.tableName}.${spec.name}, because it goes through ` +
          `${hops[0].table.name}, which is not a join table for it. Change the relations along the way instead.`,
      );
    }
    return owner.related(spec).map((input) => graph.shared(relation, input, owner));
  });
  for (const owner of given) owner.pending.delete(spec);
  await graph.save(target, [...new Set(lists.flat())]);
  owners.forEach((owner, index) => {
    const records = lists[index].map((each) => each.result);
    owner.saved.set(spec.name, isToMany(spec) ? ownList(records) : (records[0] ?? null));
  });
}
