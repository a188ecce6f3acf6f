import type { Knex } from 'knex';
import type { Dialect, Result, Sql } from '../dialect/dialect';

export interface Connection {
  __knexUid?: string;
  __knexTxId?: string;
  __knex__disposed?: unknown;
}

let sequence = 0;

/** What the session that has a connection now adds to each statement on it. */
export const additions = new WeakMap<Connection, (statement: Sql) => Sql>();

/**
 * Hands a statement to the driver, and tells knex's listeners as knex would. knex's own runner cannot give rows as
 * arrays on every database, and it writes the bound values into error messages.
 */
export async function send(dialect: Dialect, knex: Knex, connection: Connection, given: Sql): Promise<Result> {
  const statement = additions.get(connection)?.(given) ?? given;
  const client = knex.client as Knex.Client;
  const positioned = client.positionBindings(statement.sql);
  const sql = positioned === statement.sql ? positioned.replaceAll('\\?', '?') : positioned;
  const event = {
    __knexUid: connection.__knexUid,
    __knexTxId: connection.__knexTxId,
    __knexQueryUid: `klein${++sequence}`,
    method: methodOf(given.sql),
    sql,
    bindings: statement.bindings,
  };
  if (client.config.debug) client.logger.debug?.(event);
  client.emit('query', event);
  let result: Result;
  try {
    result = await dialect.execute(connection, sql, statement.bindings);
  } catch (error) {
    client.emit('query-error', error, event);
    throw error;
  }
  client.emit('query-response', result.fields.length > 0 ? result.rows : result.count, event);
  return result;
}

function methodOf(sql: string): string {
  const verb = sql.slice(0, 6);
  return verb === 'delete' ? 'del' : ['select', 'insert', 'update'].includes(verb) ? verb : 'raw';
}
