import { findConfig, type FoundConfig } from '../../connection/config';
import type { Database } from '../../connection/database';
import type { Session } from '../../connection/session';
import { migrationsOn } from '../../dialect/migrations';
import { seedingOn } from '../../dialect/seeding';
import { KleinError, UsageError } from '../../errors';
import { whileLocked } from '../lock';
import { assertOptions } from '../options';
import { refuseInProduction, type Forcible } from '../production';
import { readSeedSettings, readSettings } from '../settings';
import { withTarget } from '../target';
import { listSeeds } from './files';
import { runOn } from './insert';
import { loadSeeds } from './load';
import { checkedRows } from './rows';
import { runScript } from './script';
import { storeRows, type SeededTable } from './store';

export interface SeedOptions extends Forcible {
  /** Only these files, each with or without its extension. */
  readonly files?: readonly string[];
  /** Gives rows that are there already the seed's values. */
  readonly update?: boolean;
}

export interface SeedOutcome {
  /** The database, without a password. */
  readonly database: string;
  /** From the project's root. */
  readonly files: string[];
  /** What the files of rows did. A function's writes are not counted. */
  readonly tables: SeededTable[];
  readonly warnings: string[];
}

/** Inserts the seeds' rows that are missing, and then runs the seed functions, all or nothing. */
export async function seed(options: SeedOptions = {}): Promise<SeedOutcome> {
  assertOptions('seed', options, ['files', 'update', 'force']);
  return seedOn(findConfig(options), options);
}

export async function seedOn(found: FoundConfig, options: SeedOptions): Promise<SeedOutcome> {
  const { log, update = false } = options;
  const settings = readSettings(options.env);
  const seedSettings = readSeedSettings(settings);
  const warnings: string[] = [];
  const files = await listSeeds(settings.root, seedSettings, options.files ?? [], warnings);
  const { data, scripts } = await loadSeeds(files);
  if (update) refuseInProduction(options, '"db seed --update" overwrites rows');
  if (scripts.length > 0) refuseInProduction(options, `${scripts[0].file.name} is a function, which may delete rows`);

  const work = async (session: Session): Promise<SeededTable[]> => {
    const seeded = await checkedRows(session, settings, data);
    const store = (): Promise<SeededTable[]> => storeRows(session, seeded, update, warnings);
    const tables = await (seedingOn(session.database.dialect).keepingIds?.(runOn(session), store) ?? store());
    for (const script of scripts) await runScript(session, script);
    return tables;
  };
  return withTarget(found, async ({ database, isAbsent }) => {
    const outcome = { database: database.label, files: files.map(({ name }) => name), tables: [], warnings };
    log?.(`Seeding ${database.label}`);
    if (files.length === 0) {
      log?.(`  There are no seeds in ${seedSettings.directories.join(', ')}.`);
      return outcome;
    }
    if (isAbsent) throw new UsageError(`${database.label} does not exist yet. Run "klein db migrate".`);
    const tables = await whileLocked(database, options, () => allOrNothing(database, work));
    for (const table of tables) log?.(`  ${summaryOf(table)}`);
    for (const { file } of scripts) log?.(`  ran ${file.name}`);
    return { ...outcome, tables };
  });
}

function allOrNothing<T>(database: Database, work: (session: Session) => Promise<T>): Promise<T> {
  const { hasTransactionalDdl } = migrationsOn(database.dialect);
  return database.session().atomically(async (session) => {
    if (!hasTransactionalDdl) await session.knex.raw('savepoint klein_seed');
    try {
      return await work(session);
    } catch (error) {
      if (!(error instanceof KleinError) || error.code !== 'SEED_FAILED') throw error;
      // The savepoint is gone exactly if the transaction has ended.
      const isUndone = hasTransactionalDdl || (await session.knex.raw('rollback to klein_seed').catch(() => false));
      const outcome = isUndone
        ? 'Nothing was seeded.'
        : `Some rows may stay, as ${database.dialect.title} commits at a TRUNCATE or a change to the schema.`;
      throw new KleinError(`${error.message}\n${outcome}`, error);
    }
  });
}

function summaryOf({ name, inserted, updated, kept }: SeededTable): string {
  const counts = [`${inserted} inserted`, updated > 0 && `${updated} updated`, kept > 0 && `${kept} there already`];
  return `${name}: ${counts.filter(Boolean).join(', ')}`;
}
