import { findConfig } from '../connection/config';
import { UsageError } from '../errors';
import { isEdited } from './checksums';
import { listMigrations, unmarkedSqlNotes, type Migration } from './files';
import { assertOptions, type Options } from './options';
import { readSettings, type Settings } from './settings';
import { State, type Applied } from './state';
import { withTarget } from './target';

export interface StatusOptions extends Options {
  /** Fails if a migration is pending, missing or edited. */
  readonly check?: boolean;
}

export interface MigrationStatus {
  readonly name: string;
  /** `missing` and `edited` are about the file of a migration that has run. */
  readonly state: 'applied' | 'pending' | 'missing' | 'edited';
  /** `null` if it is pending, and 0 if it is part of a baseline. */
  readonly batch: number | null;
}

export interface Status {
  readonly database: string;
  /** Those that have run, in that order, and then those that are pending. */
  readonly migrations: MigrationStatus[];
}

const ADVICE = {
  pending: 'Run "klein db migrate".',
  missing: 'Put the files back, or undo them with "klein db rollback --sync".',
  edited: 'Restore the files, or run "klein db baseline --accept-edits" if the edits change nothing.',
};

/** Compares the migrations' files with what the database has run. It takes no lock and writes nothing. */
export async function status(options: StatusOptions = {}): Promise<Status> {
  assertOptions('status', options, ['check']);
  const found = findConfig(options);
  const settings = readSettings(options.env);
  const all = await listMigrations(settings);
  for (const note of unmarkedSqlNotes(settings)) options.log?.(note);
  const result = await withTarget(found, async ({ database, isAbsent }) => {
    const applied = isAbsent ? [] : await (await State.find(database, settings)).applied();
    return { database: database.label, migrations: compared(all, applied) };
  });
  if (options.check) assertInStep(result, settings);
  return result;
}

export function compared(all: readonly Migration[], applied: readonly Applied[]): MigrationStatus[] {
  const files = new Map(all.map((migration) => [migration.id, migration]));
  const ran = new Set(applied.map(({ id }) => id));
  const past = applied.map((record): MigrationStatus => {
    const { name, batch } = record;
    const file = files.get(record.id);
    if (!file) return { name, state: 'missing', batch };
    return { name: file.name, state: isEdited(file, record) ? 'edited' : 'applied', batch };
  });
  const pending = all.filter(({ id }) => !ran.has(id));
  return [...past, ...pending.map(({ name }): MigrationStatus => ({ name, state: 'pending', batch: null }))];
}

export function assertInStep({ database, migrations }: Status, { knex }: Settings, remedies = ADVICE): void {
  const faults = Object.entries(remedies).flatMap(([state, advice]) => {
    const names = migrations.filter((each) => each.state === state).map(({ name }) => name);
    const isAllowed = state === 'missing' && knex.disableMigrationsListValidation;
    return names.length === 0 || isAllowed ? [] : [`\n  ${state}: ${names.join(', ')}. ${advice}`];
  });
  if (faults.length > 0)
    throw new UsageError(`${database} does not match the migrations.${faults.join('')}`, { code: 'MIGRATIONS_DIFFER' });
}
