// The names of what a model leaves unnamed. They are in users' databases, so they must never change.
import { createHash } from 'node:crypto';
import { indexName, LONGEST_NAME, shortName } from '../generate/column';

/** The name that knex gives an index or a key, shortened as the generator does. */
export function usualName(table: string, columns: readonly string[], suffix: string): string {
  const owner = table.replace(/[.-]/g, '_');
  return shortName(owner, columns, suffix) ?? indexName(owner, columns, suffix);
}

export function primaryKeyNameFor(table: string, columns: readonly string[]): string {
  const name = `${table}_pkey`;
  return Buffer.byteLength(name) > LONGEST_NAME ? usualName(table, columns, 'pkey') : name;
}

/** The check that holds an enum's labels may have the first name already. */
export function columnCheckName(table: string, column: string, values: readonly string[] | undefined): string {
  return usualName(table, [column], values ? 'check1' : 'check');
}

/** Not by its place in the list, which would rename it whenever an earlier one goes. */
export function checkNameFor(table: string, sql: string): string {
  const hash = createHash('sha256').update(sql.replace(/\s+/g, ' ').trim()).digest('hex');
  return usualName(table, [hash.slice(0, 8)], 'check');
}
