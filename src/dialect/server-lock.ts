import type { Knex } from 'knex';
import type { Dialect } from './dialect';
import type { Lock } from './migrations';

/** Selects one value. */
type Ask = (sql: string) => Promise<unknown>;

/** A lock that lasts as long as a connection of its own. */
export async function serverLock(knex: Knex, dialect: Dialect, take: (ask: Ask) => Promise<boolean>): Promise<Lock> {
  const connection = await knex.client.acquireRawConnection();
  const ask: Ask = async (sql) => (await dialect.execute(connection, sql, [])).rows[0]?.[0];
  return {
    take: () => take(ask),
    assertHeld: () => ask('select 1'),
    close: () => knex.client.destroyRawConnection(connection).catch(() => undefined),
  };
}
