type Awaitable<T> = T | PromiseLike<T>;

/**
 * Opens a store. `settings` are the folder's `conf` with its `secrets` over it, without `adapter` and `environments`.
 * If it fails, it must leave nothing open. A `ConnectionError` tells `--wait` to try again, unless its code is
 * `LOGIN_REFUSED`.
 */
export type Adapter<Handle = unknown, Settings = Record<string, unknown>> = (
  settings: Settings,
  context: AdapterContext,
) => Awaitable<Store<Handle>>;

export interface AdapterContext {
  /** The name that was given as `--store`. Two stores on one server must not share their state. */
  readonly store: string;
  readonly env: string;
  /** Whether `--env` or `NODE_ENV` is `production`. */
  readonly isProduction: boolean;
  /** The store's folder, as an absolute path. */
  readonly folder: string;
  /** `--lock-timeout`, in seconds, for a store that must also wait in order to read. */
  readonly lockTimeout: number;
  /** Tells the user of a wait, on standard error. */
  readonly log?: (line: string) => void;
}

/**
 * An open store. Klein makes one call at a time, and waits for each:
 *
 * 1. `lock()`, except for `db status`.
 * 2. `applied(name)`, for each migration in the folder.
 * 3. For each that is due: its `up(handle)`, `record(name)`, `commit()`; or `down(handle)`, `remove(name)`, `commit()`.
 *    If one of the three fails, `rollback()`, and no further migration runs.
 * 4. The function that `lock()` gave, and then `close()`, whatever has failed.
 *
 * A name is that of the migration's file, without the extension.
 */
export interface Store<Handle = unknown> {
  /** What `up` and `down` are given. It is read anew for each migration, after `lock()`, so it may be a getter. */
  readonly handle: Handle;
  /** Names the store in output, such as `redis://localhost:6379`. It must hold no password. */
  readonly label?: string;
  /** Whether the name is recorded. It changes nothing, and after `lock()` it sees all that earlier holders committed. */
  applied(name: string): Awaitable<boolean>;
  /** Marks the name as applied, at once or at the next `commit()`. */
  record(name: string): Awaitable<unknown>;
  /** Marks the name as not applied, at once or at the next `commit()`. */
  remove(name: string): Awaitable<unknown>;
  /** Makes one migration's work and its mark last. The next migration uses the same store. */
  commit(): Awaitable<unknown>;
  /** Drops the marks that wait for `commit()`, and undoes what it can of the work since the last one. */
  rollback(): Awaitable<unknown>;
  /** Frees the lock and every connection. It commits nothing. */
  close(): Awaitable<unknown>;
  /**
   * Keeps other processes from migrating this store. A process that is killed must not keep the lock.
   *
   * It gives a function that releases the lock, or nothing if `close()` does that. If another process has the lock, it
   * either gives `false`, and is called again until the time is up, or waits for up to `timeout` and then throws.
   */
  lock?(request: LockRequest): Awaitable<Release | false | void>;
}

export type Release = () => Awaitable<unknown>;

export interface LockRequest {
  /** The seconds that are left of `--lock-timeout`. With 0, try once. */
  readonly timeout: number;
  /** Tells the user that another process has the lock. Only the first call prints. */
  waiting(): void;
  /**
   * Says that the lock has been lost. Klein lets the running migration end, calls `rollback()` and fails. The loss may
   * be noticed late, so `commit()` should also refuse to write without the lock.
   */
  lost(cause?: unknown): void;
}
