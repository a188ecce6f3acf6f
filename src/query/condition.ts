import type { Knex } from 'knex';
import { quoted, UsageError } from '../errors';
import { isKeyedCollection, isPlainObject, isSequence } from '../record/plain';
import { isExpression, type Expression } from './sql';

export type Comparison = '<' | '<=' | '>' | '>=';

/** What must hold of one field's value. */
export type Test =
  | { readonly kind: 'in'; readonly values: readonly unknown[] }
  | { readonly kind: 'inQuery'; readonly query: Expression }
  | { readonly kind: 'compare'; readonly operator: Comparison; readonly value: unknown }
  | { readonly kind: 'like'; readonly pattern: string; readonly ignoreCase: boolean }
  /** An operator that only one database has, such as `@>`. knex checks it against its list. */
  | { readonly kind: 'native'; readonly operator: string; readonly value: unknown };

export type Callback = (this: Knex.QueryBuilder, builder: Knex.QueryBuilder) => unknown;

export type Condition =
  | { readonly kind: 'field'; readonly path: string; readonly test: Test; readonly negated: boolean }
  | { readonly kind: 'and' | 'or'; readonly conditions: readonly Condition[] }
  | { readonly kind: 'expression'; readonly expression: Expression }
  | { readonly kind: 'callback'; readonly callback: Callback };

/** Reads the arguments of `where`. */
export function parseWhere(args: readonly unknown[]): Condition[] {
  const [first, second, third] = args;
  if (args.length === 2) return [withOperator(first, '=', second)];
  if (args.length === 3) return [withOperator(first, second, third)];
  if (args.length === 1) {
    if (typeof first === 'function') return [{ kind: 'callback', callback: first as Callback }];
    if (isExpression(first)) return [{ kind: 'expression', expression: first }];
    const entries = isKeyedCollection(first) ? [...first] : isPlainObject(first) && Object.entries(first);
    if (entries) return entries.map(([path, value]) => withOperator(path, '=', value));
  }
  throw new UsageError(
    'where() takes an object, (column, value), (column, operator, value), a knex callback or raw(sql).',
  );
}

export function field(path: unknown, test: Test, negated = false): Condition {
  if (typeof path !== 'string') throw new UsageError(`A column's name must be text, not ${typeof path}.`);
  return { kind: 'field', path, test, negated };
}

export function among(path: unknown, values: unknown, negated = false): Condition {
  if (isExpression(values)) return field(path, { kind: 'inQuery', query: values }, negated);
  if (!isSequence(values)) throw new UsageError(`The values for ${quoted(path)} must be an array, a List or a Set.`);
  return field(path, { kind: 'in', values: Array.from(values, (value) => defined(path, value)) }, negated);
}

function withOperator(path: unknown, spelling: unknown, value: unknown): Condition {
  if (typeof spelling !== 'string') throw new UsageError(`The operator for ${quoted(path)} must be text, such as '>'.`);
  defined(path, value);
  const operator = spelling.trim().toLowerCase();
  const negated = /^not |^is not$|^!=$|^<>$/.test(operator);
  switch (operator.replace(/^not (?=in$|i?like$|between$)/, '')) {
    case '=':
    case '!=':
    case '<>':
    case 'is':
    case 'is not':
      if (isExpression(value)) return field(path, { kind: 'native', operator: negated ? '<>' : '=', value });
      return field(path, { kind: 'in', values: [value] }, negated);
    case '<':
    case '<=':
    case '>':
    case '>=':
      return compared(path, operator as Comparison, value);
    case 'in':
      return among(path, value, negated);
    case 'like':
    case 'ilike':
      return field(path, { kind: 'like', pattern: pattern(path, value), ignoreCase: /ilike/.test(operator) }, negated);
    case 'between':
      return between(path, value, negated);
    default:
      return field(path, { kind: 'native', operator, value });
  }
}

function compared(path: unknown, operator: Comparison, value: unknown): Condition {
  if (defined(path, value) === null)
    throw new UsageError(`${quoted(path)} cannot be compared with null by ${operator}.`);
  return field(path, { kind: isExpression(value) ? 'native' : 'compare', operator, value });
}

function between(path: unknown, value: unknown, negated: boolean): Condition {
  const ends = isSequence(value) ? [...value] : [];
  if (ends.length !== 2) throw new UsageError(`"between" on ${quoted(path)} takes two values: [low, high].`);
  return negated
    ? { kind: 'or', conditions: [compared(path, '<', ends[0]), compared(path, '>', ends[1])] }
    : { kind: 'and', conditions: [compared(path, '>=', ends[0]), compared(path, '<=', ends[1])] };
}

function pattern(path: unknown, value: unknown): string {
  if (typeof value !== 'string') throw new UsageError(`The pattern for ${quoted(path)} must be text.`);
  // A backslash at the very end escapes nothing, and PostgreSQL refuses it.
  return value.replace(/\\[^]?/g, (escape) => (escape.length === 1 ? '\\\\' : escape));
}

function defined(path: unknown, value: unknown): unknown {
  if (value !== undefined) return value;
  throw new UsageError(`The value for ${quoted(path)} is undefined. Use null to find rows where it is not set.`);
}
