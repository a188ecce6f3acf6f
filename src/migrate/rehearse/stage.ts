import type { Database } from '../../connection/database';
import type { Sql } from '../../dialect/dialect';

/** What one migration did in a rehearsal. */
export interface Recording {
  /** Its statements do not depend on any answer. */
  readonly isPlainSql: boolean;
  /** As the driver would get them. Reads, and what steers a transaction, are left out. */
  readonly statements: Sql[];
  /** Why a real run may send others. */
  readonly notes: Set<string>;
}

/** Stands in for a database, which nothing that runs on it can change. */
export interface Stage {
  readonly database: Database;
  /** It is the migration that is running, if any is. */
  recording: Recording | undefined;
  /** Whether a failure here would be one in a real run. */
  readonly isFaithful: boolean;
  close(): Promise<void>;
}
