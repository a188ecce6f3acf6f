import { List } from 'immutable';
import { keyOf, keyText, type Key } from '../query/keys';
import { selectAmong } from '../query/read';
import type { Row } from '../record/row-map';
import type { Relation } from '../relations/resolve';
import { deleteAmong } from './delete';
import { Draft } from './draft';
import type { Graph } from './graph';
import { fillIn } from './prepare';
import { ownerKey } from './save-children';
import { store } from './store';
import type { Writable } from './writable';

/** Saves a relation that goes through a join table, for owners that are stored already. */
export async function saveLinks(
  graph: Graph,
  relation: Relation<Writable>,
  through: NonNullable<Relation<Writable>['through']>,
  owners: Draft[],
): Promise<void> {
  const { write } = graph;
  const { spec, target, targetColumns } = relation;
  const lists = owners.map((owner) => {
    const list = [...new Set(owner.related(spec).map((input) => graph.shared(relation, input, owner)))];
    owner.pending.delete(spec);
    return list;
  });
  await graph.save(target, [...new Set(lists.flat())]);

  const columns = [...through.ownerColumns, ...through.targetColumns];
  const links = (keys: Key[]): Map<string, Key> => new Map(keys.map((key) => [keyText(key, columns), key]));
  const old = owners.filter(({ exists }) => exists).map((owner) => ownerKey(relation, owner));
  const rows = await selectAmong(write.session, through.entity, through.table, through.ownerColumns, old);
  const stored = links(rows.map((row) => keyOf(row, columns)).filter((key) => key !== undefined));

  const wanted = new Map<string, Key>();
  const loaded = new Set<string>();
  const replacing = new Set<string>();
  owners.forEach((owner, index) => {
    const key = ownerKey(relation, owner);
    const linkTo = (fields: Pick<Row, 'get'>): Key => [...key, ...targetColumns.map(({ field }) => fields.get(field))];
    for (const [text, link] of links(lists[index].map((each) => linkTo(each.stored as Row)))) wanted.set(text, link);
    const before = owner.loaded(spec);
    if (!before) replacing.add(keyText(key, through.ownerColumns));
    for (const record of before ?? []) loaded.add(keyText(linkTo(target.partsOf(record).fields), columns));
    owner.saved.set(spec.name, List(lists[index].map((each) => each.result)));
  });

  const isReplaced = (link: Key): boolean =>
    replacing.has(keyText(link.slice(0, through.ownerColumns.length), through.ownerColumns));
  const removed = [...stored].filter(([text, link]) => !wanted.has(text) && (loaded.has(text) || isReplaced(link)));
  await deleteAmong(
    write,
    through.table,
    columns,
    removed.map(([, link]) => link),
  );

  // A link that was loaded and is gone now was removed by someone else, and this save did not ask for it back.
  const added = [...wanted].filter(([text]) => !stored.has(text) && !loaded.has(text));
  const drafts = added.map(([, link]) => {
    const fields = new Map(columns.map(({ field }, index) => [field, link[index]]));
    return new Draft(through.entity, through.table, undefined, undefined, true, { fields, origin: undefined });
  });
  await fillIn(write, through.table, drafts);
  await store(write, through.entity, through.table, drafts);
}
