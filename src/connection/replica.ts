import type { Knex } from 'knex';
import { limitConnecting } from '../dialect/connecting';
import type { Dialect } from '../dialect/dialect';
import { failureToConnect, toKleinError } from './failure';
import type { Opened } from './open';
import { isPoolTimeout, poolTimeoutError, type Pool } from './pool';
import type { Connection } from './statement';

/** How long a replica may take to accept a connection, or to answer a check. */
const PATIENCE_MS = 2000;
const FIRST_REST_MS = 250;
const LONGEST_REST_MS = 5000;

/** One server for reads, and whether it is thought to be alive. */
export class Replica implements Pool {
  readonly knex: Knex;
  /** Counts the connections to it that broke or could not be made. */
  losses = 0;
  readonly #dialect: Dialect;
  /** Fails each call that is waiting for a connection. */
  readonly #waiting = new Set<(error: unknown) => void>();
  #outage: { rest: number; checkAt: number } | undefined;
  #isChecking = false;

  constructor({ knex, dialect }: Opened) {
    this.knex = knex;
    this.#dialect = dialect;
    limitConnecting(dialect, knex, PATIENCE_MS);
    // The pool would tell its waiting callers one at a time, each after an attempt of its own.
    knex.client.pool?.on?.('createFail', (_: unknown, error: unknown) => this.#waiting.forEach((fail) => fail(error)));
  }

  get label(): string {
    return this.#dialect.describe(this.knex);
  }

  /** Asking about a dead one starts a check when that is due, which nobody has to wait for. */
  isAlive(): boolean {
    if (this.#outage && performance.now() >= this.#outage.checkAt) this.check();
    return !this.#outage;
  }

  /** Reads go on without it, so nothing else would tell of a wrong password or certificate. */
  giveUp({ message }: Error): void {
    if (this.#outage) return;
    process.emitWarning(`The replica ${this.label} is skipped until it answers. ${message}`, 'KleinWarning');
    this.#outage = { rest: FIRST_REST_MS, checkAt: performance.now() + FIRST_REST_MS };
  }

  /** Finds out, in the background, whether it answers. */
  check(): void {
    if (this.#isChecking) return;
    this.#isChecking = true;
    void this.knex
      .raw('select 1')
      .timeout(PATIENCE_MS)
      .then(
        () => undefined,
        () => {
          const rest = this.#outage ? Math.min(this.#outage.rest * 2, LONGEST_REST_MS) : FIRST_REST_MS;
          return { rest, checkAt: performance.now() + rest };
        },
      )
      .then((outage) => {
        this.#outage = outage;
        this.#isChecking = false;
      });
  }

  acquire(): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const fail = (cause: unknown): void => {
        if (!this.#waiting.delete(fail)) return;
        this.losses++;
        reject(
          isPoolTimeout(cause)
            ? poolTimeoutError(this, cause)
            : toKleinError(cause, failureToConnect(this.#dialect, cause), { label: this.label }),
        );
      };
      this.#waiting.add(fail);
      const take = (connection: Connection): void =>
        this.#waiting.delete(fail) ? resolve(connection) : this.release(connection);
      this.knex.client.acquireConnection().then(take, fail);
    });
  }

  release(connection: Connection): void {
    if (connection.__knex__disposed) this.losses++;
    if (this.knex.client.pool) void this.knex.client.releaseConnection(connection);
  }
}
