import { choose } from '../choose';
import type { Migration } from '../files';
import type { Applied } from '../state';

/**
 * What a rollback undoes on every tenant, newest first. Each tenant's own last batch will not do: a new tenant has its
 * whole schema in one, and a rerun after a failure would take another batch from those that had succeeded.
 */
export function toUndo(all: readonly Migration[], tenants: readonly (readonly Applied[])[], step?: number): string[] {
  const started = tenants.filter((applied) => applied.length > 0);
  const has = (applied: readonly Applied[], id: string): boolean => applied.some((each) => each.id === id);
  const positions = new Map(all.map(({ id }, index) => [id, index]));
  const position = (id: string): number => positions.get(id) ?? all.length;
  const undoable = new Set(started.flatMap((applied) => choose({ direction: 'down', all: true }, all, applied)));
  const newestFirst = [...undoable].sort((a, b) => position(b) - position(a));

  // While some tenants are ahead, they only go back to the next ones, which may have been rolled back already.
  const lacking = (id: string): (readonly Applied[])[] => started.filter((applied) => !has(applied, id));
  const behind = newestFirst.map(lacking).find((some) => some.length > 0) ?? [];
  const candidates = newestFirst.filter((id) => !behind.some((applied) => has(applied, id)));
  if (step !== undefined) return candidates.slice(0, step);

  const lastBatches = started
    .filter((applied) => has(applied, candidates[0]))
    .map((applied) => choose({ direction: 'down' }, all, applied))
    .filter((batch) => batch.length > 0);
  const shared = candidates.filter((id) => lastBatches.every((batch) => batch.includes(id)));
  return shared.length > 0 ? shared : candidates.slice(0, 1);
}
