import type { Knex } from 'knex';
import type { DdlTimeout, Retry } from '../migrations';

interface Connection {
  query(sql: string): Promise<unknown>;
  getTransactionStatus?(): string | null;
}

const COMMENTS = /^(?:\s|--.*\n|\/\*(?:[^*]|\*(?!\/))*\*\/)*/;
const LOCKS_TABLES = /^(alter|create|drop|truncate|refresh|reindex|cluster|do)\b/i;
/** These hold up no read or write while they wait, and one that is cut short leaves an invalid index. */
const CONCURRENT = /^(create\s+(unique\s+)?index|drop\s+index|reindex\s+\w+)\s+concurrently\b/i;
const ENDS_TRANSACTION = /;\s*(begin|commit|rollback|start\s+transaction)\s*(;|$)/i;
/** "cannot run inside a transaction block", and a DO block that commits. */
const NEEDS_NO_TRANSACTION = ['25001', '2D000'];

// A session's setting would stay behind on a pooler's server connection, so the limit is always a transaction's.
const limit = (milliseconds: number): string => `set local lock_timeout = ${milliseconds}`;

export const ddlTimeout: DdlTimeout = {
  limit,

  isTimeout: (error) => [error, Object(error).cause].some((each) => Object(each).code === '55P03'),

  limitEachStatement({ client }, milliseconds, retry) {
    const { _query: query, transaction } = client as Knex.Client & { _query(...args: unknown[]): Promise<unknown> };
    client._query = function (connection: Connection, statement: { sql: string }) {
      const send = (): Promise<unknown> => query.call(this, connection, statement);
      const sql = statement.sql.replace(COMMENTS, '');
      const isLimited = LOCKS_TABLES.test(sql) && !CONCURRENT.test(sql) && !ENDS_TRANSACTION.test(sql);
      return isLimited ? limited(connection, limit(milliseconds), send, retry) : send();
    };
    client.transaction = function (...args: Parameters<typeof transaction>) {
      const begun = transaction.apply(this, args) as Knex.Transaction & { begin(on: Connection): Promise<unknown> };
      const { begin } = begun;
      begun.begin = async (connection: Connection) => {
        await begin.call(begun, connection);
        await connection.query(limit(milliseconds));
      };
      return begun;
    };
  },
};

/** One statement is all or nothing, so it can have a transaction to itself and be tried again. */
async function limited<T>(connection: Connection, setting: string, send: () => Promise<T>, retry: Retry): Promise<T> {
  const status = connection.getTransactionStatus?.();
  if (status === 'T') await connection.query(setting);
  if (status !== 'I') return send();
  return retry(async () => {
    await connection.query(`begin; ${setting}`);
    try {
      const result = await send();
      await connection.query('commit');
      return result;
    } catch (error) {
      await connection.query('rollback').catch(() => undefined);
      if (NEEDS_NO_TRANSACTION.includes(Object(error).code)) return send();
      throw error;
    }
  });
}
