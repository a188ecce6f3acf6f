import { distance } from 'fastest-levenshtein';
import { letters } from '../connection/spelling';
import type { Table } from '../connection/table';
import { quoted, UsageError } from '../errors';
import type { Settings } from './definition';

/**
 * Refuses a hidden name that narrowly misses a column, which would go on being shown. Any other name passes: it may be
 * an inferred relation, a field for a hook, or a column that a migration has yet to add.
 */
export function checkHidden({ output, relations }: Settings, table: Table): void {
  if (!output) return;
  const fields = table.columns.map(({ field }) => field);
  for (const name of output.hidden) {
    if (fields.includes(name) || relations.has(name) || output.computed.has(name)) continue;
    const meant = fields.find((field) => !output.hidden.has(field) && isNear(letters(name), letters(field)));
    if (meant === undefined) continue;
    throw new UsageError(`${table.name} has no field ${quoted(name)} to hide. Did you mean ${quoted(meant)}?`);
  }
}

/** Short words are often one letter apart by chance. */
function isNear(a: string, b: string): boolean {
  return a === b || (b.length > 5 && distance(a, b) === 1);
}
