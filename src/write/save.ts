import type { Session } from '../connection/session';
import type { RelationSpec } from '../relations/spec';
import type { Draft } from './draft';
import { Graph } from './graph';
import { fillIn, findExisting, runAfterHooks, runBeforeHooks } from './prepare';
import { saveChildren } from './save-children';
import { saveLinks } from './save-links';
import { saveParents } from './save-parents';
import { store, touchParents } from './store';
import type { Parts, Writable } from './writable';
import { Write } from './write';

export interface SaveSettings {
  /** Insert, whatever keys the records have. */
  readonly isNew: boolean;
  readonly instant: Date | undefined;
}

/** Saves records with the relations on them, all or nothing, and gives them as stored, in the same order. */
export function saveRecords(
  session: Session,
  model: Writable,
  inputs: unknown[],
  { isNew, instant }: SaveSettings,
): Promise<unknown[]> {
  const parts = inputs.map((input) => model.partsOf(input));
  return Write.run(session, instant, isOneStatement(model, parts), async (write) => {
    const graph: Graph = new Graph(write, (...level) => saveLevel(graph, ...level));
    const table = await write.table(model.tableName);
    const drafts = inputs.map((input, index) => graph.add(model, table, input, undefined, isNew, parts[index]));
    await graph.save(model, drafts);
    return drafts.map((draft) => draft.result);
  });
}

function isOneStatement({ hooks, relations, defaults }: Writable, parts: Parts[]): boolean {
  if (parts.length > 1 || hooks.beforeCreate || hooks.beforeSave || hooks.afterSave || hooks.afterCreate) return false;
  return ![...relations.values()].some(
    ({ name, touch }) => touch || Object.hasOwn(defaults, name) || parts[0]?.fields.has(name),
  );
}

/** Saves records of one model together, so that a graph costs statements per table and level. */
async function saveLevel(graph: Graph, model: Writable, given: Draft[], depth = 0): Promise<void> {
  const { write } = graph;
  const unsaved = (): Draft[] => given.filter(({ stored }) => !stored);
  const holding = (drafts: Draft[], spec: RelationSpec): Draft[] => drafts.filter(({ pending }) => pending.has(spec));
  const parentsFirst = async (): Promise<void> => {
    for (const spec of model.relations.values()) {
      const drafts = spec.kind === 'belongsTo' ? holding(unsaved(), spec) : [];
      if (drafts.length > 0) await saveParents(graph, await write.relation(model, spec), drafts, depth);
    }
  };

  await parentsFirst();
  // Some may have been saved just now, as the parents of others.
  const drafts = unsaved();
  if (drafts.length === 0) return;
  const table = await write.table(model.tableName);
  for (const { assigned, fields } of drafts) assigned.forEach((value, field) => fields.set(field, value));
  await findExisting(write, model, table, drafts);
  await fillIn(
    write,
    table,
    drafts.filter(({ exists }) => !exists),
  );
  if (model.hooks.beforeCreate || model.hooks.beforeSave) {
    for (const draft of drafts) await runBeforeHooks(write, table, draft);
  }
  // A default or a hook may have set one.
  await parentsFirst();
  await touchParents(write, model, drafts);
  await store(write, model, table, drafts);

  for (const spec of model.relations.values()) {
    const owners = holding(drafts, spec);
    if (owners.length === 0) continue;
    const relation = await write.relation(model, spec);
    await (relation.through
      ? saveLinks(graph, relation, relation.through, owners)
      : saveChildren(graph, relation, owners));
  }
  for (const draft of drafts) draft.finish();
  if (model.hooks.afterSave || model.hooks.afterCreate) for (const draft of drafts) await runAfterHooks(write, draft);
}
