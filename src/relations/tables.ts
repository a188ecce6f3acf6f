// Which table a relation's definition means.
import { pluralize, underscore } from 'inflection';
import type { Session } from '../connection/session';
import type { Table } from '../connection/table';
import { UsageError } from '../errors';
import type { RelationSpec } from './spec';

/** The tables that a relation may mean, the likeliest first. */
export function targetNames({ table, noun }: RelationSpec): string[] {
  return table ? [table] : [...new Set([pluralize(noun), noun, pluralize(underscore(noun))])];
}

type Role = 'table' | 'through';

const found = new WeakMap<RelationSpec, Partial<Record<Role, string>>>();

/** The table that a relation turned out to mean, if it has been used. */
export function foundTarget(spec: RelationSpec): string | undefined {
  return found.get(spec)?.table;
}

export function noteTable(spec: RelationSpec, role: Role, name: string): void {
  if (found.get(spec)?.[role] !== name) found.set(spec, { ...found.get(spec), [role]: name });
}

export async function firstTable(session: Session, spec: RelationSpec, role: Role, names: string[]): Promise<Table> {
  const known = found.get(spec)?.[role];
  for (const name of known && session.database.catalog.cached(known) ? [known] : names) {
    const table = await session.findTable(name);
    if (!table) continue;
    noteTable(spec, role, name);
    return table;
  }
  const { message } = await session.missingTable(names[0]);
  throw new UsageError(`${message} The relation "${spec.name}" needs it; its "${role}" option can name another.`);
}
