import type { List } from 'immutable';
import type { Knex } from 'knex';
import { asList } from '../record/list';
import { beginTransaction, type ManualTransaction } from '../connection/begin';
import { limitsOf } from '../connection/limits';
import { runTransaction, started, type Settings } from '../connection/run-transaction';
import { inside } from '../connection/scope';
import type { Body } from '../connection/supervise';
import { ISOLATIONS, type Isolation } from '../connection/transaction';
import { fromCaller, UsageError } from '../errors';
import { CALL_OPTIONS } from '../model/options';
import type { AnyFields, Options, Row } from '../model/types';
import { runRaw, type Bindings } from '../query/raw-statement';
import { checked } from '../wire/arguments';
import { Watching } from './watching';

export interface TransactionOptions extends Options {
  /** The default is the server's. SQLite is always serializable. */
  isolation?: Isolation;
  /** How many more times to run the function after a deadlock or a serialization failure. The default is 0. */
  retries?: number;
}

/** The methods of an instance that begin transactions. */
export abstract class Transacting extends Watching {
  /**
   * Runs `work` in a knex transaction. Only the calls that are given `{ transaction }` join it.
   *
   * @example
   * await Klein.transaction((transaction) => Users.create({ name: 'Ada' }, { transaction }));
   */
  transaction<T>(
    work: (transaction: Knex.Transaction) => T | PromiseLike<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    return this.#transact('transaction', work, options);
  }

  /**
   * Runs `work` in a transaction that every call inside it joins. Inside another, it makes a savepoint.
   *
   * @example
   * await Klein.atomic(async () => {
   *   await Accounts.save(from);
   *   await Accounts.save(to);
   * });
   */
  atomic<T>(work: (transaction: Knex.Transaction) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T> {
    return this.#transact('atomic', work, options);
  }

  /**
   * Begins a transaction that you end yourself. Only the calls that are given `{ transaction }` join it.
   *
   * @example
   * const transaction = await Klein.begin();
   * try {
   *   await Users.create({ name: 'Ada' }, { transaction });
   *   await transaction.commit();
   * } finally {
   *   await transaction.rollback(); // does nothing after a commit
   * }
   */
  begin(options?: Pick<TransactionOptions, 'transaction' | 'isolation'>): Promise<ManualTransaction> {
    return fromCaller(async () => {
      const database = this.registry.database();
      const given = checked('begin()', options, ['transaction', 'isolation']);
      return beginTransaction(database, database.session(given.transaction).transaction, settingsOf(given));
    });
  }

  /**
   * Runs one statement, in the ambient transaction if there is one. `?` binds a value and `??` an identifier, or `:name`
   * and `:name:` when `bindings` is an object. `count` is the number of rows that it gave or matched.
   *
   * @example
   * const { rows } = await Klein.sql<{ name: string }>('select name from users where id = ?', [7]);
   */
  sql<T = AnyFields>(
    text: string,
    bindings?: Bindings,
    options?: Options,
  ): Promise<{ rows: List<Row<T>>; count: number }> {
    return fromCaller(async () => {
      const given = checked('sql()', options, CALL_OPTIONS);
      const session = this.registry.database().session(given.transaction, limitsOf(given));
      const { rows, count } = await runRaw(session, text, bindings);
      return { rows: asList(rows as unknown as Row<T>[]), count };
    });
  }

  #transact<T>(
    method: 'transaction' | 'atomic',
    work: (transaction: Knex.Transaction) => T | PromiseLike<T>,
    options: TransactionOptions | undefined,
  ): Promise<T> {
    return fromCaller(async () => {
      if (typeof work !== 'function') {
        throw new UsageError(
          `${method}() takes the function to run in the transaction, then any options. To commit it yourself, use begin().`,
        );
      }
      const database = this.registry.database();
      const given = checked(`${method}()`, options, [...CALL_OPTIONS, 'isolation', 'retries']);
      const outer = database.session(given.transaction).transaction;
      const ambient = method === 'atomic';
      let result: T | PromiseLike<T> | undefined;
      const body: Body<T> = (transaction) => {
        result = inside({ database, transaction, ambient }, () => started(work(transaction.knex)));
        return ambient ? Promise.resolve(result) : result;
      };
      const value = await runTransaction(database, outer, body, settingsOf(given));
      // A function that has ended the transaction itself may still go on to throw.
      await result;
      return value;
    });
  }
}

function settingsOf({ isolation, retries, timeout, signal }: TransactionOptions): Settings {
  if (isolation !== undefined && !ISOLATIONS.includes(isolation)) {
    throw new UsageError(`The "isolation" option must be one of: ${ISOLATIONS.join(', ')}.`);
  }
  if (retries !== undefined && !(Number.isInteger(retries) && retries >= 0)) {
    throw new UsageError('The "retries" option must be a whole number, 0 or more.');
  }
  return { isolation, retries, limits: limitsOf({ timeout, signal }) };
}
