import type { Dialect, Run, Sql } from './dialect';
import { seeding as mysql } from './mysql/seeding';
import { seeding as postgres } from './postgres/seeding';
import type { TableName } from './schema';
import { seeding as sqlite } from './sqlite/seeding';

/** What differs between databases in storing rows that bring their own keys. All of it needs a transaction. */
export interface SeedingDialect {
  /** The VALUES of an insert that may give a value to a column which counts by itself. */
  readonly valuesKeyword: string;
  /** Runs `work` so that such a column stores whatever number it is given. */
  keepingIds?<T>(run: Run, work: () => Promise<T>): Promise<T>;
  /** Inserts rows that refer to each other in a circle. Their foreign keys may go unchecked. */
  insertTogether(run: Run, inserts: readonly Sql[]): Promise<void>;
  /** Whether those inserts become one statement, and so share its limit of bindings. */
  readonly joinsInserts: boolean;
  /**
   * Moves sequences past the values of their columns, and never back. Absent where counters follow by themselves.
   * @param table Default: all that need no schema in front.
   */
  moveSequences?(run: Run, table?: TableName): Promise<void>;
}

const byId: Record<Dialect['id'], SeedingDialect> = { postgres, mysql, sqlite };

export function seedingOn(dialect: Dialect): SeedingDialect {
  return byId[dialect.id];
}
