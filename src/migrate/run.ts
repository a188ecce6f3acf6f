import { findConfig, findMirror } from '../connection/config';
import { UsageError } from '../errors';
import { listMigrations, type Direction, type Migration } from './files';
import { whileLocked } from './lock';
import type { Options } from './options';
import { readSettings, type Settings } from './settings';
import { State, type Applied } from './state';
import { runStep, type Step } from './step';
import { withTarget, type Target } from './target';

export interface Outcome {
  /** The database, without a password. */
  readonly database: string;
  /** Those that ran, in that order. */
  readonly migrations: string[];
}

/** Picks what to run, in order. */
type Choose = (all: readonly Migration[], applied: readonly Applied[]) => readonly { id: string }[];

/** Runs the pending migrations, as one batch. */
export function migrate(options: Options = {}): Promise<Outcome[]> {
  const pending: Choose = (all, applied) => all.filter(({ id }) => !applied.some((each) => each.id === id));
  return onEachDatabase(options, 'up', pending, () => pending);
}

/** Undoes the last batch. */
export function rollback(options: Options = {}): Promise<Outcome[]> {
  const lastBatch: Choose = (_, applied) => {
    const last = Math.max(...applied.map(({ batch }) => batch));
    return applied.filter(({ batch }) => batch === last).reverse();
  };
  // The test database has batches of its own, so it is told which migrations to undo.
  const same =
    (undone: Migration[]): Choose =>
    (_, applied) =>
      undone.filter(({ id }) => applied.some((each) => each.id === id));
  return onEachDatabase(options, 'down', lastBatch, same);
}

async function onEachDatabase(
  options: Options,
  direction: Direction,
  choose: Choose,
  follow: (ran: Migration[]) => Choose,
): Promise<Outcome[]> {
  const settings = readSettings(options.env);
  const all = await listMigrations(settings);
  const on = async (target: Target, chooser: Choose): Promise<{ database: string; ran: Migration[] }> => {
    const database = target.database.label;
    options.log?.(`${direction === 'up' ? 'Migrating' : 'Rolling back'} ${database}`);
    const isIdle = target.isAbsent && direction === 'down';
    const ran = isIdle ? [] : await runChosen(target, settings, options, direction, all, chooser);
    if (ran.length === 0) options.log?.(direction === 'up' ? '  Nothing to migrate.' : '  Nothing to roll back.');
    return { database, ran };
  };
  const mirror = findMirror(options);
  const main = await withTarget(findConfig(options), (target) => on(target, choose));
  const test =
    mirror &&
    (await withTarget(mirror, async (target) =>
      target.database.label === main.database ? undefined : on(target, follow(main.ran)),
    ));
  return (test ? [main, test] : [main]).map(({ database, ran }) => ({
    database,
    migrations: ran.map(({ name }) => name),
  }));
}

function runChosen(
  { database }: Target,
  settings: Settings,
  options: Options,
  direction: Direction,
  all: readonly Migration[],
  choose: Choose,
): Promise<Migration[]> {
  return whileLocked(database, options, async (lock) => {
    const state = await State.find(database, settings);
    if (await state.clearKnexLock())
      options.log?.('  An earlier run was interrupted, and may have left a migration half done.');
    const applied = await state.applied();
    const chosen = choose(all, applied);
    const mustExist = settings.knex.disableMigrationsListValidation || direction === 'down' ? chosen : applied;
    assertFilesExist(settings, mustExist, all);

    const batch = Math.max(0, ...applied.map((each) => each.batch)) + 1;
    const steps: Step[] = [];
    // All are loaded first, so that a file with a mistake stops the run before it changes anything.
    for (const migration of chosen.flatMap(({ id }) => all.filter((each) => each.id === id))) {
      const name = applied.find(({ id }) => id === migration.id)?.name ?? migration.name;
      steps.push({ migration, direction, name, batch, steps: await stepsOf(migration, direction) });
    }
    if (steps.length === 0) return [];

    await state.create();
    const { beforeAll, afterAll } = Object(settings.knex);
    const files = steps.map(({ name }) => ({ file: name }));
    await beforeAll?.(database.knex, files);
    for (const step of steps) {
      await runStep({ database, settings, state, lock, log: options.log }, step);
      options.log?.(`  ${direction === 'up' ? 'applied' : 'undid'} ${step.migration.name}`);
    }
    await afterAll?.(database.knex, files);
    return steps.map(({ migration }) => migration);
  });
}

function assertFilesExist(
  { directories }: Settings,
  wanted: readonly { id: string }[],
  all: readonly Migration[],
): void {
  const missing = wanted.filter(({ id }) => !all.some((each) => each.id === id)).map(({ id }) => id);
  if (missing.length === 0) return;
  throw new UsageError(
    `The database has run migrations that are not in ${directories.join(', ')}: ${missing.join(', ')}. ` +
      'Put the files back, under the names that they ran with.',
    { code: 'MIGRATION_MISSING' },
  );
}

async function stepsOf(migration: Migration, direction: Direction): Promise<Step['steps']> {
  const steps = await migration.load();
  if (typeof steps[direction] === 'function') return steps;
  throw new UsageError(
    `${migration.path ?? migration.name} exports no function "${direction}". ` +
      (direction === 'up' ? 'Add one, or move the file out of the folder of migrations.' : 'Add one to roll it back.'),
  );
}
