import type { Database } from '../../connection/database';
import type { Sql } from '../../dialect/dialect';
import { rehearsingOn } from '../../dialect/rehearsing';
import { splitStatements } from '../../dialect/statements';
import { KleinError } from '../../errors';
import type { Options } from '../options';
import type { Settings } from '../settings';
import type { Step } from '../step';
import type { Target } from '../target';
import { rehearse } from './rehearse';

export interface RehearsedMigration {
  readonly migration: string;
  /** With their values written in. Reads are left out. */
  readonly statements: string[];
  /** Why a real run may send other statements. */
  readonly notes: string[];
  /** Why the rest of it cannot be foreseen. */
  readonly stopped: string | null;
}

/** Logs the SQL that the steps would send, and changes nothing. It fails if one of them is sure to. */
export async function dryRun(
  target: Target,
  settings: Settings,
  steps: readonly Step[],
  { log }: Pick<Options, 'log'>,
): Promise<RehearsedMigration[]> {
  const { database } = target;
  const comment = (text: string): void => log?.(text.replace(/^/gm, '-- '));
  const results: RehearsedMigration[] = [];
  for (const { step, isInTransaction, stop, ...recording } of await rehearse(target, settings, steps)) {
    const migration = step.migration.name;
    const statements = recording.statements.map((statement) => spelt(database, statement));
    const notes = [...recording.notes];
    if (results.some(({ stopped }) => stopped)) notes.push('An earlier migration was not followed to its end.');

    log?.('');
    comment(`${migration}${step.direction === 'up' ? '' : ', undone'}${isInTransaction ? '' : ' (no transaction)'}`);
    for (const sql of statements) log?.(`${sql};`);
    if (statements.length === 0 && !stop) comment('It sends nothing that writes.');
    for (const note of notes) comment(`A real run may differ. ${note}`);
    if (stop?.isCertain) {
      throw new KleinError(`${migration} would fail on ${database.label}: ${stop.reason}.\nNothing was changed.`, {
        code: 'MIGRATION_FAILED',
      });
    }
    if (stop) comment(`The rest of it cannot be foreseen without running it: ${stop.reason}.`);
    results.push({ migration, statements, notes, stopped: stop?.reason ?? null });
  }
  return results;
}

/** A statement with its values in it, and nothing after its last token. */
export function spelt({ knex, dialect }: Database, { sql, bindings }: Sql): string {
  const text = bindings.length > 0 ? rehearsingOn(dialect).spell(knex, sql, bindings) : sql;
  const last = splitStatements(text, dialect).at(-1);
  return text.slice(0, last && last.start + last.text.length).trim();
}
