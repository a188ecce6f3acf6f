import type { Knex } from 'knex';
import { KleinError, UsageError } from '../errors';

const known = new WeakMap<Knex.Transaction, Transaction>();

/** What Klein knows of a knex transaction or savepoint, whoever began it. */
export class Transaction {
  readonly parent: Transaction | undefined;
  readonly root: Transaction;
  /** The tables that were checked against the database in this transaction. Kept on the root. */
  readonly verified = new Set<object>();
  /** The first error of a statement in it. On some databases nothing can follow one. */
  firstError: unknown;
  /** The error with which the server rolled everything back. Kept on the root. */
  endedBy: unknown;
  /** Its callback is done, and it is about to commit or roll back. */
  closed = false;
  #queue: Promise<unknown> = Promise.resolve();

  static of(knex: Knex.Transaction): Transaction {
    return known.get(knex) ?? new Transaction(knex);
  }

  private constructor(readonly knex: Knex.Transaction) {
    known.set(knex, this);
    this.parent = knex.parentTransaction && Transaction.of(knex.parentTransaction);
    this.root = this.parent?.root ?? this;
  }

  get isOpen(): boolean {
    return !this.closed && !this.knex.isCompleted() && (this.parent?.isOpen ?? true);
  }

  isWithin(other: Transaction): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  assertUsable(): void {
    if (this.root.endedBy) throw abortedError(this.root.endedBy);
    if (this.isOpen) return;
    throw new UsageError(
      'The transaction has already ended. Await every call that is made inside a transaction or a hook.',
      { code: 'TRANSACTION_ENDED' },
    );
  }

  /**
   * Runs statements and savepoints one after another. A statement that ran in the middle of a sibling's savepoint
   * would be undone with it.
   */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => {
      this.assertUsable();
      return work();
    });
    this.#queue = result.catch(() => undefined);
    return result;
  }
}

export function abortedError(cause: unknown): KleinError {
  return new KleinError(
    'The transaction was rolled back, because a statement in it failed and the database refuses all that follows. ' +
      'To carry on after a failure, make the call that may fail inside a nested Klein.atomic().',
    { code: 'TRANSACTION_ABORTED', cause },
  );
}
