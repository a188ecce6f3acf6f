import type { Session } from '../connection/session';
import type { Table } from '../connection/table';
import { tuple } from '../dialect/common';
import type { Sql } from '../dialect/dialect';
import { writingOn } from '../dialect/writing';
import { UsageError } from '../errors';
import { planSelect, selectSql, type Select } from '../query/compile';
import type { Condition } from '../query/condition';
import type { Description } from '../query/description';
import { mergesRows } from '../query/distinct';
import { ALWAYS, amongKeys } from '../query/keys';
import { keyColumns, mustKeyColumns } from '../query/source';
import { join, sql } from '../query/sql';
import { selectValues } from '../query/values';
import type { Entity } from '../relations/entity';

const WAIT = { share: false, ifLocked: 'wait' } as const;

/** With one of these, a query gives something other than whole rows, and it is not clear which rows are meant. */
export function refuseReshaped(method: string, description: Description): void {
  const { select, omit, group, having } = description;
  const clauses = { select, omit, distinct: mergesRows(description), group, having };
  const found = Object.entries(clauses).find(([, given]) => given)?.[0];
  if (found)
    throw new UsageError(`${method}() acts on whole rows, so it cannot follow ${found}(). Choose them with where().`);
}

/**
 * The WHERE of a write to a query's rows. Not every database takes a limit, a join or a subquery on the same table
 * there, so those go by key.
 */
export async function matching(session: Session, entity: Entity, table: Table, description: Description): Promise<Sql> {
  const { limit, offset, distinct, joins, lock, modifiers } = description;
  const plan = (given: Description): Select => planSelect(session.database, table.name, table, given);
  const readsItself = description.where.some((each) => reads(each, table)) && keyColumns(entity, table).length > 0;
  if (limit === undefined && !offset && !readsItself && !distinct && !joins && !lock && modifiers.length === 0) {
    const { where } = plan(description);
    return where.length > 0 ? join(where, ' and ') : ALWAYS;
  }
  const columns = mustKeyColumns(entity, table);
  if (lock) {
    // In a statement of their own, or MySQL's DELETE would wait for the rows that the lock skips.
    const fields = columns.map(({ field }) => field);
    const { rows } = await selectValues(session, entity, description, fields);
    return amongKeys(
      table,
      columns,
      rows.map((cells) => cells.slice(0, columns.length)),
    );
  }
  const key = columns.map((column) => column.sql);
  // Qualified, or a key that a modifier left out would silently mean the outer table's, and match every row.
  const inner = key.map((column) => `matched.${column}`).join(', ');
  // Without a lock, a row would still be written after another writer has made it match no longer. A modifier may have
  // added what cannot be locked, such as a union.
  const locked = plan(modifiers.length > 0 ? description : { ...description, lock: WAIT });
  const keys = writingOn(table.dialect).repeatsSubqueries
    ? sql`with matched as (${selectSql(locked)}) select ${inner} from matched`
    : sql`select ${inner} from (${selectSql(locked)}) as matched`;
  return sql`${tuple(key)} in (${keys})`;
}

function reads(condition: Condition, table: Table): boolean {
  if (condition.kind === 'not') return reads(condition.condition, table);
  if ('conditions' in condition) return condition.conditions.some((each) => reads(each, table));
  if (condition.kind !== 'exists') return false;
  return condition.table.identity === table.identity || condition.where.some((each) => reads(each, table));
}
