// Runs the hooks of a save.
import { Map as ImmutableMap } from 'immutable';
import { afterCommit } from '../connection/after-commit';
import type { Table } from '../connection/table';
import { UsageError } from '../errors';
import { tableOf, type Row } from '../record/row-map';
import type { Draft } from './draft';
import { CHANGERS, type Action, type Changer, type Writable } from './writable';
import type { Write } from './write';

const OF_A_SAVE = [...CHANGERS, 'afterValidation', 'afterSave', 'afterCreate', 'afterUpdate', 'afterCommit'] as const;

export function hasSaveHooks({ hooks }: Writable): boolean {
  return OF_A_SAVE.some((name) => hooks[name]);
}

export async function runBeforeHooks(write: Write, table: Table, draft: Draft): Promise<void> {
  await runChangers(write, table, draft, draft.exists ? 'beforeUpdate' : 'beforeCreate');
  await runChangers(write, table, draft, 'beforeSave');
}

export async function runChangers(write: Write, table: Table, draft: Draft, name: Changer): Promise<void> {
  const { model, exists } = draft;
  const isForBoth = name === 'beforeSave' || name === 'beforeValidation';
  for (const hook of model.hooks[name] ?? []) {
    const record = model.present(recordOf(draft));
    const result = await write.session.lend(() => (isForBoth ? hook(record, exists) : hook(record)));
    if (!model.isInstance(result)) {
      throw new UsageError(`The ${name} hook of ${model.tableName} must return a model: the record to store.`);
    }
    const parts = model.partsOf(result);
    // A hook such as `() => Logs.create(…)` gives that row by accident, and its fields would be stored here.
    if (parts.origin === result && tableOf(result as Row) !== table.identity) {
      throw new UsageError(
        `The ${name} hook of ${model.tableName} must return a model: the record to store, not one of another table.`,
      );
    }
    draft.take(table, parts);
  }
}

/** A draft's fields as a Map that still remembers its row, so that `changes` works in a hook. */
export function recordOf({ origin, fields }: Draft): Row {
  if (!origin) return ImmutableMap(fields);
  return origin.withMutations((record) => {
    for (const field of origin.keys()) if (!fields.has(field)) record.delete(field);
    for (const [field, value] of fields) record.set(field, value);
  });
}

export async function runAfterValidation(write: Write, draft: Draft): Promise<void> {
  const { model, exists } = draft;
  const { afterValidation } = model.hooks;
  if (afterValidation) await write.session.lend(() => afterValidation(model.present(recordOf(draft)), exists));
}

export async function runAfterHooks(write: Write, { model, exists, result }: Draft): Promise<void> {
  const { afterSave, afterCreate, afterUpdate } = model.hooks;
  const afterEither = exists ? afterUpdate : afterCreate;
  // First, so that it comes before those of the writes that the other hooks make.
  await announce(write, model, result, exists ? 'update' : 'create');
  if (afterSave) await runAfterHook(write, () => afterSave(result, exists));
  if (afterEither) await runAfterHook(write, () => afterEither(result));
}

export async function runAfterHook({ session }: Write, hook: () => unknown): Promise<void> {
  if (session.transaction) session.transaction.root.hasRunAfterHook = true;
  await session.lend(hook);
}

/** Has the model's `afterCommit` hooks run once the write is committed for good. */
export async function announce(
  { session }: Write,
  { hooks }: Writable,
  record: unknown,
  action: Action,
): Promise<void> {
  for (const hook of hooks.afterCommit ?? []) await afterCommit(session, () => hook(record, action));
}
