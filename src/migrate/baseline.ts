import { findConfig } from '../connection/config';
import type { Database } from '../connection/database';
import { UsageError } from '../errors';
import { checksumOf } from './checksums';
import { choose } from './choose';
import { listMigrations, type Migration } from './files';
import { applicationTables } from './inspect';
import { whileLocked } from './lock';
import { assertOptions, type Options } from './options';
import type { Outcome } from './run';
import { readSettings, type Settings } from './settings';
import { State } from './state';
import { withTarget } from './target';

export interface BaselineOptions extends Options {
  /** The last migration that the database has had already. Default: the last of all. */
  readonly to?: string;
  /** Records no migration, and takes the files of those that have run to be right as they are now. */
  readonly acceptEdits?: boolean;
}

/** Records migrations as applied without running them, for a database that has their tables already. */
export async function baseline(options: BaselineOptions = {}): Promise<Outcome> {
  assertOptions('baseline', options, ['to', 'acceptEdits']);
  const { to, acceptEdits, log } = options;
  if (acceptEdits && to !== undefined)
    throw new UsageError('--to and --accept-edits do not go together. Give one of them.');
  const settings = readSettings(options.env);
  const all = await listMigrations(settings);
  return withTarget(findConfig(options), async ({ database, isAbsent }) => {
    if (isAbsent) throw new UsageError(`${database.label} does not exist yet. Run "klein db migrate".`);
    log?.(`Recording in ${database.label}`);
    const recorded = await whileLocked(database, options, async () => {
      const state = await State.find(database, settings);
      return acceptEdits ? accept(database, state, all) : record(database, settings, state, all, to);
    });
    const migrations = recorded.map(({ name }) => name);
    for (const name of migrations) log?.(acceptEdits ? `  accepted ${name}` : `  recorded ${name}, without running it`);
    if (migrations.length === 0) log?.('  Nothing to record.');
    return { database: database.label, migrations };
  });
}

async function record(
  database: Database,
  settings: Settings,
  state: State,
  all: readonly Migration[],
  to: string | undefined,
): Promise<Migration[]> {
  const applied = await state.applied();
  const ids = choose({ direction: 'up', to }, all, applied);
  const chosen = all.filter(({ id }) => ids.includes(id));
  if (chosen.length === 0) return [];
  if (to === undefined) {
    const refuse = (reason: string): never => {
      throw new UsageError(
        `${database.label} ${reason}, so a baseline would skip migrations that it seems to need. ` +
          'Run "klein db migrate", or name the last one to skip with --to.',
      );
    };
    if (applied.length > 0) refuse('has a record of migrations already');
    if ((await applicationTables(database.session(), settings)).length === 0) refuse('has no tables');
  }
  await state.create();
  await database.session().atomically(async (session) => {
    for (const migration of chosen) {
      await state.addToBaseline(session, migration.name);
      await state.setChecksum(session, migration.name, migration.name, checksumOf(migration));
    }
  });
  return chosen;
}

async function accept(database: Database, state: State, all: readonly Migration[]): Promise<Migration[]> {
  const changed = (await state.applied()).flatMap(({ id, name, file }) => {
    const migration = all.find((each) => each.id === id);
    const checksum = migration && checksumOf(migration);
    return migration && checksum && checksum !== file?.checksum ? [{ name, migration, checksum }] : [];
  });
  if (changed.length === 0) return [];
  await state.create();
  await database.session().atomically(async (session) => {
    for (const { name, migration, checksum } of changed)
      await state.setChecksum(session, name, migration.name, checksum);
  });
  return changed.map(({ migration }) => migration);
}
