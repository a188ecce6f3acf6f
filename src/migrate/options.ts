export interface Options {
  /** Default: `NODE_ENV`, else `development`. */
  readonly env?: string;
  /** The database, in place of the configured one. */
  readonly url?: string;
  /** How many seconds to wait for another process that is migrating. Default: 600. */
  readonly lockTimeout?: number;
  /** Is given each line of progress. */
  readonly log?: (line: string) => void;
}
