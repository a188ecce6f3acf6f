import type { Knex } from 'knex';
import type { Database } from './database';
import { abortedError, Transaction } from './transaction';

/** Giving `undefined` leaves the commit or rollback to the callback, as in knex. */
export type Body<T> = (transaction: Transaction) => T | PromiseLike<T>;

/** Runs `body` in a new transaction, or in a savepoint of `parent`. */
export async function runTransaction<T>(
  database: Database,
  parent: Transaction | undefined,
  body: Body<T>,
): Promise<T> {
  if (parent) return parent.inTurn(() => supervise(database, body, (container) => parent.knex.transaction(container)));
  const connection = await database.acquire();
  try {
    return await supervise(database, body, (container) => {
      const transaction = database.knex.transaction(container, { connection });
      database.dialect.prepareTransaction?.(transaction);
      return transaction;
    });
  } finally {
    delete connection.__knexTxId;
    database.release(connection);
  }
}

type Container = (knex: Knex.Transaction) => Promise<unknown> | void;

async function supervise<T>(
  database: Database,
  body: Body<T>,
  begin: (container: Container) => PromiseLike<unknown>,
): Promise<T> {
  // Kept here because knex replaces the error when the rollback fails too, and swallows a thrown `undefined`.
  let thrown: { error: unknown } | undefined;
  const container: Container = (knex) => {
    const transaction = Transaction.of(knex);
    const fail = (error: unknown): Promise<never> => {
      transaction.closed = true;
      thrown = { error };
      return Promise.reject(error ?? new Error('rolled back'));
    };
    knex.on('query-error', (error: unknown) => {
      transaction.firstError ??= error;
      if (database.dialect.explain(error).endsTransaction) transaction.root.endedBy ??= error;
    });
    const { rollback } = knex;
    knex.rollback = (error) => {
      if (error !== undefined && !knex.isCompleted()) thrown ??= { error };
      return rollback(error);
    };
    try {
      const result = body(transaction);
      if (result === undefined) return undefined;
      return Promise.resolve(result)
        .then((value) => close(transaction).then(() => value))
        .catch(fail);
    } catch (error) {
      return fail(error);
    }
  };
  try {
    return (await begin(container)) as T;
  } catch (error) {
    throw thrown ? thrown.error : database.explain(error);
  }
}

/** Waits for work that is still under way, and makes sure that COMMIT will not turn into a silent rollback. */
async function close(transaction: Transaction): Promise<void> {
  if (transaction.knex.isCompleted()) return;
  await transaction.inTurn(async () => {
    transaction.closed = true;
    if (!transaction.firstError) return;
    await transaction.knex.raw('select 1').catch(() => Promise.reject(abortedError(transaction.firstError)));
  });
}
