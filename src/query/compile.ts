import type { Knex } from 'knex';
import type { Database } from '../connection/database';
import type { Table } from '../connection/table';
import type { Sql } from '../dialect/dialect';
import { compileCondition } from './compile-condition';
import type { Description, Modifier } from './description';
import type { Ordering } from './order';
import { bound, build, compiledByKnex, expressionSql, join, sql, text } from './sql';
import { targetOf, type Subject } from './subject';

/** The clauses of a SELECT. */
export interface Select {
  readonly subject: Subject;
  readonly columns: Sql;
  readonly where: readonly Sql[];
  readonly order: readonly Sql[];
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly modifiers: readonly Modifier[];
}

export function planSelect(
  database: Database,
  tableName: string,
  table: Table | undefined,
  { where, order, limit, offset, modifiers }: Description,
  purpose: Subject['purpose'] = 'run',
): Select {
  const open = modifiers.length > 0;
  const qualifier = open ? database.names.tableSql(tableName) : undefined;
  const subject = { database, tableName, table, qualifier, open, purpose };
  return {
    subject,
    columns: text(qualifier ? `${qualifier}.*` : '*'),
    where: where.map((condition) => compileCondition(subject, condition)),
    order: order.map((ordering) => compileOrdering(subject, ordering)),
    limit,
    offset,
    modifiers,
  };
}

/** Nulls sort as the greatest value unless told otherwise, on every database. */
function compileOrdering(subject: Subject, ordering: Ordering): Sql {
  if ('expression' in ordering) return expressionSql(subject.database.knex, ordering.expression);
  const { operand, column } = targetOf(subject, ordering.path);
  const { direction, nulls } = ordering;
  if (column ? !column.nullable : !nulls) return text(`${operand.sql} ${direction}`);
  return text(
    subject.database.dialect.orderBy(operand.sql, direction, nulls ?? (direction === 'asc' ? 'last' : 'first')),
  );
}

export function selectSql(select: Select): Sql {
  const { subject, columns, where, order, limit, offset, modifiers } = select;
  if (modifiers.length > 0) return compiledByKnex(() => selectBuilder(subject.database.knex, select));
  const clauses = [
    sql`select ${columns} from ${subject.table?.sql ?? subject.database.names.tableSql(subject.tableName)}`,
  ];
  if (where.length > 0) clauses.push(sql`where ${join(where, ' and ')}`);
  if (order.length > 0) clauses.push(sql`order by ${join(order, ', ')}`);
  if (limit !== undefined || offset) clauses.push(sql`limit ${bound(limit ?? Number.MAX_SAFE_INTEGER)}`);
  if (offset) clauses.push(sql`offset ${bound(offset)}`);
  return join(clauses, ' ');
}

interface BuilderInternals {
  _statements: { grouping: string; value?: unknown[] }[];
}

export function selectBuilder(
  knex: Knex,
  { subject, columns, where, order, limit, offset, modifiers }: Select,
): Knex.QueryBuilder {
  const builder = knex(subject.tableName);
  const piece = ({ sql, bindings }: Sql): Knex.Raw => knex.raw(sql, bindings as Knex.RawBinding[]);
  for (const each of order) builder.orderByRaw('?', [piece(each)]);
  const groups = modifiers.map((modify) => {
    build(builder, modify);
    const conditions = statementsOf(builder).filter(({ grouping }) => grouping === 'where');
    builder.clearWhere();
    return conditions;
  });
  for (const each of where) builder.where(piece(each));
  // In parentheses, so that an `or` in one cannot widen the other conditions.
  for (const group of groups) builder.where((inner) => void statementsOf(inner).push(...group));
  const selects = statementsOf(builder).some(({ grouping, value }) => grouping === 'columns' && value?.length !== 0);
  if (modifiers.length > 0 && !selects) builder.select(piece(columns));
  if (limit !== undefined) builder.limit(limit);
  if (offset) builder.offset(offset);
  return builder;
}

function statementsOf(builder: Knex.QueryBuilder): BuilderInternals['_statements'] {
  return (builder as unknown as BuilderInternals)._statements;
}

/** A statement with its values written in, for people to read. */
export function display(knex: Knex, { sql, bindings }: Sql): string {
  const values = bindings.map((value) => (typeof value === 'bigint' ? knex.raw(String(value)) : value));
  return knex.raw(sql, values as Knex.RawBinding[]).toQuery();
}
