import { AsyncLocalStorage } from 'node:async_hooks';
import type { Knex } from 'knex';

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
