import { randomUUID } from 'node:crypto';
import type { Knex } from 'knex';
import type { Dialect, Failure } from '../dialect/dialect';
import { withStatedTypes } from '../dialect/views';
import { KleinError, UsageError } from '../errors';
import { Catalog } from './catalog';
import { handOver, takeIdle } from './checkout';
import { NO_DECLARATIONS, type Declarations } from './declarations';
import { failureToConnect, toKleinError, type Circumstances } from './failure';
import type { Limits } from './limits';
import { Names } from './names';
import { open, type Opened, type Source } from './open';
import { isPoolTimeout, poolTimeoutError, type Pool } from './pool';
import { preparing } from './preparing';
import { qualifying } from './qualify';
import { Replicas } from './replicas';
import { checkSchemaName } from './schema-name';
import { framesOn, inside } from './scope';
import { Session } from './session';
import type { Connection } from './statement';
import { Transaction } from './transaction';

export function openDatabase(source: Source, client?: string, declarations = NO_DECLARATIONS): Database {
  return new Database(open(source, client), declarations);
}

/** How many schemas' tables are remembered. Those of the one that has been unused for longest are read again. */
const MOST_SCHEMAS = 500;

/**
 * A knex instance, with what Klein has learnt about the database behind it. Each schema that is in use has one of
 * these too, with names and tables of its own and the connections and transactions of its `root`.
 */
export class Database implements Pool {
  /** The one for the default schema. */
  readonly root: Database;
  readonly knex: Knex;
  readonly dialect: Dialect;
  readonly owned: boolean;
  readonly names: Names;
  readonly catalog: Catalog;
  readonly replicas: Replicas | undefined;
  /** The same for two connections to one database. */
  readonly identity: string;
  #streams = 0;
  /** The one that was used last comes last. */
  readonly #schemas = new Map<string, Database>();
  readonly #acquire: () => Promise<Connection>;
  /** For each caller that is waiting for a connection while it holds some, those that it holds. */
  readonly #waiting = new Set<Transaction[]>();

  constructor(
    { knex, dialect, owned, replicas }: Opened,
    readonly declarations: Declarations,
    within?: { root: Database; schema: string },
  ) {
    this.root = within?.root ?? this;
    this.dialect = within?.root.dialect ?? withStatedTypes(preparing(dialect, knex));
    this.owned = owned;
    this.names = new Names(knex.client, dialect, within && { schema: within.schema, views: declarations.views });
    this.knex = within ? qualifying(knex, this.names) : knex;
    this.catalog = new Catalog(this.names);
    this.replicas = replicas?.length ? new Replicas(replicas) : within?.root.replicas;
    const unnamed = this.label.endsWith(':memory:') || !knex.client.connectionSettings;
    this.identity = within?.root.identity ?? (unnamed ? randomUUID() : this.label);
    this.#acquire = knex.client.acquireConnection.bind(knex.client);
    if (owned && !within) this.#watchPlainKnex();
  }

  /** Names the database, without a password. */
  get label(): string {
    return this.dialect.describe(this.knex);
  }

  /** How many streams are using a connection now. */
  get streams(): number {
    return this.root.#streams;
  }

  set streams(count: number) {
    this.root.#streams = count;
  }

  /** The same database, in which a table that is named without a schema is this schema's. */
  inSchema(schema: string): Database {
    const { root } = this;
    const schemas = root.#schemas;
    let database = schemas.get(schema);
    if (!database) {
      checkSchemaName(root.dialect, schema);
      const { knex, dialect, owned } = root;
      database = new Database({ knex, dialect, owned }, root.declarations, { root, schema });
      if (schemas.size >= MOST_SCHEMAS) schemas.delete(schemas.keys().next().value as string);
    }
    schemas.delete(schema);
    schemas.set(schema, database);
    return database;
  }

  /** Makes the next use of a name, in any schema, find out anew what it means. */
  forgetName(name: string): void {
    for (const { catalog } of [this.root, ...this.root.#schemas.values()]) catalog.forgetName(name);
  }

  /** Whether anyone is waiting for a connection that the pool has no room to make. */
  get isPoolExhausted(): boolean {
    const { pool } = this.knex.client;
    return pool?.numPendingAcquires?.() > 0 && pool.numUsed() >= pool.max;
  }

  /** The session for a call: in the transaction that it was given, else in the ambient one, else in none. */
  session(given?: unknown, limits?: Limits): Session {
    const frames = framesOn(this);
    const joined = given ? this.#transactionOf(given) : frames.find((frame) => frame.ambient)?.transaction;
    // A caller inside a savepoint cannot step out of it: the savepoint's parent is waiting for it to end.
    const innermost = joined && frames.find(({ transaction }) => transaction.isWithin(joined))?.transaction;
    return new Session(this, innermost ?? joined, limits);
  }

  /** The open outermost transactions that the running code is inside. */
  heldByCaller(): Transaction[] {
    return framesOn(this)
      .map(({ transaction }) => transaction.root)
      .filter((root) => root.isOpen);
  }

  acquire(): Connection | Promise<Connection> {
    return (this.owned ? takeIdle(this.root.knex) : undefined) ?? this.#waitForConnection();
  }

  async #waitForConnection(): Promise<Connection> {
    try {
      return await this.root.#acquireUnlessDeadlocked();
    } catch (cause) {
      if (cause instanceof KleinError) throw cause;
      if (!isPoolTimeout(cause)) {
        throw this.explain(cause, { failure: failureToConnect(this.dialect, cause) });
      }
      // A stream gives its connection back without anyone's help, however long its statement takes.
      if (this.streams > 0) return this.acquire();
      throw poolTimeoutError(this, cause);
    }
  }

  release(connection: Connection): void {
    if (this.owned && handOver(this.root.knex, connection)) return;
    if (this.knex.client.pool) void this.knex.client.releaseConnection(connection);
  }

  /** Klein's error for a driver's. */
  explain(error: unknown, about: Partial<Circumstances> & { failure?: Failure } = {}): KleinError {
    if (error instanceof KleinError) return error;
    return toKleinError(error, about.failure ?? this.dialect.explain(error), {
      ...about,
      label: about.label ?? this.label,
    });
  }

  /** Runs `work` so that no read in it goes to a replica. */
  onPrimary<T>(work: () => T): T {
    return this.replicas ? this.replicas.avoided(work) : work();
  }

  async close(): Promise<void> {
    await Promise.all([this.knex.destroy(), this.replicas?.close()]);
  }

  #transactionOf(given: unknown): Transaction {
    const knex = given as Knex.Transaction;
    if (typeof given !== 'function' || !knex.isTransaction) {
      throw new UsageError(
        'The "transaction" option must be the knex transaction that Klein.transaction() hands over.',
      );
    }
    if (knex.client.config !== this.knex.client.config && this.dialect.describe(knex) !== this.identity) {
      throw new UsageError(`The transaction belongs to another database than ${this.label}.`);
    }
    return Transaction.of(knex);
  }

  #acquireUnlessDeadlocked(): Promise<Connection> {
    const held = this.heldByCaller();
    if (held.length === 0) return this.#acquire();
    if (new Set([...held, ...[...this.#waiting].flat()]).size >= (this.knex.client.pool?.max ?? Infinity)) {
      const message =
        'This call needs a connection of its own, but it was made inside a transaction, and transactions that are ' +
        'waiting for such calls hold the whole pool. Pass { transaction } to it, or use Klein.atomic().';
      return Promise.reject(new UsageError(message, { code: 'TRANSACTION_NOT_JOINED' }));
    }
    this.#waiting.add(held);
    return this.#acquire().finally(() => this.#waiting.delete(held));
  }

  /** Gives code that uses `Klein.knex` directly the same guards. A user's own instance is left as it is. */
  #watchPlainKnex(): void {
    const { client } = this.knex;
    const { transaction } = client;
    const { dialect } = this;
    const watched = (container: (knex: Knex.Transaction) => unknown) => (knex: Knex.Transaction) =>
      inside({ database: this, transaction: Transaction.of(knex), ambient: false }, () => container(knex));
    client.acquireConnection = () => this.#acquireUnlessDeadlocked();
    client.transaction = function (container: () => unknown, config?: Knex.TransactionConfig, ...rest: unknown[]) {
      // Whoever brings a connection manages the transaction, and need not pay for tracking it.
      if (config?.connection) return transaction.call(this, container, config, ...rest);
      const begun = transaction.call(this, watched(container), config, ...rest);
      dialect.prepareTransaction?.(begun);
      return begun;
    };
  }
}
