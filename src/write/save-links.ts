import type { Column } from '../connection/table';
import { distinctKeys, keyOf, keyText, type Key } from '../query/keys';
import { keyColumns } from '../query/source';
import { selectAmong } from '../query/read';
import { FieldMap } from '../record/field-map';
import type { Row } from '../record/row-map';
import { isDeleted } from '../relations/deleted';
import { hopCondition, isUnique } from '../relations/plan';
import { relationAlong, type Hop, type Relation } from '../relations/relation';
import { fixedValues } from '../relations/scope';
import { ownList } from '../relations/seen';
import { selectRelated } from '../relations/select';
import { chunksAmong, lockRows } from './batch';
import { deleteWhere } from './delete';
import { Draft } from './draft';
import { ownerKey } from './family';
import type { Graph } from './graph';
import { setMark } from './mark';
import { fillIn } from './prepare';
import { store } from './store';
import type { Writable } from './writable';
import type { Write } from './write';

/** Saves a relation that goes through a join table, for owners that are stored already. Gives those it relinked. */
export async function saveLinks(graph: Graph, relation: Relation<Writable>, owners: Draft[]): Promise<Draft[]> {
  const { write } = graph;
  const { spec, target, targetColumns } = relation;
  const [join, far] = relation.hops;
  const lists = owners.map((owner) => [
    ...new Set(owner.related(spec).map((input) => graph.shared(relation, input, owner))),
  ]);
  const seen = owners.map((owner) => owner.seen(spec));
  for (const owner of owners) owner.pending.delete(spec);
  const members = [...new Set(lists.flat())];
  giveScopeToNew(far, members);
  await graph.save(target, members);

  const columns = [...join.to, ...far.from];
  const linkOf = (key: Key, fields: Pick<Row, 'get'>): Key => [
    ...key,
    ...targetColumns.map(({ field }) => fields.get(field)),
  ];
  const textOf = (link: Key): string => keyText(link, columns);
  const keys = owners.map((owner) => ownerKey(relation, owner));
  const joinRows = relationAlong(spec, [join], { shape: { order: [] } });
  const old = keys.filter((_, index) => owners[index].exists);
  const { rows } = await selectRelated(write.session, joinRows, old);
  const stored = new Map(rows.flatMap((row) => [keyOf(row, columns) ?? []]).map((link) => [textOf(link), link]));

  const wanted = new Map<string, [Key, Draft]>();
  const loaded = new Set<string>();
  const removable = new Map<string, Draft>();
  const replacing = new Map<string, Draft>();
  owners.forEach((owner, index) => {
    const texts = (records: unknown[] = []): string[] =>
      records.map((record) => textOf(linkOf(keys[index], target.partsOf(record).fields)));
    for (const link of lists[index].map((each) => linkOf(keys[index], each.stored as Row))) {
      wanted.set(textOf(link), [link, owner]);
    }
    for (const text of texts(owner.loaded(spec))) loaded.add(text);
    for (const text of texts(seen[index])) removable.set(text, owner);
    if (!seen[index] && owner.exists) replacing.set(keyText(keys[index], join.to), owner);
    owner.saved.set(spec.name, ownList(lists[index].map((each) => each.result)));
  });
  const replaced = [...replacing.values()].map((owner) => ownerKey(relation, owner));
  const replace = (link: Key): void => {
    const owner = replacing.get(keyText(link.slice(0, join.to.length), join.to));
    if (owner) removable.set(textOf(link), owner);
  };
  if (spec.scope || far.where.length > 0) {
    const current = await selectRelated(write.session, relation, replaced);
    current.keys().forEach((key, index) => replace(linkOf(key, current.rows[index])));
  } else stored.forEach(replace);

  const unwanted = [...removable].filter(([text]) => stored.has(text) && !wanted.has(text));
  const farKey = (text: string): Key => (stored.get(text) as Key).slice(join.to.length);
  const deleted = await deletedAmong(
    write,
    relation,
    unwanted.map(([text]) => farKey(text)),
  );
  const removed = unwanted.filter(([text]) => !deleted.has(keyText(farKey(text), targetColumns)));
  for (const [, owner] of removed) owner.assertSure(spec);
  await unlink(
    write,
    join,
    columns,
    removed.map(([text]) => stored.get(text) as Key),
  );

  // A link that was loaded and is gone now was removed by someone else, and this save did not ask for it back.
  const added = [...wanted].filter(([text]) => !stored.has(text) && !loaded.has(text)).map(([, each]) => each);
  const fixed = [...fixedValues(join)].map(([{ field }, value]) => [field, value] as const);
  const revived = await revive(
    write,
    join,
    columns,
    added.map(([link]) => link),
  );
  const drafts = added
    .filter(([link]) => !revived.has(textOf(link)))
    .map(([link]) => {
      const fields = FieldMap.from([...fixed, ...columns.map(({ field }, index) => [field, link[index]] as const)]);
      return new Draft(join.entity, join.table, undefined, undefined, true, { fields, origin: undefined });
    });
  await fillIn(write, join.table, drafts);
  await store(write, join.entity, join.table, drafts);
  return [...removed, ...added].map(([, owner]) => owner);
}

/** The targets that are softly deleted. Their links stay, for when they are restored. */
async function deletedAmong(
  { session }: Write,
  { target, table, targetColumns }: Relation,
  keys: Key[],
): Promise<Set<string>> {
  if (!target.softDelete) return new Set();
  const rows = await selectAmong(session, target, table, targetColumns, distinctKeys(keys, targetColumns));
  return textsOf(
    rows.filter((row) => isDeleted(target, table, row)),
    targetColumns,
  );
}

async function unlink(write: Write, join: Hop<Writable>, columns: readonly Column[], links: Key[]): Promise<void> {
  const { entity, table } = join;
  for (const among of chunksAmong(table, columns, links)) {
    const where = await hopCondition(write.session, join, among);
    await (entity.softDelete ? setMark(write, entity, table, true, where) : deleteWhere(write, table, where));
  }
}

/** Restores the softly deleted join rows beside which a unique key allows no new one, and says which there were. */
async function revive(
  write: Write,
  join: Hop<Writable>,
  columns: readonly Column[],
  links: Key[],
): Promise<Set<string>> {
  const { entity, table } = join;
  if (!entity.softDelete || !isUnique(join, [...columns, ...fixedValues(join).keys()])) return new Set();
  const found: Row[][] = [];
  for (const among of chunksAmong(table, columns, links)) {
    const where = await hopCondition(write.session, { ...join, deleted: 'only' }, among);
    const rows = await lockRows(write, entity, table, [where]);
    if (rows.length > 0) await setMark(write, entity, table, false, where);
    found.push(rows);
  }
  return textsOf(found.flat(), columns);
}

function textsOf(rows: readonly Row[], columns: readonly Column[]): Set<string> {
  return new Set(rows.map((row) => keyText(keyOf(row, columns) as Key, columns)));
}

/** A record that is there already belongs to others too, so linking it does not change it. */
function giveScopeToNew(hop: Hop, drafts: Draft[]): void {
  const primary = keyColumns(hop.entity, hop.table);
  for (const [{ field }, value] of fixedValues(hop)) {
    for (const { fields } of drafts) if (!fields.has(field) && !keyOf(fields, primary)) fields.set(field, value);
  }
}
