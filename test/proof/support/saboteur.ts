import type { Tested } from '../../support/suite';

/**
 * - `error`: the database is sent a statement that fails, in place of the real one.
 * - `kill`: the server ends the connection, in place of running the statement.
 * - `cut`: the socket closes just after the statement was sent, so its answer never comes.
 */
export type Fault = 'error' | 'kill' | 'cut';

const FAILING = {
  sqlite: 'select injected_fault()',
  postgres: 'select injected_fault()',
  // knex takes the error number of a missing function for that of a missing savepoint, and passes over it.
  mysql: "signal sqlstate '45000' set message_text = 'injected_fault'",
};
const KILLING = { postgres: 'select pg_terminate_backend(pg_backend_pid())', mysql: 'kill connection_id()' };
const INTERRUPTED = 1317;

export const isCommit = (sql: string | undefined) => /^commit/i.test(sql ?? '');

/** Spoils one statement between Klein and the driver, so that the error is the real database's. */
export class Saboteur {
  /** The statement that was spoilt since `arm`, if that many were sent. */
  struck: string | undefined;
  #fault: Fault = 'error';
  #remaining = Infinity;

  constructor(private readonly id: Tested['id']) {}

  /** Lets `index` statements pass, and spoils the next. */
  arm(fault: Fault, index: number) {
    this.#fault = fault;
    this.#remaining = index;
    this.struck = undefined;
  }

  disarm() {
    this.#remaining = Infinity;
  }

  /** For the pool's option of this name. */
  afterCreate = (connection, done) => {
    if (this.id === 'sqlite') this.#watchFile(connection);
    else this.#watchServer(connection);
    done(null, connection);
  };

  #strikes(sql: string) {
    if (this.#remaining-- !== 0) return false;
    this.struck = sql;
    return true;
  }

  #watchFile(connection) {
    const prepare = connection.prepare.bind(connection);
    // A statement is compiled once and run many times.
    connection.prepare = (sql) => {
      const statement = prepare(sql);
      for (const method of ['all', 'run']) {
        const run = statement[method].bind(statement);
        statement[method] = (...values) => (this.#strikes(sql) ? prepare(FAILING.sqlite) : run(...values));
      }
      return statement;
    };
  }

  #watchServer(connection) {
    const query = connection.query.bind(connection);
    connection.query = (statement, ...rest) => {
      const sql = statement.text ?? statement.sql ?? statement;
      if (!this.#strikes(sql)) return query(statement, ...rest);
      if (this.#fault === 'cut') {
        const result = query(statement, ...rest);
        (connection.stream ?? connection.connection.stream).destroy();
        return result;
      }
      // Klein's own statements carry their callback.
      const callback = [...rest, statement.callback, statement.onResult].filter(
        (argument) => typeof argument === 'function',
      );
      if (this.#fault === 'kill' && this.id === 'postgres') return query(KILLING.postgres, ...callback);
      if (this.#fault === 'kill') {
        // MySQL tells a session that kills itself only that the statement was interrupted. The next one meets the loss.
        return query(KILLING.mysql, (error) =>
          error.errno === INTERRUPTED ? query('do 0', ...callback) : callback[0](error),
        );
      }
      if (!isCommit(sql)) return query(FAILING[this.id], ...callback);
      // A server that refuses a COMMIT has rolled back.
      if (this.id === 'postgres') return query(`rollback; ${FAILING.postgres}`, ...callback);
      query('rollback', () => {});
      return query(FAILING[this.id], ...callback);
    };
  }
}
