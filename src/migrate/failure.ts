import type { Database } from '../connection/database';
import { migrationsOn } from '../dialect/migrations';
import { adviceOnVectors } from '../dialect/vectors';
import { KleinError } from '../errors';
import { isSql } from './files';
import type { Journal } from './journal';
import type { Step } from './step';

interface Failure {
  readonly cause: unknown;
  readonly journal: Journal;
  /** Whether a transaction took back all that it did. */
  readonly isUndone: boolean;
  /** Whether it gave up waiting for a table's lock. */
  readonly isTimeout: boolean;
}

/** The error of a migration that failed: where, why, what is left of it, and what to do. */
export async function failureOf(database: Database, step: Step, failure: Failure): Promise<KleinError> {
  const { cause, journal } = failure;
  const { message } = Object(cause) as Partial<Error>;
  const reason = journal.withoutValues(String(message || cause)).replace(/[.\s]+$/, '');
  const head = whereItFailed(step, cause);
  const advice = [adviceOnVectors(database.dialect, reason), hintAt(step, reason), await adviceOn(database, failure)]
    .filter(Boolean)
    .join('\n');
  return new KleinError(`${head} on ${database.label}: ${reason}.\n${advice}`, { code: 'MIGRATION_FAILED', cause });
}

/** `001-a.js failed at line 3`. */
export function whereItFailed({ migration, direction }: Pick<Step, 'migration' | 'direction'>, cause: unknown): string {
  const { stack = '' } = Object(cause) as Partial<Error>;
  const line = migration.path && /^:(\d+)/.exec(stack.split(migration.path)[1] ?? '')?.[1];
  return `${direction === 'up' ? '' : 'Rolling back '}${migration.name} failed${line ? ` at line ${line}` : ''}`;
}

/** The way out of a failure whose message, which is the server's or knex's, does not give one. */
function hintAt({ migration, direction, batch }: Step, reason: string): string | undefined {
  if (/cannot (run inside|\w+ from within) a transaction/.test(reason)) {
    const setting = isSql(migration.name)
      ? 'the line "-- klein:no-transaction"'
      : 'transaction: false in its exported config';
    return `Put that statement in a migration of its own, with ${setting}.`;
  }
  if (reason.includes('Parsing CREATE TABLE failed'))
    return 'knex cannot copy this table to change it. Use SQLite\'s own "alter table", through knex.raw.';
  if (direction === 'up' && batch === 1 && /^create table .* already exists$/is.test(reason))
    return 'If the database had its tables before these migrations, "klein db baseline" records them without running them.';
  return undefined;
}

async function adviceOn(database: Database, { journal, isUndone, isTimeout }: Failure): Promise<string> {
  const kept = isUndone ? [] : journal.lines();
  const cleanup = journal.failedMidway && !isUndone ? await cleanupOf(database) : [];
  const listed = (statements: string[]): string => statements.map((sql) => `  ${sql}\n`).join('');
  const parts = [
    isTimeout && 'Another transaction kept its table in use. Let that end, or raise --ddl-timeout or --ddl-retries.\n',
    cleanup.length > 0 && `The database now has an invalid index. Before the next run, send:\n${listed(cleanup)}`,
  ];
  if (kept.length > 0) {
    parts.push(
      `These of its statements stay applied, as ${database.dialect.title} did not run them in a transaction:\n`,
      `${listed(kept)}Undo them, or take them out of the migration, and run this again.`,
    );
  } else {
    const remedy = isTimeout ? 'Run this again.' : 'Correct it and run this again.';
    parts.push(`It changed nothing${cleanup.length > 0 ? ' else' : ''}. ${remedy}`);
  }
  return parts.filter(Boolean).join('');
}

/** The failure may be that the database is gone, and that is the error to report. */
async function cleanupOf(database: Database): Promise<string[]> {
  const found = migrationsOn(database.dialect).cleanup?.((statement) => database.session().run(statement));
  return (await found?.catch(() => [])) ?? [];
}
