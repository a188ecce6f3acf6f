import { tuple } from '../dialect/common';
import type { Sql } from '../dialect/dialect';
import { shapingOn } from '../dialect/shaping';
import { UsageError } from '../errors';
import type { Description } from './description';
import { exactly, fieldOf, type Field, type Scope } from './field';
import type { Ordering } from './order';
import { nameSql, type Output } from './selection';
import { ASCENDING, compileOrdering, termsOf, termsSql } from './sort';
import { join, sql, text } from './sql';

/** Whether the query is a SELECT DISTINCT, whose rows are values and no longer rows of the table. */
export function mergesRows({ distinct }: Description): boolean {
  return distinct?.length === 0;
}

/** Holds of the first row, in the order of `ranking`, for each value of `paths`. */
export function firstOfEach(
  scope: Scope,
  paths: readonly string[],
  identity: readonly Field[],
  ranking: readonly Sql[],
  rows: (columns: Sql) => Sql,
): Sql {
  const { dialect } = scope.subject.database;
  if (scope.subject.open) throw new UsageError('distinct(field) cannot be used with modify(). Use join() and where().');
  const { digest, nullSafe } = shapingOn(dialect);
  const partition = paths.flatMap((path) => {
    const field = fieldOf(scope, path);
    if (digest && field.type.kind === 'binary') return [digest(field.sql)];
    return [field.sql, ...exactly(dialect, field).map((value) => digest?.(value) ?? value)];
  });
  const key = identity.map(({ stored, own }) => (own ? stored.sql : nullSafe(stored.sql)));
  const order = ranking.length > 0 ? sql` order by ${join(ranking, ', ')}` : '';
  const rank = sql`row_number() over (partition by ${join(partition, ', ')}${order}) as _rank`;
  if (key.length === 0) key.push('…');
  const ranked = rows(join([...key.map((value, index) => `${value} as _key${index}`), rank], ', '));
  const keys = key.map((_, index) => `_key${index}`).join(', ');
  return sql`${tuple(key)} in (select ${keys} from (${ranked}) as _ranked where _rank = 1)`;
}

/** A merged row has no values but those that are selected, so it can be sorted by no others. */
export function compileMergedOrdering(scope: Scope, outputs: readonly Output[], ordering: Ordering): Sql {
  if ('expression' in ordering) return compileOrdering(scope, ordering);
  const { dialect } = scope.subject.database;
  const field = fieldOf(scope, ordering.path);
  const output = outputs.find(
    (each) => each.name === ordering.path || (field.column && each.field.sql.sql === field.sql.sql),
  );
  if (output && field.type.kind !== 'json')
    return termsSql(dialect, termsOf(dialect, selected(scope, output), ordering));
  throw new UsageError(
    `The rows of distinct() cannot be sorted by ${field.label}, which is ${output ? 'JSON' : 'not selected'}. ` +
      'For one whole row for each value, use distinct(field).',
  );
}

/** The terms that leave no two merged rows tied. */
export function mergedTiebreak(scope: Scope, outputs: readonly Output[]): Sql[] {
  const { dialect } = scope.subject.database;
  return outputs.flatMap((output) => {
    const field = selected(scope, output);
    return [
      termsSql(dialect, termsOf(dialect, { ...field, type: { kind: 'other' } }, ASCENDING)),
      ...exactly(dialect, field),
    ];
  });
}

function selected(scope: Scope, { name, field }: Output): Field {
  return field.sql.bindings.length > 0 ? { ...field, sql: text(nameSql(scope, name)) } : field;
}
