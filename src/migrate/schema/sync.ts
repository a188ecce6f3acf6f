import { findConfig, findMirror } from '../../connection/config';
import type { Database } from '../../connection/database';
import type { Session } from '../../connection/session';
import { ddlOn } from '../../dialect/ddl';
import { migrationsOn } from '../../dialect/migrations';
import { KleinError, UsageError } from '../../errors';
import { whileLocked } from '../lock';
import { assertOptions } from '../options';
import { refuseInProduction, type Forcible } from '../production';
import { readSettings } from '../settings';
import { withTarget } from '../target';
import { refreshTypes } from '../types/refresh';
import { cautionsOf, lossesOf } from './changes-notes';
import { compareModels } from './compare';

export interface Synced {
  /** The database, without a password. */
  readonly database: string;
  /** Those that ran, in that order. */
  readonly statements: string[];
}

/** Makes the tables as the models declare them, with no migration. `force` also allows changes that lose data. */
export async function sync(options: Forcible = {}): Promise<Synced[]> {
  assertOptions('sync', options, ['force']);
  refuseInProduction(options, '"db sync" changes tables without a migration');
  const mirror = findMirror(options);
  const main = await withTarget(findConfig(options), ({ database }) => syncOn(database, options));
  if (main.statements.length > 0) await refreshTypes(options);
  const test =
    mirror &&
    (await withTarget(mirror, async ({ database }) =>
      database.label === main.database ? undefined : syncOn(database, options),
    ));
  return test ? [main, test] : [main];
}

function syncOn(database: Database, options: Forcible): Promise<Synced> {
  const { log, force } = options;
  const settings = readSettings(options.env);
  log?.(`Syncing ${database.label}`);
  return whileLocked(database, options, async () => {
    const changes = await compareModels(database, settings);
    const [losses, cautions] = [lossesOf(changes), cautionsOf(changes)];
    if (losses.length > 0 && !force) {
      throw new UsageError(
        `Nothing was changed in ${database.label}, as this would lose data:\n` +
          `${listed([...losses, ...cautions])}Add --force if you mean it.`,
        { code: 'DATA_LOSS' },
      );
    }
    const statements = changes.up.flatMap(({ sql }) => sql);
    for (const loss of losses) log?.(`  This loses data: ${loss}`);
    if (statements.length > 0) await runAll(database, statements, cautions);
    log?.(statements.length > 0 ? listed(statements).trimEnd() : '  It is as the models declare it.');
    return { database: database.label, statements };
  });
}

/** As in a migration: all or nothing where the database can, and through knex, on which SQLite's copies rely. */
async function runAll(database: Database, statements: readonly string[], cautions: readonly string[]): Promise<void> {
  const { dialect } = database;
  const { hasTransactionalDdl, guard: guarding } = migrationsOn(dialect);
  const guard = await guarding?.((statement) => database.session().run(statement));
  let done = 0;
  const work = async (session: Session): Promise<void> => {
    for (; done < statements.length; done++) await session.knex.raw(ddlOn(dialect).forKnex(statements[done]));
    await guard?.verify((statement) => session.run(statement));
  };
  try {
    await (hasTransactionalDdl ? database.session().atomically(work) : work(database.session()));
  } catch (cause) {
    const outcome =
      hasTransactionalDdl || done === 0
        ? 'It changed nothing.'
        : `These statements stay applied, as ${dialect.title} commits each:\n${listed(statements.slice(0, done))}`;
    throw new KleinError(
      `Syncing ${database.label} failed: ${(cause as Error).message.replace(/[.\s]+$/, '')}.\n${listed(cautions)}` +
        `${outcome.trimEnd()}\nCorrect the models or the rows, and run this again.`,
      { code: 'MIGRATION_FAILED', cause },
    );
  } finally {
    await guard?.restore();
  }
}

function listed(items: readonly string[]): string {
  return items.map((item) => `  ${item.replaceAll('\n', '\n  ')}\n`).join('');
}
