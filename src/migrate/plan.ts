import { UsageError } from '../errors';
import { checksumOf } from './checksums';
import { checkSelection, choose, type Selection } from './choose';
import { isSql, listMigrations, type Direction, type Migration } from './files';
import type { Settings } from './settings';
import { State, type Applied } from './state';
import type { Step } from './step';
import type { Target } from './target';

export interface Request extends Selection {
  /** Finds migrations whose files are gone. */
  readonly recover?: (missing: readonly Applied[]) => Promise<Migration[]>;
}

/** The steps that a run would take now, loaded. It takes no lock and writes nothing. */
export async function planSteps({ database, isAbsent }: Target, settings: Settings, request: Request): Promise<Step[]> {
  checkSelection(request);
  const all = await listMigrations(settings);
  const applied = isAbsent ? [] : await (await State.find(database, settings)).applied();
  return stepsFor(settings, request, all, applied);
}

export async function stepsFor(
  settings: Settings,
  request: Request,
  all: readonly Migration[],
  applied: readonly Applied[],
): Promise<Step[]> {
  const { direction, recover } = request;
  const chosen = choose(request, all, applied);
  const files = new Map(all.map((migration) => [migration.id, migration]));
  const records = new Map(applied.map((record) => [record.id, record]));
  const needsAll = direction === 'up' && !settings.knex.disableMigrationsListValidation;
  const missing = applied.filter(({ id }) => !files.has(id) && (needsAll || chosen.includes(id)));
  if (missing.length > 0 && !recover) throw missingFiles(settings, missing);
  if (missing.length > 0) for (const migration of (await recover?.(missing)) ?? []) files.set(migration.id, migration);

  const batch = Math.max(0, ...applied.map((each) => each.batch)) + 1;
  const steps: Step[] = [];
  // All are loaded first, so that a file with a mistake stops the run before it changes anything.
  for (const migration of chosen.flatMap((id) => files.get(id) ?? [])) {
    const name = records.get(migration.id)?.name ?? migration.name;
    const checksum = checksumOf(migration);
    steps.push({ migration, direction, name, batch, checksum, steps: await loaded(migration, direction) });
  }
  return steps;
}

function missingFiles({ directories }: Settings, missing: readonly Applied[]): UsageError {
  return new UsageError(
    `The database has run migrations that are not in ${directories.join(', ')}: ` +
      `${missing.map(({ id }) => id).join(', ')}. Put the files back, under the names that they ran with. ` +
      'If they belong to another git branch, "klein db rollback --sync" undoes them.',
    { code: 'MIGRATION_MISSING' },
  );
}

/** A migration's exports, which must include the function for `direction`. */
export async function loaded(migration: Migration, direction: Direction): Promise<Step['steps']> {
  const steps = await migration.load();
  if (typeof steps[direction] === 'function') return steps;
  const lack = isSql(migration.path ?? '')
    ? `has no line "-- klein:${direction}"`
    : `exports no function "${direction}"`;
  throw new UsageError(
    `${migration.path ?? migration.name} ${lack}. ` +
      (direction === 'up' ? 'Add one, or move the file out of the folder of migrations.' : 'Add one to roll it back.'),
  );
}
