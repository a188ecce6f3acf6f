import { findConfig } from '../../connection/config';
import type { Database } from '../../connection/database';
import { standInFor } from '../../dialect/files';
import { UsageError } from '../../errors';
import { literal } from '../generate/code';
import type { Body } from '../generate/steps';
import type { Options } from '../options';
import type { Settings } from '../settings';
import { withTarget } from '../target';
import type { Changes } from './changes';
import { codeOf } from './changes-code';
import { cautionsOf, lossesOf } from './changes-notes';
import { compareModels } from './compare';

export interface Proposal extends Body {
  readonly warnings: readonly string[];
}

/** The migration that makes the database as the models declare it. Nothing if it is so already. */
export function proposeMigration(settings: Settings, options: Options): Promise<Proposal | undefined> {
  const found = findConfig(options);
  return withTarget(found, ({ database: { label }, database, isAbsent }) => {
    const on = async (each: Database): Promise<Proposal | undefined> =>
      proposalOf(await compareModels(each, settings, label), each);
    return isAbsent
      ? withTarget({ ...found, source: standInFor(found.source) }, (empty) => on(empty.database))
      : on(database);
  });
}

export function proposalOf(changes: Changes, database: Database): Proposal | undefined {
  if (changes.up.length === 0) return undefined;
  const up = codeOf(changes.up, database);
  const warnings = [...lossesOf(changes).map((loss) => `This loses data: ${loss}`), ...cautionsOf(changes)];
  try {
    return { up, down: codeOf(changes.down(), database), warnings };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const down = [`throw new Error(${literal(error.message)});`];
    return { up, down, warnings: [...warnings, `Its "down" could not be written. ${error.message}`] };
  }
}
