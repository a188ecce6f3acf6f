import { findConfig, findMirror, type FoundConfig } from '../connection/config';
import type { Lock } from '../dialect/migrations';
import { UsageError } from '../errors';
import { isEdited } from './checksums';
import { checkSelection, choose } from './choose';
import { patienceOf } from './ddl-timeout';
import { idOf, listMigrations, unmarkedSqlNotes, type Direction } from './files';
import { withHistory } from './history';
import { whileLocked } from './lock';
import {
  assertRunOptions,
  type MigrateOptions,
  type NamedOptions,
  type RollbackOptions,
  type RunOptions,
} from './options';
import { planSteps, stepsFor, type Request } from './plan';
import { refuseInProduction } from './production';
import { dryRun, type RehearsedMigration } from './rehearse/dry-run';
import { readSettings, type Settings } from './settings';
import { State } from './state';
import { runSteps } from './step';
import { withTarget, type Target } from './target';
import { refreshTypes } from './types/refresh';

export interface Outcome {
  /** The database, without a password. */
  readonly database: string;
  /** Those that ran, or in a dry run would, in that order. */
  readonly migrations: string[];
  /** In a dry run, the SQL of each. */
  readonly steps?: RehearsedMigration[];
}

interface Done {
  readonly outcome: Outcome;
  /** The ids of the migrations that had run before. */
  readonly before: readonly string[];
}

/** Runs the pending migrations, as one batch. */
export async function migrate(options: MigrateOptions = {}): Promise<Outcome[]> {
  assertRunOptions('migrate', options, ['to', 'step']);
  return onProject(upward(options), options);
}

/** Undoes the last batch, or what the options choose. */
export async function rollback(options: RollbackOptions = {}): Promise<Outcome[]> {
  assertRunOptions('rollback', options, ['step', 'all', 'sync', 'force']);
  return downward(options, readSettings(options.env), (request) => onProject(request, options));
}

/** Runs one migration, if it is pending. */
export async function up(options: NamedOptions): Promise<Outcome[]> {
  return onProject(named('up', options), options);
}

/** Undoes one migration, if it has run. */
export async function down(options: NamedOptions): Promise<Outcome[]> {
  return onProject(named('down', options), options);
}

/** As `migrate`, on the given database alone. */
export async function migrateOn(
  found: FoundConfig,
  options: MigrateOptions,
  settings: Settings = readSettings(options.env),
): Promise<Outcome> {
  return (await withTarget(found, (target) => onTarget(target, settings, upward(options), options))).outcome;
}

/** As `rollback`, on the given database alone. `only` has the ids to undo, in place of the last batch. */
export async function rollbackOn(
  found: FoundConfig,
  options: RollbackOptions,
  settings: Settings = readSettings(options.env),
  only?: readonly string[],
): Promise<Outcome> {
  const where = only && ((id: string): boolean => only.includes(id));
  const work = (request: Request): Promise<Done> =>
    withTarget(found, (target) => onTarget(target, settings, { ...request, where }, options));
  return (await downward(options, settings, work)).outcome;
}

function named(direction: Direction, options: NamedOptions): Request {
  assertRunOptions(direction, options, ['name']);
  if (options.name) return { direction, name: options.name };
  throw new UsageError('Give the name of a migration. "klein db status" lists them.');
}

function upward({ to, step }: MigrateOptions): Request {
  return { direction: 'up', to, step };
}

export function refuseRollbackInProduction(options: RollbackOptions): void {
  const { all, sync, dryRun } = options;
  if (all && !dryRun) refuseInProduction(options, '"db rollback --all" undoes every migration');
  if (sync && !dryRun) refuseInProduction(options, '"db rollback --sync" undoes migrations that this code lacks');
}

function downward<T>(options: RollbackOptions, settings: Settings, work: (request: Request) => Promise<T>): Promise<T> {
  const { step, all, sync, force } = options;
  refuseRollbackInProduction(options);
  const request = { direction: 'down', step, all, sync } as const;
  return sync ? withHistory(settings, force, (recover) => work({ ...request, recover })) : work(request);
}

/** The configured database, then the test database, then the types. */
async function onProject(request: Request, options: RunOptions): Promise<Outcome[]> {
  const settings = readSettings(options.env);
  const mirror = options.dryRun ? undefined : findMirror(options);
  const main = await withTarget(findConfig(options), (target) => onTarget(target, settings, request, options));
  if (main.outcome.migrations.length > 0 && !options.dryRun && options.types !== false) await refreshTypes(options);
  const test =
    mirror &&
    (await withTarget(mirror, async (target) =>
      target.database.label === main.outcome.database
        ? undefined
        : onTarget(target, settings, following(request, main), options),
    ));
  return test ? [main.outcome, test.outcome] : [main.outcome];
}

/** The test database has batches of its own and may be behind, so it is told where the main one has got to. */
function following(request: Request, { before, outcome }: Done): Request {
  const { direction, sync, all } = request;
  const ran = outcome.migrations.map(idOf);
  if (sync) return request;
  if (direction === 'up') return { direction, where: (id) => ran.includes(id) || before.includes(id) };
  return { direction, where: (id) => ran.includes(id) || (all === true && !before.includes(id)) };
}

async function onTarget(target: Target, settings: Settings, request: Request, options: RunOptions): Promise<Done> {
  const { database, isAbsent } = target;
  const { log, onRan } = options;
  const isUp = request.direction === 'up';
  checkSelection(request);
  const patience = patienceOf(options);
  if (options.dryRun) return { outcome: await rehearsed(target, settings, request, options), before: [] };
  const all = await listMigrations(settings);
  // A name that is misspelt must not leave an empty database behind.
  if (isAbsent) choose(request, all, []);

  const run = async (lock: Lock): Promise<[ran: string[], before: string[]]> => {
    const state = await State.find(database, settings);
    if (await state.clearKnexLock())
      log?.('  An earlier run was interrupted, and may have left a migration half done.');
    const applied = await state.applied();
    for (const record of applied) {
      const migration = all.find(({ id }) => id === record.id);
      if (migration && isEdited(migration, record)) log?.(`  ${migration.name} has been edited since it ran.`);
    }
    const steps = await stepsFor(settings, request, all, applied);
    if (steps.length > 0) await runSteps({ database, settings, state, lock, patience, log, onRan }, steps);
    return [steps.map(({ migration }) => migration.name), applied.map(({ id }) => id)];
  };

  log?.(`${isUp ? 'Migrating' : 'Rolling back'} ${database.label}`);
  if (isUp) for (const note of unmarkedSqlNotes(settings)) log?.(`  ${note}`);
  const [migrations, before] = isAbsent && !isUp ? [[], []] : await whileLocked(database, options, run);
  if (migrations.length === 0) log?.(isUp ? '  Nothing to migrate.' : '  Nothing to roll back.');
  return { outcome: { database: database.label, migrations }, before };
}

/** Every line that it logs is SQL or a comment, so the output can be saved as a script. */
async function rehearsed(target: Target, settings: Settings, request: Request, options: RunOptions): Promise<Outcome> {
  const database = target.database.label;
  const comment = (text: string): void => options.log?.(text.replace(/^/gm, '-- '));
  const planned = await planSteps(target, settings, request);
  comment(`A dry run on ${database}. Nothing is changed.`);
  if (request.direction === 'up') unmarkedSqlNotes(settings).forEach(comment);
  if (planned.length === 0) comment(request.direction === 'up' ? 'Nothing to migrate.' : 'Nothing to roll back.');
  const steps = await dryRun(target, settings, planned, options);
  return { database, migrations: steps.map(({ migration }) => migration), steps };
}
