import type { Session } from '../connection/session';
import type { Dialect, Sql } from '../dialect/dialect';
import { NEVER } from '../dialect/fragments';
import { shapingOn, type Position } from '../dialect/shaping';
import { positionAt } from '../dialect/shaping-common';
import { KleinError, UsageError } from '../errors';
import type { Row } from '../record/row-map';
import { effectsOf } from './builder';
import type { Select } from './compile';
import { decodeCursor, encodeCursor, unfitCursor } from './cursor';
import type { Description } from './description';
import { mergesRows } from './distinct';
import { fieldOf, type Field } from './field';
import { identityOf } from './identity';
import type { FieldOrdering } from './order';
import { selectAdjusted } from './read';
import { ASCENDING, termsOf, termsSql, type Term } from './sort';
import type { Source } from './source';
import { bound, sql } from './sql';

type Step = Position & Pick<Term, 'direction' | 'nulls'>;

type Paged = Source & { readonly hidden: ReadonlySet<string> };

/** Up to `limit` rows that sort after the cursor, and the cursor for those that follow. */
export async function selectAfter(
  session: Session,
  source: Paged,
  description: Description,
  after: unknown,
  limit: number,
): Promise<{ rows: Row[]; next: string | null }> {
  const orderings = orderingsOf(session, description);
  let order = '';
  const read = (cursor: unknown, most: number) =>
    selectAdjusted(session, source, description, (select) => {
      const { dialect } = session.database;
      const steps = stepsOf(dialect, select, source, orderings);
      order = nameOf(select, steps);
      const start = cursor === undefined ? [] : [beyond(steps, decodeCursor(order, cursor, steps.length))];
      return {
        ...select,
        extras: steps.map(({ read }, index) => sql`${read} as ${`_cursor${index}`}`),
        where: [...select.where, ...start],
        order: [termsSql(dialect, steps)],
        limit: most,
      };
    });
  const { rows, extras } = await read(after, Math.min(limit + 1, Number.MAX_SAFE_INTEGER)).catch(async (error) => {
    // Only the database knows every value that a column can be compared with, and it has many ways to refuse one.
    // With no row read, a statement that fails only when it has the cursor can have no other fault.
    const mayBeUnfit = after !== undefined && isRefusal(error);
    const isUnfit =
      mayBeUnfit &&
      (await read(after, 0).then(() => false, isRefusal)) &&
      (await read(undefined, 0).then(Boolean, () => false));
    throw isUnfit ? unfitCursor(error.cause) : error;
  });
  return { rows: rows.slice(0, limit), next: rows.length > limit ? encodeCursor(order, extras[limit - 1]) : null };
}

/** Whether the driver refused the statement itself, which is not so of a timeout, a lock or a lost connection. */
function isRefusal(error: unknown): boolean {
  return error instanceof KleinError && ['DATABASE', 'USAGE'].includes(error.code) && error.cause !== undefined;
}

/** The same text for the same order, whatever is selected or joined. */
function nameOf({ subject }: Select, steps: readonly Step[]): string {
  const parts = steps.map(({ sql: value, direction, nulls }) => [
    value.sql.replaceAll(`${subject.table?.sql}.`, ''),
    value.bindings.map(String),
    direction,
    nulls,
  ]);
  return JSON.stringify([subject.tableName, parts]);
}

function orderingsOf({ database }: Session, description: Description): FieldOrdering[] {
  if (mergesRows(description)) {
    throw new UsageError(
      'cursor() needs rows that have a key, and those of distinct() have none. Use distinct(field).',
    );
  }
  if (
    description.modifiers.length > 0 &&
    Object.values(effectsOf(database.knex, description.modifiers)).includes(true)
  ) {
    throw new UsageError('cursor() cannot follow a modify() that sorts, limits or groups. Use order(), or paginate().');
  }
  return description.order.map((ordering) => {
    if ('path' in ordering) return ordering;
    throw new UsageError(
      "cursor() cannot return to a place in order(raw(sql)). Name the value, and sort by that: select('*', { rank: raw(sql) }).order('rank').",
    );
  });
}

/** The order, and then the key, so that no two rows have the same place. */
function stepsOf(dialect: Dialect, { scope }: Select, source: Paged, orderings: readonly FieldOrdering[]): Step[] {
  const identity = identityOf(scope, source, true);
  const isSame = (a: Field) => (b: Field) => a.stored.sql === b.stored.sql;
  const sorted = orderings.map((ordering) => ({ ordering, field: fieldOf(scope, ordering.path) }));
  const rest = identity.filter((field) => !sorted.some((each) => isSame(field)(each.field)));
  return [...sorted, ...rest.map((field) => ({ ordering: ASCENDING, field }))].flatMap(({ ordering, field }) => {
    const identifies = identity.some(isSame(field));
    if (!identifies && (field.isHiddenElsewhere || (field.own && source.hidden.has(field.own.field)))) {
      throw new UsageError(`${field.label} is hidden, and a cursor would show its value. Sort by another field.`);
    }
    // What is worked out from a column can be null where the column is not.
    const isDerived = field.sql.sql !== field.stored.sql;
    const terms = termsOf(dialect, { ...field, nullable: isDerived || field.nullable !== false }, ordering);
    if (identifies && isDerived) terms.push({ ...terms[0], sql: field.stored });
    return terms.flatMap(({ direction, nulls, ...value }) =>
      (shapingOn(dialect).positions?.(value, identifies) ?? [positionAt(value.sql)]).map((position) => ({
        ...position,
        direction,
        nulls,
      })),
    );
  });
}

/** Holds of the rows that sort after the one with these values. */
function beyond(steps: readonly Step[], cells: readonly unknown[]): Sql {
  const condition = steps.reduceRight<Sql | undefined>((tied, { sql: value, restore, direction, nulls }, index) => {
    if (cells[index] === null) {
      if (nulls === 'first') return tied ? sql`(${value} is not null or ${tied})` : sql`${value} is not null`;
      return tied && sql`(${value} is null and ${tied})`;
    }
    const [sign, last] = [direction === 'asc' ? '>' : '<', restore(bound(cells[index]))];
    // The first half is a range, which an index can answer.
    const later = tied
      ? sql`(${value} ${sign}= ${last} and (${value} ${sign} ${last} or ${tied}))`
      : sql`${value} ${sign} ${last}`;
    return nulls === 'last' ? sql`(${later} or ${value} is null)` : later;
  }, undefined);
  return condition ?? NEVER;
}
