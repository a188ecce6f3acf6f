import { unknownName, UsageError } from '../errors';

export interface StoreOptions {
  /** The store's name, which is also that of its folder. */
  readonly store: string;
  /** Its folder, from the working folder. Default: `<the folder of migrations>/<store>`. */
  readonly path?: string;
  /** Default: `NODE_ENV`, else `development`. */
  readonly env?: string;
  /** Is given each line of progress. */
  readonly log?: (line: string) => void;
  /** @internal Is given each warning, in place of `log`. */
  readonly warn?: (line: string) => void;
}

export interface OpenOptions extends StoreOptions {
  /** How many seconds to wait for another process that is migrating. Default: 600. */
  readonly lockTimeout?: number;
  /** How many seconds to wait for a server that is still starting. Default: it is not waited for. */
  readonly wait?: number;
  /** @internal Is given the line about `wait`, in place of `log`. */
  readonly logWait?: (line: string) => void;
}

export interface MigrateOptions extends OpenOptions {
  /** The last migration to run. */
  readonly to?: string;
  /** How many migrations to run. */
  readonly step?: number;
}

export interface RollbackOptions extends OpenOptions {
  /** How many migrations to undo. Default: 1. */
  readonly step?: number;
  /** Undoes every migration. */
  readonly all?: boolean;
  /** Lets `all` go ahead in production. */
  readonly force?: boolean;
}

export interface NamedOptions extends OpenOptions {
  /** A migration's file name, its number, or what follows the number. */
  readonly name: string;
}

export interface StatusOptions extends OpenOptions {
  /** Fails if a migration is pending. */
  readonly check?: boolean;
}

export interface GenerateOptions extends StoreOptions {
  /** Replaces a file that exists. */
  readonly force?: boolean;
}

export const OPENING = ['wait', 'lockTimeout'];

const INTERNAL = ['warn', 'logWait'];
const TYPES: Record<string, string> = {
  path: 'string',
  env: 'string',
  log: 'function',
  lockTimeout: 'number',
  all: 'boolean',
  force: 'boolean',
  check: 'boolean',
};

/** An option that was passed over, such as `dryRun` or `url`, would make a run change what it was not meant to. */
export function assertOptions(name: string, options: StoreOptions, own: readonly string[]): void {
  if (typeof options !== 'object' || options === null)
    throw new UsageError(`${name}() takes an object of options, such as { store: 'redis' }.`);
  const known = ['store', 'path', ...own, 'env', 'log'];
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined || INTERNAL.includes(key)) continue;
    if (!known.includes(key)) throw new UsageError(unknownName(`${name}()`, 'option', key, known));
    if (value === '') throw new UsageError(`"${key}" of ${name}() is empty. Is the variable that it is read from set?`);
    if (TYPES[key] && typeof value !== TYPES[key])
      throw new UsageError(`"${key}" of ${name}() must be a ${TYPES[key]}.`);
  }
  // The name is not repeated, as it may be a URL with a password.
  if (typeof options.store !== 'string' || !/^[a-z\d][\w.-]{0,63}$/i.test(options.store)) {
    throw new UsageError(
      "A store's name, such as redis, is up to 64 letters, digits and - _ . and starts with a letter or a digit. " +
        'For a folder elsewhere, add --path.',
    );
  }
}
