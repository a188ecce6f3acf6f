import { KleinError } from '../errors';
import { whereItFailed } from '../migrate/failure';
import type { Direction, Migration } from '../migrate/files';
import type { Held } from './lock';
import type { Opened } from './open';

export interface Step {
  readonly migration: Migration;
  readonly direction: Direction;
  readonly run: (handle: unknown) => unknown;
}

/** Runs one migration and commits its mark. `done` has the names of those that this command ran before it. */
export async function runStep(opened: Opened, lock: Held, step: Step, done: readonly string[]): Promise<void> {
  const { store, label, concealer } = opened;
  const { migration, direction } = step;
  const isUp = direction === 'up';
  let isCommitting = false;
  try {
    lock.assertHeld();
    await step.run(store.handle);
    lock.assertHeld();
    await (isUp ? store.record(migration.id) : store.remove(migration.id));
    lock.assertHeld();
    isCommitting = true;
    await store.commit();
  } catch (error) {
    // An adapter that loses its lock may close the handle, and what the migration then throws explains nothing.
    const cause = lock.loss()?.cause ?? error;
    const lines = [
      `${whereItFailed(step, cause)} on ${label}: ${concealer.reason(cause)}.`,
      isCommitting
        ? 'The commit failed, so see "klein db status" with --store for whether it is applied.'
        : `It is still ${isUp ? 'pending' : 'applied'}.`,
      await rolledBack(opened),
      done.length > 0 && `These stay ${isUp ? 'applied' : 'undone'}: ${done.join(', ')}.`,
      'Mend the cause and run this again.',
    ];
    throw new KleinError(lines.filter(Boolean).join('\n'), { code: 'MIGRATION_FAILED', cause: concealer.cause(cause) });
  }
}

async function rolledBack({ store, concealer }: Opened): Promise<string> {
  try {
    await store.rollback();
    return "What it changed stays changed, unless the adapter's rollback() could undo it.";
  } catch (error) {
    return `What it changed may stay changed, as the adapter's rollback() failed too: ${concealer.reason(error)}.`;
  }
}
