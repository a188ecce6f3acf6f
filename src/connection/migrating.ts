import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';
import { UsageError } from '../errors';

// Global, because the command may come from another copy of Klein than the one that the application imports.
const KEY = Symbol.for('klein.migration');
const shared = globalThis as { [KEY]?: AsyncLocalStorage<Knex> };

/** Runs a migration so that the application's models use its knex, and not the configured database. */
export function insideMigration<T>(knex: Knex, work: () => T): T {
  return (shared[KEY] ??= new AsyncLocalStorage()).run(knex, work);
}

/** The knex of the migration that the running code is inside. */
export function migrationKnex(): Knex | undefined {
  return shared[KEY]?.getStore();
}

const REHEARSAL = Symbol.for('klein.rehearsal');

/** Its transactions share its configuration, and so the mark. */
export function markAsRehearsal({ client }: Knex): void {
  client.config[REHEARSAL] = true;
}

/** In a dry run, whatever keeps its own connection would really write. */
export function refuseInRehearsal(own: Knex.Client, what: string): void {
  if (!migrationKnex()?.client.config[REHEARSAL] || REHEARSAL in own.config) return;
  throw new UsageError(`It uses ${what} that has a connection of its own.`, { code: 'NOT_REHEARSED' });
}
