import { unknownName, UsageError } from '../errors';

export interface Options {
  /** Default: `NODE_ENV`, else `development`. */
  readonly env?: string;
  /** The database, in place of the configured one. */
  readonly url?: string;
  /** How many seconds to wait for another process that is migrating. Default: 600. */
  readonly lockTimeout?: number;
  /** How many seconds to wait for a server that is still starting. Default: it is not waited for. */
  readonly wait?: number;
  /** Is given each line of progress. */
  readonly log?: (line: string) => void;
  /** @internal Is given the line about `wait`, in place of `log`. */
  readonly logWait?: (line: string) => void;
}

/** For the commands that run migrations. */
export interface RunOptions extends Options {
  /** Gives the SQL, and changes nothing. */
  readonly dryRun?: boolean;
  /** How many seconds a migration may wait for a table's lock, on PostgreSQL. 0 sets no limit. Default: 2. */
  readonly ddlTimeout?: number;
  /** How many more times it then tries. Default: 10. */
  readonly ddlRetries?: number;
  /** `false` leaves the project's generated types as they are. */
  readonly types?: boolean;
  /** @internal Is given each migration's name once it has run, so that a failure does not hide those before it. */
  readonly onRan?: (name: string) => void;
}

export interface MigrateOptions extends RunOptions {
  /** The last migration to run. */
  readonly to?: string;
  /** How many migrations to run. */
  readonly step?: number;
}

export interface RollbackOptions extends RunOptions {
  /** How many migrations to undo, whatever their batches. */
  readonly step?: number;
  /** Undoes every migration. */
  readonly all?: boolean;
  /** Undoes the migrations whose files are gone, with the files from git's history. */
  readonly sync?: boolean;
  /** Lets `all` and `sync` go ahead in production, and `sync` undo a migration that this branch removed. */
  readonly force?: boolean;
}

export interface NamedOptions extends RunOptions {
  /** A migration's file name, its number, or what follows the number. */
  readonly name: string;
}

/** Text in place of one of these would be read letter by letter. */
const LISTS = ['tables', 'files', 'fields'];

export function assertRunOptions(name: string, options: unknown, own: readonly string[]): void {
  assertOptions(name, options, [...own, 'dryRun', 'ddlTimeout', 'ddlRetries', 'types']);
}

/** An option that was passed over, such as `dryrun` or `tenants`, would make a run change what it was not meant to. */
export function assertOptions(name: string, options: unknown, own: readonly string[]): void {
  if (typeof options !== 'object' || options === null) throw new UsageError(`${name}() takes an object of options.`);
  const known = [...own, 'env', 'url', 'wait', 'lockTimeout', 'log'];
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || key === 'logWait') continue;
    if (known.includes(key)) {
      if (LISTS.includes(key) && !Array.isArray(value)) throw new UsageError(`${name}() takes a list as "${key}".`);
      continue;
    }
    if (key === 'store')
      throw new UsageError(`${name}() of klein/migrate is for SQL, and has no option "store". See klein/stores.`);
    throw new UsageError(unknownName(`${name}()`, 'option', key, known));
  }
}
