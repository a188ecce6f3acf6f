import type { Result } from '../dialect';
import type { Named } from './exchange';
import { execute, takesExchanges, type Connection } from './execute';

/** A shorter insert is seldom a chunk, and costs little to parse. */
const LEAST_BINDINGS = 500;

/** The statement without a name that a connection's server holds. Any other statement replaces it. */
const held = new WeakMap<Connection, Named & { readonly sql: string }>();

/**
 * The chunks of a long list are one insert with other values, and the server takes a quarter of its time to parse it.
 * So it is not sent again while nothing comes between. Its transaction holds the session, even behind a pooler, and
 * has the table locked against migrations.
 */
export async function executeRepeated(
  connection: Connection,
  sql: string,
  bindings: readonly unknown[],
): Promise<Result> {
  const last = connection.readyForQuery ? held.get(connection) : undefined;
  const result = await execute(connection, sql, bindings, last?.sql === sql ? last : undefined);
  if (connection.readyForQuery) {
    held.set(connection, { name: '', fields: result.fields, sql });
    connection.connection.once('readyForQuery', () => held.delete(connection));
  }
  return result;
}

/** A select or an update is left out, as the server might settle on a plan that ignores the values. */
export function mayBeRepeated(connection: Connection, sql: string, bindings: readonly unknown[]): boolean {
  const isChunk = bindings.length >= LEAST_BINDINGS && sql.startsWith('insert into ');
  return isChunk && takesExchanges(connection) && connection.getTransactionStatus?.() === 'T';
}
