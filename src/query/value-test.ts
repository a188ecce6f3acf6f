import { escapeLike } from '../dialect/pattern';
import { quoted, UsageError } from '../errors';
import { isSequence } from '../record/plain';
import { Operator } from './op';
import { isExpression, type Expression } from './sql';
import { wordsOf } from './words';

export type Comparison = '<' | '<=' | '>' | '>=';

/** What must hold of one value. `negated` is SQL's NOT, which never holds of null. */
export type Test =
  | { readonly kind: 'in'; readonly values: readonly unknown[]; readonly negated?: boolean }
  | { readonly kind: 'inQuery'; readonly query: Expression; readonly negated?: boolean }
  /** Text follows its column's collation, as ORDER BY does, unless `byCodePoint`. */
  | { readonly kind: 'compare'; readonly operator: Comparison; readonly value: unknown; readonly byCodePoint?: boolean }
  | { readonly kind: 'like'; readonly pattern: string; readonly ignoreCase: boolean; readonly negated?: boolean }
  | { readonly kind: 'has'; readonly quantity: 'any' | 'all'; readonly values: readonly unknown[] }
  | { readonly kind: 'length'; readonly test: Test }
  | ColumnTest
  | WordsTest
  /** An operator that only one database has, such as `@>`. knex checks it against its list. */
  | { readonly kind: 'native'; readonly operator: string; readonly value: unknown }
  | { readonly kind: 'and' | 'or'; readonly tests: readonly Test[] }
  | { readonly kind: 'not'; readonly test: Test };

export interface ColumnTest {
  readonly kind: 'column';
  readonly operator: Comparison | '=' | '<>';
  readonly path: string;
  /** How many subqueries further out the other column's table is. */
  readonly outward: number;
}

export interface WordsTest {
  readonly kind: 'matches';
  readonly words: readonly string[];
  /** The other columns that a word may be in. */
  readonly beside: readonly string[];
}

const LONGEST_PATTERN = 2000;
const COMPARISONS = { gt: '>', gte: '>=', lt: '<', lte: '<=' } as const;

/** Reads what a condition gives for the field at `path`: an operator, or the value that it must equal. */
export function testOf(path: string, given: unknown): Test {
  if (!(given instanceof Operator)) return equals(path, given, false);
  const { name, operands } = given;
  const [first, second] = operands;
  switch (name) {
    case 'column':
      return equals(path, given, false);
    case 'eq':
    case 'ne':
      return equals(path, first, name === 'ne');
    case 'gt':
    case 'gte':
    case 'lt':
    case 'lte':
      return compares(path, COMPARISONS[name], first, true);
    case 'between':
      if (isSequence(first) && second === undefined) {
        throw new UsageError(`op.between() on ${quoted(path)} takes its ends as two arguments: op.between(low, high).`);
      }
      return { kind: 'and', tests: [compares(path, '>=', first, true), compares(path, '<=', second, true)] };
    case 'in':
    case 'notIn':
      return isAmong(path, first, name === 'notIn');
    case 'isNull':
    case 'notNull':
      return equals(path, null, name === 'notNull');
    case 'like':
    case 'ilike':
      return { kind: 'like', pattern: patternText(path, first), ignoreCase: name === 'ilike' };
    case 'contains':
    case 'icontains':
      return literally(path, name, '%', first, '%');
    case 'startsWith':
    case 'istartsWith':
      return literally(path, name, '', first, '%');
    case 'endsWith':
    case 'iendsWith':
      return literally(path, name, '%', first, '');
    case 'matches':
      return { kind: 'matches', words: wordsOf(path, first), beside: [] };
    case 'has':
      return { kind: 'has', quantity: 'all', values: [plainValue(path, first)] };
    case 'hasAny':
    case 'hasAll':
      return { kind: 'has', quantity: name === 'hasAny' ? 'any' : 'all', values: listOf(path, first) };
    case 'length':
      return { kind: 'length', test: testOf(path, first) };
    case 'and':
    case 'or':
      return { kind: name, tests: operands.map((each) => testOf(path, each)) };
    case 'not':
      return { kind: 'not', test: testOf(path, first) };
  }
}

/** Reads `where(path, operator, value)`. */
export function testOfSpelling(path: string, spelling: unknown, value: unknown): Test {
  if (typeof spelling !== 'string') throw new UsageError(`The operator for ${quoted(path)} must be text, such as '>'.`);
  const operator = spelling.trim().toLowerCase();
  const negated = /^not |^is not$|^!=$|^<>$/.test(operator);
  switch (operator.replace(/^not (?=in$|i?like$|between$)/, '')) {
    case '=':
    case '!=':
    case '<>':
    case 'is':
    case 'is not':
      return equals(path, value, negated);
    case '<':
    case '<=':
    case '>':
    case '>=':
      return compares(path, operator as Comparison, value);
    case 'in':
      return isAmong(path, value, negated);
    case 'like':
    case 'ilike':
      return { kind: 'like', pattern: patternText(path, value), ignoreCase: /ilike/.test(operator), negated };
    case 'between': {
      const ends = isSequence(value) ? [...value] : [];
      if (ends.length !== 2) throw new UsageError(`"between" on ${quoted(path)} takes two values: [low, high].`);
      return negated
        ? { kind: 'or', tests: [compares(path, '<', ends[0]), compares(path, '>', ends[1])] }
        : { kind: 'and', tests: [compares(path, '>=', ends[0]), compares(path, '<=', ends[1])] };
    }
    default:
      return { kind: 'native', operator, value: plainValue(path, value) };
  }
}

export function isAmong(path: string, values: unknown, negated: boolean): Test {
  return isExpression(values)
    ? { kind: 'inQuery', query: values, negated }
    : { kind: 'in', values: listOf(path, values), negated };
}

/** Gives the test with `change` made to each of its comparisons with a column. */
export function mapColumns(test: Test, change: (test: ColumnTest) => ColumnTest): Test {
  if (test.kind === 'column') return change(test);
  if ('tests' in test) return { ...test, tests: test.tests.map((each) => mapColumns(each, change)) };
  return 'test' in test ? { ...test, test: mapColumns(test.test, change) } : test;
}

export function searchesIn(test: Test): WordsTest[] {
  if ('tests' in test) return test.tests.flatMap(searchesIn);
  return test.kind === 'matches' ? [test] : 'test' in test ? searchesIn(test.test) : [];
}

function equals(path: string, value: unknown, negated: boolean): Test {
  return withSql(negated ? '<>' : '=', value) ?? { kind: 'in', values: [plainValue(path, value)], negated };
}

function compares(path: string, operator: Comparison, value: unknown, byCodePoint = false): Test {
  if (value === null) throw new UsageError(`${quoted(path)} cannot be compared with null by ${operator}.`);
  return withSql(operator, value) ?? { kind: 'compare', operator, value: plainValue(path, value), byCodePoint };
}

/** The comparison with another column or an expression, if `value` is one. */
function withSql(operator: ColumnTest['operator'], value: unknown): Test | undefined {
  if (isExpression(value)) return { kind: 'native', operator, value };
  if (!(value instanceof Operator) || value.name !== 'column') return undefined;
  return { kind: 'column', operator, path: pathText(value.operands[0]), outward: 0 };
}

function literally(path: string, name: string, before: string, text: unknown, after: string): Test {
  return { kind: 'like', pattern: before + escapeLike(patternText(path, text)) + after, ignoreCase: name[0] === 'i' };
}

function patternText(path: string, value: unknown): string {
  if (typeof value !== 'string') throw new UsageError(`The pattern for ${quoted(path)} must be text.`);
  if (value.length <= LONGEST_PATTERN) return value;
  throw new UsageError(`The pattern for ${quoted(path)} is longer than ${LONGEST_PATTERN} characters.`);
}

function listOf(path: string, values: unknown): unknown[] {
  if (isSequence(values)) return [...values].map((value) => plainValue(path, value));
  throw new UsageError(`The values for ${quoted(path)} must be an array, a List or a Set.`);
}

export function pathText(path: unknown): string {
  if (typeof path === 'string') return path;
  throw new UsageError(`A column's name must be text, not ${typeof path}.`);
}

function plainValue(path: string, value: unknown): unknown {
  if (value instanceof Operator) {
    throw new UsageError(
      `The condition on ${quoted(path)} has op.${value.name}() where a value must be. ` +
        'Join operators with op.and(), op.or() and op.not().',
    );
  }
  if (value !== undefined) return value;
  throw new UsageError(`The value for ${quoted(path)} is undefined. Use null to find rows where it is not set.`);
}
