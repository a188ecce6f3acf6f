import type { Condition, Exists } from '../query/condition';
import { mapColumns, type Test } from '../query/value-test';
import type { Hop } from './hops';

/** Holds when the hops lead to a row that matches `where`. */
export function existsAlong(hops: readonly Hop[], where: readonly Condition[]): Exists {
  const [{ table, from, to, where: scope }, ...rest] = hops;
  return {
    kind: 'exists',
    table,
    from,
    to,
    where: [...scope, ...(rest.length > 0 ? [existsAlong(rest, where)] : where)],
  };
}

/**
 * A test as it reads inside the relation `name`. A column that it names through the same relation is of the same
 * related row, and any other stays that of the row outside.
 */
export function movedInto(test: Test, name: string, hops: readonly Hop[]): Test {
  return mapColumns(test, (column) =>
    column.outward === 0 && column.path.startsWith(`${name}.`)
      ? { ...column, path: column.path.slice(name.length + 1) }
      : { ...column, outward: column.outward + hops.length },
  );
}

/** Splits `a.b.c` into `a` and `b.c`. */
export function splitPath(path: string): [head: string, rest: string | undefined] {
  const dot = path.indexOf('.');
  return dot < 0 ? [path, undefined] : [path.slice(0, dot), path.slice(dot + 1)];
}
