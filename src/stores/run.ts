import { UsageError } from '../errors';
import { checkSelection, choose, type Selection } from '../migrate/choose';
import type { Migration } from '../migrate/files';
import { loaded } from '../migrate/plan';
import { refuseInProduction } from '../migrate/production';
import { flagsOf } from './folder';
import { takeLock, type Held } from './lock';
import { appliedIn, calling, followedBy, prepare, withStore, type Opened } from './open';
import {
  assertOptions,
  OPENING,
  type MigrateOptions,
  type NamedOptions,
  type OpenOptions,
  type RollbackOptions,
} from './options';
import { runStep, type Step } from './step';

/** As that of a SQL database, so that one script reads both. */
export interface Outcome {
  /** The store's name and its adapter's label. */
  readonly database: string;
  /** The files that ran, in that order. */
  readonly migrations: string[];
}

/**
 * Runs a store's pending migrations.
 *
 * @example
 * await migrate({ store: 'redis' });
 */
export async function migrate(options: MigrateOptions): Promise<Outcome[]> {
  assertOptions('migrate', options, ['to', 'step', ...OPENING]);
  return onStore({ direction: 'up', to: options.to, step: options.step }, options);
}

/** Undoes the applied migration whose name comes last, or as many as the options say. */
export async function rollback(options: RollbackOptions): Promise<Outcome[]> {
  assertOptions('rollback', options, ['step', 'all', 'force', ...OPENING]);
  const { step, all } = options;
  if (all) refuseInProduction(options, '"db rollback --all" undoes every migration');
  return onStore({ direction: 'down', step, all }, options);
}

/** Runs one migration, if it is pending. */
export async function up(options: NamedOptions): Promise<Outcome[]> {
  return onStore(named('up', options), options);
}

/** Undoes one migration, if it has run. */
export async function down(options: NamedOptions): Promise<Outcome[]> {
  return onStore(named('down', options), options);
}

function named(direction: Selection['direction'], options: NamedOptions): Selection {
  assertOptions(direction, options, ['name', ...OPENING]);
  if (options.name) return { direction, name: options.name };
  throw new UsageError(`Give the name of a migration. "klein db status ${flagsOf(options)}" lists them.`);
}

async function onStore(selection: Selection, options: OpenOptions): Promise<Outcome[]> {
  const { log } = options;
  const isUp = selection.direction === 'up';
  checkSelection(selection);
  const prepared = await prepare(options);
  // A name that is misspelt is refused before anything is connected or waited for.
  choose(selection, prepared.migrations, [], `klein db status ${flagsOf(options)}`);

  return withStore(prepared, options, async (opened) => {
    const { store, label, context } = opened;
    log?.(`${isUp ? 'Migrating' : 'Rolling back'} ${label}`);
    const lock = await calling(opened, 'take its lock', () => takeLock(store, { ...context, label, log }));
    const migrations = await followedBy(
      () => runDue(opened, lock, selection, options),
      () => calling(opened, 'release its lock, after all its work was done', lock.release),
    );
    if (migrations.length === 0) log?.(isUp ? '  Nothing to migrate.' : '  Nothing to roll back.');
    return [{ database: label, migrations }];
  });
}

async function runDue(opened: Opened, lock: Held, selection: Selection, { log }: OpenOptions): Promise<string[]> {
  const { direction } = selection;
  const files = new Map(opened.migrations.map((migration) => [migration.id, migration]));
  // A store keeps no batches, so each migration is one.
  const applied = (await appliedIn(opened)).map(({ id }, index) => ({ id, batch: index + 1 }));
  const steps: Step[] = [];
  // All are loaded first, so that a file with a mistake stops the run before it changes anything.
  for (const id of choose(selection, opened.migrations, applied)) steps.push(await stepOf(files.get(id)!, direction));

  const done: string[] = [];
  for (const step of steps) {
    await runStep(opened, lock, step, done);
    done.push(step.migration.name);
    log?.(`  ${direction === 'up' ? 'applied' : 'undid'} ${step.migration.name}`);
  }
  return done;
}

async function stepOf(migration: Migration, direction: Step['direction']): Promise<Step> {
  const exported = (await loaded(migration, direction)) as Record<typeof direction, Step['run']>;
  // One that takes a callback would be recorded before it had run.
  if (exported[direction].length > 1) {
    throw new UsageError(
      `"${direction}" of ${migration.name} takes a second argument, but is given only the handle. ` +
        'In place of a callback, return a promise.',
    );
  }
  return { migration, direction, run: (handle) => exported[direction](handle) };
}
