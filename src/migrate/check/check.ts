import { findConfig, type FoundConfig } from '../../connection/config';
import { groupBy } from '../../dialect/schema';
import { didYouMean, quoted, UsageError } from '../../errors';
import { applicationTables } from '../inspect';
import { assertOptions, type MigrateOptions, type Options } from '../options';
import { planSteps } from '../plan';
import { rehearse, type Rehearsed } from '../rehearse/rehearse';
import { readSettings, type Settings } from '../settings';
import type { Step } from '../step';
import { withTarget } from '../target';
import { RULES, type Objection } from './advice';
import { changesIn } from './changes';
import { Judge } from './judge';
import { reportOf } from './report';

export interface Danger extends Objection {
  readonly migration: string;
  /** There is none where the migration could not be followed. */
  readonly statement: string | null;
}

export interface Checked {
  readonly database: string;
  /** Those that are pending. */
  readonly migrations: string[];
  readonly dangers: Danger[];
  /** The dangers that their migrations allow. */
  readonly allowed: Danger[];
  /** Why something may have been missed. */
  readonly warnings: string[];
}

export type CheckOptions = Options & Pick<MigrateOptions, 'to' | 'step'>;

/**
 * Looks for pending steps that could break a running application, and changes nothing. If it finds any that are not
 * allowed, it fails with an error whose `result` has them.
 */
export async function check(options: CheckOptions = {}): Promise<Checked> {
  assertOptions('check', options, ['to', 'step']);
  return checkOn(findConfig(options), options, readSettings(options.env));
}

/** As `check`, on the given database. */
export async function checkOn(found: FoundConfig, options: CheckOptions, settings: Settings): Promise<Checked> {
  const result = await dangersOf(found, options, settings);
  for (const line of reportOf(result)) options.log?.(line);
  const { database, dangers } = result;
  if (dangers.length === 0) return result;
  const named = [...groupBy(dangers, ({ migration }) => migration)]
    .map(([migration, own]) => `${migration} (${[...new Set(own.map(({ rule }) => rule))].join(', ')})`)
    .join(', ');
  const message = `Not safe to run on ${database}: ${named}. Rewrite each step, or allow it in its migration.`;
  throw Object.assign(new UsageError(message, { code: 'MIGRATION_DANGEROUS' }), { result });
}

function dangersOf(found: FoundConfig, options: CheckOptions, settings: Settings): Promise<Checked> {
  return withTarget(found, async (target) => {
    const { database, isAbsent } = target;
    options.log?.(`Checking ${database.label}`);
    const steps = await planSteps(target, settings, { direction: 'up', to: options.to, step: options.step });
    const migrations = steps.map(({ migration }) => migration.name);
    const result: Checked = { database: database.label, migrations, dangers: [], allowed: [], warnings: [] };
    const allowances = steps.map(allowedBy);
    const isEmpty = isAbsent || (await applicationTables(database.session(), settings)).length === 0;
    if (isEmpty && steps.length > 0)
      result.warnings.push(
        "The database has no tables yet. To check a deploy, use one that has production's migrations.",
      );

    const judge = new Judge(database, isEmpty);
    for (const [index, rehearsed] of (await rehearse(target, settings, steps)).entries()) {
      const migration = migrations[index];
      const changes = isAbsent ? [] : rehearsed.statements.flatMap(({ sql }) => changesIn(sql, database.dialect));
      const verdicts = await judge.migration(changes, rehearsed.isInTransaction);
      const stop = rehearsed.stop && (rehearsed.stop.isCertain || !isEmpty) ? [stopped(rehearsed.stop)] : [];
      for (const verdict of [...verdicts, ...stop])
        result[allowances[index].includes(verdict.rule) ? 'allowed' : 'dangers'].push({ migration, ...verdict });
      if (!isEmpty) for (const note of rehearsed.notes) result.warnings.push(`${migration}: ${note}`);
    }
    return result;
  });
}

function stopped({ reason, isCertain }: NonNullable<Rehearsed['stop']>): Omit<Danger, 'migration'> {
  return {
    rule: 'unchecked',
    statement: null,
    problem: `${isCertain ? 'It would fail' : 'It cannot be followed to its end without running it'}: ${reason}.`,
    rewrite: [
      isCertain ? 'Correct it.' : 'Keep changes to data in a migration of their own, and check that one yourself.',
    ],
  };
}

function allowedBy({ migration, steps }: Step): readonly string[] {
  const allow: unknown = steps.config?.allow ?? [];
  const rules: readonly string[] = RULES;
  const file = migration.path ?? migration.name;
  if (!Array.isArray(allow)) throw new UsageError(`${file}: "config.allow" must be a list, such as ['drop-column'].`);
  const wrong = allow.filter((rule) => !rules.includes(rule));
  if (wrong.length === 0) return allow;
  const hint = didYouMean(String(wrong[0]), rules);
  throw new UsageError(`${file} allows ${quoted(wrong[0])}, which is no rule.${hint} The rules: ${rules.join(', ')}.`);
}
