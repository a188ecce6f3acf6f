import type { Knex } from 'knex';
import type { Condition } from './condition';
import type { Ordering } from './order';

export type Modifier = (builder: Knex.QueryBuilder) => unknown;

/** All that a chain of calls has said. It names fields, and knows nothing of any database. */
export interface Description {
  /** All must hold. */
  readonly where: readonly Condition[];
  readonly order: readonly Ordering[];
  readonly limit?: number;
  readonly offset?: number;
  readonly includes: readonly string[];
  readonly modifiers: readonly Modifier[];
}

export const everything: Description = { where: [], order: [], includes: [], modifiers: [] };

export function narrowed(description: Description, ...conditions: Condition[]): Description {
  return { ...description, where: [...description.where, ...conditions] };
}
