import type { Knex } from 'knex';
import type { Database } from '../connection/database';
import { insideMigration } from '../connection/migrating';
import type { Session } from '../connection/session';
import { migrationsOn, type Guard, type Lock, type Retry } from '../dialect/migrations';
import { KleinError } from '../errors';
import type { Patience } from './ddl-timeout';
import { failureOf } from './failure';
import type { Direction, Migration, Steps } from './files';
import { Journal } from './journal';
import type { Options } from './options';
import type { Settings } from './settings';
import type { State } from './state';
import { watchSchemaBuilders } from './unawaited';

/** What the steps of one run on one database share. */
export interface Run extends Pick<Options, 'log'> {
  readonly database: Database;
  readonly settings: Settings;
  readonly state: State;
  readonly lock: Lock;
  readonly patience: Patience;
  readonly onRan?: (name: string) => void;
}

export interface Step {
  readonly migration: Migration;
  readonly steps: Steps;
  readonly direction: Direction;
  /** The name under which it is, or will be, recorded. */
  readonly name: string;
  readonly batch: number;
  /** Of its file, when it was loaded. */
  readonly checksum?: string;
}

/** Runs the steps in order, between the knexfile's hooks. */
export async function runSteps(run: Run, steps: readonly Step[]): Promise<void> {
  const { database, settings, state, log } = run;
  await state.create();
  const { beforeAll, afterAll } = Object(settings.knex);
  const files = steps.map(({ name }) => ({ file: name }));
  await beforeAll?.(database.knex, files);
  for (const step of steps) {
    await runStep(run, step);
    run.onRan?.(step.migration.name);
    log?.(`  ${step.direction === 'up' ? 'applied' : 'undid'} ${step.migration.name}`);
  }
  await afterAll?.(database.knex, files);
}

/** Runs one migration through knex's migrator, in one transaction with the record that it ran. */
async function runStep(run: Run, step: Step): Promise<void> {
  const { database, settings, patience } = run;
  const dialect = migrationsOn(database.dialect);
  const timeout = patience.milliseconds > 0 ? dialect.ddlTimeout : undefined;
  const isTimeout = (error: unknown): boolean => timeout?.isTimeout(error) ?? false;
  let journal = new Journal(dialect.hasTransactionalDdl);
  let isUndone = step.steps.config?.transaction ?? !settings.knex.disableTransactions;

  const inTransaction = async (session: Session, guard: Guard | undefined): Promise<void> => {
    journal = new Journal(dialect.hasTransactionalDdl);
    if (timeout) await session.knex.raw(timeout.limit(patience.milliseconds));
    if (!dialect.hasTransactionalDdl) await session.knex.raw('savepoint klein_migration');
    await throughKnex(run, step, session, journal).catch(async (error: unknown) => {
      // A change to the schema has committed the transaction exactly if the savepoint is gone.
      if (!dialect.hasTransactionalDdl)
        await session.knex.raw('rollback to klein_migration').catch(() => (isUndone = false));
      else if (journal.hasCommitted) isUndone = false;
      throw error;
    });
    await guard?.verify((statement) => session.run(statement));
  };

  try {
    if (!isUndone) {
      const retry: Retry = (attempt) => patience.retry(step.migration.name, attempt, isTimeout);
      const prepare = (knex: Knex): void => timeout?.limitEachStatement(knex, patience.milliseconds, retry);
      return await throughKnex(run, step, database.session(), journal, prepare);
    }
    const guard = await dialect.guard?.((statement) => database.session().run(statement));
    const attempt = (): Promise<void> => database.session().atomically((session) => inTransaction(session, guard));
    await patience
      .retry(step.migration.name, attempt, (error) => isUndone && isTimeout(error))
      .finally(() => guard?.restore());
  } catch (cause) {
    throw await failureOf(database, step, { cause, journal, isUndone, isTimeout: isTimeout(cause) });
  }
}

async function throughKnex(
  { settings, state, lock, log }: Run,
  step: Step,
  session: Session,
  journal: Journal,
  prepare?: (knex: Knex) => void,
): Promise<void> {
  const { direction, name } = step;
  const work = async (knex: Knex): Promise<void> => {
    // This client is the migration's own, but its pool is not, and must outlive a destroy() or Klein's disconnect().
    knex.client.destroy = async () => undefined;
    prepare?.(knex);
    const hasUnawaited = watchSchemaBuilders(knex);
    await journal.during(knex, async () => {
      const result = insideMigration(knex, () => step.steps[direction]?.(knex, Promise));
      await result;
      if (!Object(result).then) log?.(`  ${name} returned no promise. A statement that it did not await has not run.`);
      else if (hasUnawaited())
        log?.(`  ${name} did not await a call of knex.schema, so that change has not been made.`);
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
  await state.setChecksum(session, name, step.migration.name, direction === 'up' ? step.checksum : undefined);
}
