import type { Knex } from 'knex';
import type { Sql } from '../dialect/dialect';
import { shapingOn } from '../dialect/shaping';
import type { Select } from './compile';
import type { Modifier } from './description';
import { build } from './sql';

interface Statement {
  grouping: string;
  type?: string;
  value?: unknown[];
  distinct?: boolean;
  distinctOn?: boolean;
}

interface BuilderInternals {
  _statements: Statement[];
  _single: { limit?: unknown; offset?: unknown };
}

/** A SELECT as a knex builder, with its modifiers applied. */
export function selectBuilder(knex: Knex, select: Select): Knex.QueryBuilder {
  const { subject, columns, isChosen, limit, offset, lock, modifiers } = select;
  // Spelt out, so that it holds when the builder becomes a subquery of one that knows nothing of the schema.
  const schema = subject.database.names.impliedSchema(subject.tableName);
  const builder = knex(schema ? `${schema}.${subject.tableName}` : subject.tableName);
  const piece = ({ sql, bindings }: Sql): Knex.Raw => knex.raw(sql, bindings as Knex.RawBinding[]);
  if (isChosen) builder.select(piece(columns));
  for (const each of select.joins) builder.joinRaw('?', [piece(each)]);
  for (const each of select.order) builder.orderByRaw('?', [piece(each)]);
  const groups = modifiers.map((modify) => {
    build(builder, modify);
    const conditions = statementsOf(builder).filter(({ grouping }) => grouping === 'where');
    builder.clearWhere();
    return conditions;
  });
  for (const each of select.where) builder.where(piece(each));
  // In parentheses, so that an `or` in one cannot widen the other conditions.
  for (const group of groups) builder.where((inner) => void statementsOf(inner).push(...group));
  const selects = statementsOf(builder).some(({ grouping, value }) => grouping === 'columns' && value?.length !== 0);
  const isMerged = statementsOf(builder).some(merges) || (selects && !isChosen && select.isDistinct);
  if (!isMerged) for (const each of select.tiebreak) builder.orderByRaw('?', [piece(each)]);
  if (!selects && columns.sql !== '*') builder.select(piece(columns));
  for (const each of select.extras) builder.select(piece(each));
  if (select.isDistinct) builder.distinct();
  for (const each of select.group) builder.groupByRaw('?', [piece(each)]);
  if (limit !== undefined) builder.limit(limit);
  if (offset) builder.offset(offset);
  const { rowLocks } = shapingOn(subject.database.dialect);
  if (!lock || !rowLocks) return builder;
  builder[lock.share ? 'forShare' : 'forUpdate']();
  if (lock.ifLocked !== 'wait') builder[lock.ifLocked === 'skip' ? 'skipLocked' : 'noWait']();
  if (lock.share) rowLocks.reword?.(builder, subject.database.knex);
  return builder;
}

/** What the user's own additions do, beyond choosing rows. */
export function effectsOf(knex: Knex, modifiers: readonly Modifier[]): Record<'sorts' | 'limits' | 'merges', boolean> {
  const builder = knex.queryBuilder();
  for (const modify of modifiers) build(builder, modify);
  const { _statements: statements, _single: single } = builder as unknown as BuilderInternals;
  return {
    sorts: statements.some(({ grouping }) => grouping === 'order'),
    limits: single.limit !== undefined || single.offset !== undefined,
    merges: statements.some(merges),
  };
}

/** After one of these a row of the result is no longer one row of the table, and has no key to be sorted by. */
function merges({ grouping, type, distinct, distinctOn }: Statement): boolean {
  return (
    ['group', 'having', 'union'].includes(grouping) || /^aggregate/.test(type ?? '') || Boolean(distinct || distinctOn)
  );
}

function statementsOf(builder: Knex.QueryBuilder): Statement[] {
  return (builder as unknown as BuilderInternals)._statements;
}
