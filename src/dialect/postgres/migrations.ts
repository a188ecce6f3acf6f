import { postgres } from '.';
import type { MigrationDialect } from '../migrations';
import { serverLock } from '../server-lock';

/** "klein" as a number. */
const LOCK_KEY = 0x6b6c65696e;

export const postgresMigrations: MigrationDialect = {
  hasTransactionalDdl: true,

  // A session's lock would stay behind on a pooler's server connection. This transaction holds no snapshot while it
  // is idle, so CREATE INDEX CONCURRENTLY does not wait for it.
  openLock: (knex) =>
    serverLock(knex, postgres, async (ask) => {
      await ask('begin isolation level read committed');
      await ask(`select set_config(name, '0', true) from pg_settings
        where name in ('idle_in_transaction_session_timeout', 'transaction_timeout')`);
      if ((await ask(`select pg_try_advisory_xact_lock(${LOCK_KEY})`)) === 't') return true;
      await ask('rollback');
      return false;
    }),
};
