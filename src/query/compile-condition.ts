import { boundList } from '../dialect/common';
import type { Sql } from '../dialect/dialect';
import { holdsStructures, isScalar, normalize, numeral, Unfit } from '../dialect/values';
import { quoted, UsageError } from '../errors';
import type { Condition, Test } from './condition';
import { ALWAYS, NEVER } from './keys';
import { bound, build, compiledByKnex, expressionSql, isExpression, join, sql, text } from './sql';
import { targetOf, type Subject, type Target } from './subject';

/** The result is safe to join to others with `and`. */
export function compileCondition(subject: Subject, condition: Condition): Sql {
  const { knex } = subject.database;
  switch (condition.kind) {
    case 'and':
    case 'or': {
      const parts = condition.conditions.map((each) => compileCondition(subject, each));
      if (parts.length === 0) return condition.kind === 'and' ? ALWAYS : NEVER;
      return parts.length === 1 ? parts[0] : sql`(${join(parts, ` ${condition.kind} `)})`;
    }
    case 'expression':
      return sql`(${expressionSql(knex, condition.expression)})`;
    case 'callback': {
      const { sql, bindings } = compiledByKnex(() =>
        knex.queryBuilder().where((inner) => build(inner, condition.callback)),
      );
      return { sql: sql.slice('select * where '.length) || ALWAYS.sql, bindings };
    }
    case 'field': {
      const target = targetOf(subject, condition.path);
      const { test, negated } = condition;
      if (test.kind === 'in') return compileIn(subject, target, test.values, negated);
      const compiled = compileTest(subject, target, test);
      return negated ? sql`not (${compiled})` : compiled;
    }
  }
}

function compileIn(subject: Subject, target: Target, given: readonly unknown[], negated: boolean): Sql {
  const hasNull = given.includes(null);
  const values = given
    .filter((value) => value !== null)
    .map((value) => bind(subject, target, value))
    .filter((value) => !(value instanceof Unfit));
  if (values.length === 0) {
    if (negated) return given.length === 0 ? ALWAYS : text(`${target.sql} is not null`);
    return hasNull ? text(`${target.sql} is null`) : NEVER;
  }
  const { labels } = target.operand.type;
  // A label may have been added since the table was read, so an unknown one is not taken to match nothing.
  const asText = labels && !values.every((value) => labels.includes(value as string));
  const operand = asText ? { ...target.operand, sql: `cast(${target.sql} as text)` } : target.operand;
  const rows = values.map((value) => [value]);
  const list = subject.table ? subject.database.dialect.inList([operand], rows) : boundList([operand], rows);
  if (negated) return values.length === 1 ? sql`${operand.sql} <> ${bound(values[0])}` : sql`not (${list})`;
  return hasNull ? sql`(${list} or ${target.sql} is null)` : list;
}

function compileTest(subject: Subject, target: Target, test: Exclude<Test, { kind: 'in' }>): Sql {
  const { knex, dialect } = subject.database;
  const { operand } = target;
  switch (test.kind) {
    case 'inQuery':
      return sql`${target.sql} in (${expressionSql(knex, test.query)})`;
    case 'compare': {
      const value = bind(subject, target, test.value);
      if (!(value instanceof Unfit)) return sql`${operand.sql} ${test.operator} ${bound(value)}`;
      const number = ['integer', 'bigint', 'decimal'].includes(operand.type.kind) && numeral(test.value);
      if (number) return sql`${operand.sql} ${test.operator} cast(${bound(number)} as decimal(65, 20))`;
      throw unfit(target, value);
    }
    case 'like':
      if (target.column && !['text', 'other'].includes(operand.type.kind)) {
        throw new UsageError(`${target.label} is not text, so it cannot be matched with a pattern.`);
      }
      if (test.pattern.includes('\0')) return NEVER;
      return dialect.like(
        operand.type.labels ? `cast(${target.sql} as text)` : target.sql,
        test.pattern,
        test.ignoreCase,
      );
    case 'native': {
      const operator = nativeOperator(subject, test.operator);
      if (isExpression(test.value)) return sql`${target.sql} ${operator} (${expressionSql(knex, test.value)})`;
      // These test for keys, so their operand is not of the column's type.
      const keys = operator.startsWith('\\?') && [test.value].flat().every((key) => typeof key === 'string');
      const value = keys ? test.value : bind(subject, target, test.value);
      if (value instanceof Unfit) throw unfit(target, value);
      return sql`(${operand.sql} ${operator} ${bound(value)})`;
    }
  }
}

function nativeOperator({ database: { knex } }: Subject, operator: string): string {
  try {
    // On two of the databases || is OR, which would match every row.
    if (operator !== '||') {
      return knex.queryBuilder().where(knex.raw('x'), operator, 0).toSQL().sql.slice('select * where x '.length, -2);
    }
  } catch {
    // knex does not know it either.
  }
  throw new UsageError(
    `${quoted(operator)} is not an operator. Use =, <>, <, <=, >, >=, in, between, like or ilike, or one that knex knows.`,
  );
}

function bind({ table, purpose }: Subject, target: Target, value: unknown): unknown {
  if (!isScalar(value) && !holdsStructures(target.operand.type)) {
    if (purpose === 'show' && typeof value === 'object') return normalize({ kind: 'json' }, value);
    throw new UsageError(
      `${target.label} holds a single value, but the condition gives it an object, an array or a function. ` +
        'For one of several values, use whereIn().',
    );
  }
  return table && target.column ? table.bind(target.column, value) : value;
}

function unfit(target: Target, { reason }: Unfit): UsageError {
  return new UsageError(`A value that is compared with ${target.label} ${reason}.`);
}
