import type { Knex } from 'knex';
import type { Database } from '../connection/database';
import { insideMigration } from '../connection/migrating';
import type { Session } from '../connection/session';
import { migrationsOn, type Lock } from '../dialect/migrations';
import { KleinError } from '../errors';
import type { Direction, Migration, Steps } from './files';
import { Journal } from './journal';
import type { Options } from './options';
import type { Settings } from './settings';
import type { State } from './state';

/** What the steps of one run on one database share. */
export interface Run extends Pick<Options, 'log'> {
  readonly database: Database;
  readonly settings: Settings;
  readonly state: State;
  readonly lock: Lock;
}

export interface Step {
  readonly migration: Migration;
  readonly steps: Steps;
  readonly direction: Direction;
  /** The name under which it is, or will be, recorded. */
  readonly name: string;
  readonly batch: number;
}

/** Runs one migration through knex's migrator, in one transaction with the record that it ran. */
export async function runStep(run: Run, step: Step): Promise<void> {
  const { database, settings } = run;
  const dialect = migrationsOn(database.dialect);
  const journal = new Journal(dialect.hasTransactionalDdl);
  let isUndone = step.steps.config?.transaction ?? !settings.knex.disableTransactions;
  try {
    if (!isUndone) return await throughKnex(run, step, database.session(), journal);
    const guard = await dialect.guard?.((statement) => database.session().run(statement));
    const attempt = database.session().atomically(async (session) => {
      if (!dialect.hasTransactionalDdl) await session.knex.raw('savepoint klein_migration');
      await throughKnex(run, step, session, journal).catch(async (error: unknown) => {
        // A change to the schema has committed the transaction exactly if the savepoint is gone.
        if (!dialect.hasTransactionalDdl)
          await session.knex.raw('rollback to klein_migration').catch(() => (isUndone = false));
        throw error;
      });
      await guard?.verify((statement) => session.run(statement));
    });
    await attempt.finally(() => guard?.restore());
  } catch (cause) {
    throw failureOf(run, step, cause, journal, isUndone);
  }
}

async function throughKnex(
  { settings, state, lock, log }: Run,
  step: Step,
  session: Session,
  journal: Journal,
): Promise<void> {
  const { direction, name } = step;
  const work = async (knex: Knex): Promise<void> => {
    // This client is the migration's own, but its pool is not, and must outlive a destroy() or Klein's disconnect().
    knex.client.destroy = async () => undefined;
    await journal.during(knex, () => {
      const result = insideMigration(knex, () => step.steps[direction]?.(knex, Promise));
      if (!Object(result).then) log?.(`  ${name} returned no promise. A statement that it did not await has not run.`);
      return result;
    });
    await lock.assertHeld().catch((cause: unknown) => {
      throw new KleinError('The connection that held the lock was lost, so another process may be migrating', {
        cause,
      });
    });
  };
  const config = {
    tableName: state.tableName,
    schemaName: state.schemaName,
    beforeEach: Object(settings.knex).beforeEach,
    afterEach: Object(settings.knex).afterEach,
    beforeAll: undefined,
    afterAll: undefined,
    disableTransactions: true,
    disableMigrationsListValidation: true,
    name,
    migrationSource: {
      getMigrations: async () => [{ file: name }],
      getMigrationName: () => name,
      getMigration: async () => ({ up: work, down: work }),
    },
  };
  const { knex } = session;
  // The migrator leaves a transaction's identifier mappers off, in a configuration that the pool shares.
  await knex.migrate[direction](config).finally(() => Object(knex).enableProcessing());
  if (direction === 'up') await state.setBatch(session, name, step.batch);
}

function failureOf(
  { database }: Run,
  { migration, direction }: Step,
  cause: unknown,
  journal: Journal,
  isUndone: boolean,
): KleinError {
  const { message, stack = '' } = Object(cause) as Partial<Error>;
  const line = migration.path && /^:(\d+)/.exec(stack.split(migration.path)[1] ?? '')?.[1];
  const reason = journal.withoutValues(String(message || cause)).replace(/[.\s]+$/, '');
  const kept = isUndone ? [] : journal.lines();
  const head = `${direction === 'up' ? '' : 'Rolling back '}${migration.name} failed${line ? ` at line ${line}` : ''}`;
  const outcome =
    kept.length === 0
      ? 'It changed nothing. Correct it and run this again.'
      : `These of its statements stay applied, as ${database.dialect.title} did not run them in a transaction:\n` +
        `${kept.map((sql) => `  ${sql}\n`).join('')}Undo them, or take them out of the migration, and run this again.`;
  return new KleinError(`${head} on ${database.label}: ${reason}.\n${outcome}`, { code: 'MIGRATION_FAILED', cause });
}
