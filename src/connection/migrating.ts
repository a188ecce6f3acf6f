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

/** In a dry run, an instance that keeps its own connection would really write. */
export function refuseInRehearsal(migration: Knex, own: Knex): void {
  if (!migration.client.config[REHEARSAL] || own.client.config[REHEARSAL]) return;
  throw new UsageError('It uses a Klein instance that has a connection of its own.', { code: 'NOT_REHEARSED' });
}
