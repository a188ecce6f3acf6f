import type { Session } from '../connection/session';
import type { Table } from '../connection/table';
import type { RelationSpec } from '../relations/spec';
import type { Draft } from './draft';
import { Graph } from './graph';
import { passOverKeyless } from './keyless';
import { fillIn, findExisting, runAfterHooks, runBeforeHooks } from './prepare';
import { arrivalsIn, saveChildren } from './save-children';
import { saveDistant } from './save-distant';
import { saveLinks } from './save-links';
import { saveParents } from './save-parents';
import { store, touchParents } from './store';
import { inferredAmong, mayHoldRecords } from './undeclared';
import type { Parts, Writable } from './writable';
import { Write } from './write';

export interface SaveSettings {
  /** Insert, whatever keys the records have. */
  readonly isNew: boolean;
  readonly instant: Date | undefined;
}

/** Saves records with the relations on them, all or nothing, and gives them as stored, in the same order. */
export async function saveRecords(
  session: Session,
  model: Writable,
  inputs: unknown[],
  { isNew, instant }: SaveSettings,
): Promise<unknown[]> {
  const parts = inputs.map((input) => model.partsOf(input));
  return Write.run(session, instant, await isOneStatement(session, model, parts), async (write) => {
    const graph: Graph = new Graph(write, (...level) => saveLevel(graph, ...level));
    const table = await write.table(model.tableName);
    const drafts = inputs.map((input, index) => graph.add(model, table, input, undefined, isNew, parts[index]));
    await graph.save(model, drafts);
    return drafts.map((draft) => draft.result);
  });
}

async function isOneStatement(session: Session, model: Writable, parts: Parts[]): Promise<boolean> {
  const { hooks, relations, defaults } = model;
  if (parts.length > 1 || hooks.beforeCreate || hooks.beforeSave || hooks.afterSave || hooks.afterCreate) return false;
  const isHeld = ({ name, touch }: RelationSpec): boolean =>
    touch || Object.hasOwn(defaults, name) || parts[0]?.fields.has(name);
  if ([...relations.values()].some(isHeld)) return false;
  const table = session.database.catalog.cached(model.tableName) ?? (await firstRead(session, model));
  const isRelation = (name: string): boolean =>
    !table.column(name) && (typeof defaults[name] === 'function' || mayHoldRecords(defaults[name]));
  if (Object.keys(defaults).some(isRelation)) return false;
  return (await inferredAmong(session, model, table, parts)).length === 0;
}

/** A table that has just been read needs no check. */
async function firstRead(session: Session, model: Writable): Promise<Table> {
  const table = await session.table(model.tableName);
  session.transaction?.root.verified.add(table);
  return table;
}

/** Saves records of one model together, so that a graph costs statements per table and level. */
async function saveLevel(graph: Graph, model: Writable, given: Draft[], depth = 0): Promise<void> {
  const { write } = graph;
  const unsaved = (): Draft[] => given.filter(({ stored }) => !stored);
  if (unsaved().length === 0) return;
  const table = await write.table(model.tableName);
  const findInferred = async (drafts: Draft[]): Promise<void> => {
    for (const spec of await currentInferred(write, model, table, drafts)) {
      for (const draft of drafts) draft.claim(spec);
    }
  };
  const parentsFirst = async (): Promise<void> => {
    await findInferred(unsaved());
    for (const spec of pendingIn(model, unsaved())) {
      await passOverKeyless(write, spec, holding(unsaved(), spec));
      const drafts = spec.kind === 'belongsTo' ? holding(unsaved(), spec) : [];
      if (drafts.length > 0) await saveParents(graph, await write.relations(model, spec), drafts, depth);
    }
  };

  await parentsFirst();
  // Some may have been saved just now, as the parents of others.
  const drafts = unsaved();
  if (drafts.length === 0) return;
  for (const { assigned, fields } of drafts) assigned.forEach((value, field) => fields.set(field, value));
  await findExisting(write, model, table, drafts);
  await fillIn(
    write,
    table,
    drafts.filter(({ exists }) => !exists),
  );
  const hasHooks = model.hooks.beforeCreate || model.hooks.beforeSave;
  if (hasHooks && Object.keys(model.defaults).length > 0) await findInferred(drafts);
  if (hasHooks) for (const draft of drafts) await runBeforeHooks(write, table, draft);
  // A default or a hook may have set one.
  if (hasHooks || Object.keys(model.defaults).length > 0) await parentsFirst();
  await touchParents(write, model, drafts);
  await store(write, model, table, drafts);
  await saveOwned(graph, model, drafts);
  for (const draft of drafts) draft.finish();
  if (model.hooks.afterSave || model.hooks.afterCreate) for (const draft of drafts) await runAfterHooks(write, draft);
}

/** A check of the tables that the relations lead to may show that a migration has changed their keys. */
async function currentInferred(write: Write, model: Writable, table: Table, drafts: Draft[]): Promise<RelationSpec[]> {
  const { catalog } = write.session.database;
  const specs = await inferredAmong(write.session, model, table, drafts);
  const { version } = catalog;
  for (const name of specs.flatMap((spec) => [spec.table ?? [], spec.through ?? []].flat())) await write.table(name);
  return version === catalog.version ? specs : inferredAmong(write.session, model, table, drafts);
}

/** Saves the relations that need their owner's key. */
async function saveOwned(graph: Graph, model: Writable, drafts: Draft[]): Promise<void> {
  const relations = [];
  for (const spec of pendingIn(model, drafts)) relations.push(await graph.write.relation(model, spec));
  const direct = relations.filter(({ hops }) => hops.length === 1);
  const arrivals = arrivalsIn(direct, drafts);
  for (const relation of direct) await saveChildren(graph, relation, holding(drafts, relation.spec), arrivals);
  for (const relation of relations.filter(({ hasJoinTable }) => hasJoinTable)) {
    const relinked = await saveLinks(graph, relation, holding(drafts, relation.spec));
    // A list of the join rows themselves is out of date now.
    for (const { spec } of direct.filter(({ table }) => table.identity === relation.hops[0].table.identity)) {
      for (const owner of relinked) owner.saved.delete(spec.name);
    }
  }
  for (const relation of relations.filter(({ hops, hasJoinTable }) => hops.length > 1 && !hasJoinTable)) {
    await saveDistant(graph, relation, holding(drafts, relation.spec));
  }
}

/** In the order of their definitions, and then the inferred ones. */
function pendingIn({ relations }: Writable, drafts: Draft[]): RelationSpec[] {
  const specs = new Set<RelationSpec>();
  for (const { pending } of drafts) for (const spec of pending.keys()) specs.add(spec);
  return specs.size < 2
    ? [...specs]
    : [...new Set([...[...relations.values()].filter((spec) => specs.has(spec)), ...specs])];
}

function holding(drafts: Draft[], spec: RelationSpec): Draft[] {
  return drafts.filter(({ pending }) => pending.has(spec));
}
