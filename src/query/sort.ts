import { conditionsOn } from '../dialect/conditions';
import type { Dialect, Sql } from '../dialect/dialect';
import type { ValueKind } from '../dialect/schema';
import type { Typed } from '../dialect/shaping';
import { fieldOf, jsonOf, type Field, type Scope } from './field';
import type { FieldOrdering, Ordering } from './order';
import { bound, expressionSql, join, sql } from './sql';

/** One expression of an ORDER BY. */
export interface Term extends Typed {
  readonly direction: 'asc' | 'desc';
  /** Absent when it is never null, or nothing is known of it. */
  readonly nulls: 'first' | 'last' | undefined;
}

export const ASCENDING = { direction: 'asc', nulls: undefined } as const;

export function compileOrdering(scope: Scope, ordering: Ordering): Sql {
  const { knex, dialect } = scope.subject.database;
  if ('expression' in ordering) return expressionSql(knex, ordering.expression);
  return termsSql(dialect, termsOf(dialect, fieldOf(scope, ordering.path), ordering));
}

/** Nulls sort as the greatest value unless told otherwise, on every database. */
export function termsOf(
  dialect: Dialect,
  field: Field,
  { direction, nulls: given }: Omit<FieldOrdering, 'path'>,
): Term[] {
  const nulls = given ?? (direction === 'asc' ? 'last' : 'first');
  if (field.type.kind === 'json') return jsonValues(dialect, field).map((value) => ({ ...value, direction, nulls }));
  const { sql, type, sqlType, nullable = given !== undefined } = field;
  return [{ sql, type, sqlType, direction, nulls: nullable ? nulls : undefined }];
}

/** Numbers come first, then text by code point, false, true, and arrays and objects, which tie. */
function jsonValues(dialect: Dialect, field: Field): Typed[] {
  const { json, byCodePoint } = conditionsOn(dialect);
  const value = jsonOf(dialect, field);
  const is = (spelling: string): Sql => sql`${json.canonical(value)} = ${json.canonical(bound(spelling))}`;
  const typed = (kind: ValueKind, sql: Sql): Typed => ({ sql, type: { kind }, sqlType: '' });
  const ranks = [
    json.is(value, 'number'),
    json.is(value, 'string'),
    is('false'),
    is('true'),
    sql`not (${json.is(value, 'null')})`,
  ];
  return [
    typed(
      'integer',
      sql`case ${join(
        ranks.map((test, rank) => sql`when ${test} then ${String(rank)}`),
        ' ',
      )} end`,
    ),
    typed('float', numberIn(dialect, field)),
    typed('binary', sql`(${byCodePoint(sql`case when ${json.is(value, 'string')} then ${json.text(value)} end`)})`),
  ];
}

/** A JSON field's number. Null where it holds anything else. */
export function numberIn(dialect: Dialect, field: Field): Sql {
  const { json } = conditionsOn(dialect);
  const value = jsonOf(dialect, field);
  return sql`case when ${json.is(value, 'number')} then ${json.number(value)} end`;
}

export function termsSql(dialect: Dialect, terms: readonly Omit<Term, 'type' | 'sqlType'>[]): Sql {
  const pieces = terms.map(({ sql: value, direction, nulls }) => {
    if (!nulls) return sql`${value} ${direction}`;
    // The dialect may name the value twice, and then its bindings are needed twice.
    const around = dialect.orderBy('\0', direction, nulls).split('\0');
    return join(
      around.flatMap((part, index) => (index === 0 ? [part] : [value, part])),
      '',
    );
  });
  return join(pieces, ', ');
}
