import { basename } from 'node:path';
import { didYouMean, quoted, UsageError } from '../errors';
import { idOf, type Direction, type Migration } from './files';
import { BASELINE, type Applied } from './state';

/** Which migrations a command is about. With only a direction: all that are pending, or the last batch. */
export interface Selection {
  readonly direction: Direction;
  /** The last one to run. */
  readonly to?: string;
  /** How many. */
  readonly step?: number;
  readonly all?: boolean;
  /** Those whose files are gone. */
  readonly sync?: boolean;
  /** This one alone. */
  readonly name?: string;
  /** Those whose id it accepts, whatever their batch. */
  readonly where?: (id: string) => boolean;
}

export function checkSelection(selection: Selection): void {
  const { step } = selection;
  const given = (['to', 'step', 'all', 'sync'] as const).filter((key) => (selection[key] ?? false) !== false);
  if (given.length > 1) throw new UsageError(`--${given[0]} and --${given[1]} do not go together. Give one of them.`);
  if (step !== undefined && !(Number.isInteger(step) && step > 0))
    throw new UsageError('--step must be a whole number of migrations, 1 or more.');
}

type Ran = Pick<Applied, 'id' | 'batch'>;

/** The ids of the migrations to run, in order. `lister` is the command that shows their names. */
export function choose(
  selection: Selection,
  all: readonly Migration[],
  applied: readonly Ran[],
  lister = 'klein db status',
): string[] {
  const { direction, to, step, name, where } = selection;
  const files = all.map(({ id }) => id);
  const ran = new Set(applied.map(({ id }) => id));
  const possible = direction === 'up' ? files.filter((id) => !ran.has(id)) : [...ran].reverse();
  if (name !== undefined) {
    const named = idNamed(name, [...new Set([...files, ...ran])], lister);
    return possible.filter((id) => id === named);
  }
  if (direction === 'up') {
    const reached = new Set(to === undefined ? files : files.slice(0, files.indexOf(idNamed(to, files, lister)) + 1));
    return possible.filter((id) => reached.has(id) && (where?.(id) ?? true)).slice(0, step);
  }

  // A baseline stands for tables that no migration made here, so only "db down" undoes it.
  const undoable = applied.filter(({ batch }) => batch !== BASELINE).reverse();
  const last = Math.max(...undoable.map(({ batch }) => batch));
  const isChosen = ({ id, batch }: Ran): boolean => {
    if (where) return where(id);
    if (selection.sync) return !files.includes(id);
    return selection.all || step !== undefined || batch === last;
  };
  return [...new Set(undoable.filter(isChosen).map(({ id }) => id))].slice(0, step);
}

/** A migration goes by its file's name or path, with or without the extension, by its number, or by the rest. */
function idNamed(name: string, ids: readonly string[], lister: string): string {
  const text = String(name);
  const wanted = idOf(basename(text));
  const exact = [idOf(text), wanted].find((id) => ids.includes(id));
  if (exact !== undefined) return exact;
  const partsOf = (id: string): string[] => /^(\d+)[-_.](.+)$/s.exec(id)?.slice(1) ?? [];
  const found = ids.filter((id) => partsOf(id).includes(wanted));
  if (found.length === 1) return found[0];
  if (found.length > 1)
    throw new UsageError(`${quoted(text)} fits more than one migration: ${found.join(', ')}. Give the whole name.`);
  const hint = /^\d+$/.test(wanted) ? '' : didYouMean(wanted, [...ids, ...ids.flatMap((id) => partsOf(id).slice(1))]);
  throw new UsageError(`There is no migration ${quoted(text)}.${hint} "${lister}" lists them.`);
}
