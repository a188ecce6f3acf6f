import type { Sql } from '../dialect/dialect';
import { combine, complement, NEVER } from '../dialect/fragments';
import { numeral } from '../dialect/values';
import { UsageError } from '../errors';
import { bound, sql } from './sql';
import type { Test } from './value-test';

export type SingleTest = Exclude<Test, { kind: 'and' | 'or' | 'not' }>;

/** Compiles the `and`, `or` and `not` of a test, and leaves the rest to `single`. */
export function compileTest(test: Test, single: (test: SingleTest) => Sql): Sql {
  if (test.kind === 'not') return complement(compileTest(test.test, single));
  if (!('tests' in test)) return single(test);
  const parts = test.tests.map((each) => compileTest(each, single));
  return combine(test.kind, parts);
}

/** Tests the length of an array, which is null for anything else. */
export function compileLength(label: string, length: Sql, test: Test): Sql {
  const number = (value: unknown): Sql => {
    const whole = Number(numeral(value));
    if (Number.isInteger(whole) && Math.abs(whole) < 2 ** 31) return bound(whole);
    throw new UsageError(`The length of ${label} can be compared only with a whole number.`);
  };
  return compileTest(test, (single) => {
    if (single.kind === 'compare') return sql`${length} ${single.operator} ${number(single.value)}`;
    if (single.kind !== 'in') return number(undefined);
    const equals = single.values.map((value) => sql`${length} = ${number(value)}`);
    const among = equals.length > 0 ? combine('or', equals) : NEVER;
    return single.negated ? sql`not (${among})` : among;
  });
}
