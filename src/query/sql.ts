import type { Knex } from 'knex';
import { qualified } from '../connection/qualify';
import type { Sql } from '../dialect/dialect';
import { IS_SQL } from '../dialect/values';
import { UsageError } from '../errors';

export { bound, join, sql, text } from '../dialect/fragments';

/** SQL that the program wrote. Data from a request cannot take this shape. */
export class Raw {
  /** @internal */
  constructor(
    /** @internal */ readonly sql: string,
    /** @internal */ readonly bindings: readonly unknown[],
  ) {}

  /** @internal */
  readonly [IS_SQL] = true;

  // Makes the type nominal.
  declare private readonly isRaw: true;
}

/**
 * Marks text as SQL. `?` binds a value and `??` an identifier, as in knex. Never build the text from a request.
 *
 * @example
 * await Users.order(raw('length(??) desc', ['name'])).all();
 * // select * from "users" order by length("name") desc
 */
export function raw(sql: string, bindings: readonly unknown[] = []): Raw {
  if (typeof sql !== 'string' || !Array.isArray(bindings)) {
    throw new UsageError('raw() takes SQL text and an array of bindings.');
  }
  return new Raw(sql, [...bindings]);
}

export type Expression = Raw | Knex.Raw | Knex.QueryBuilder;

export function isExpression(value: unknown): value is Expression {
  return value instanceof Raw || typeof (value as Knex.Raw | null | undefined)?.toSQL === 'function';
}

export function expressionSql(knex: Knex, expression: Expression): Sql {
  return compiledByKnex(() =>
    expression instanceof Raw
      ? knex.raw(expression.sql, expression.bindings as Knex.RawBinding[])
      : qualified(knex, expression),
  );
}

export function compiledByKnex(build: () => Knex.Raw | Knex.QueryBuilder): Sql {
  const built = build();
  try {
    const { sql, bindings = [] } = built.toSQL();
    return { sql, bindings };
  } catch (error) {
    if (error instanceof UsageError) throw error;
    const { message } = error as Error;
    const [, values, marks] = /^Expected (\d+) bindings, saw (\d+)$/.exec(message) ?? [];
    throw new UsageError(
      values
        ? `The placeholders in the SQL (${marks}) do not match its bindings (${values}). ` +
            'Write ? for each value, not $1, and \\? for a question mark, also in quotes.'
        : `knex cannot compile the query: ${message}`,
      { cause: error },
    );
  }
}

/** Hands a builder to the user's function. One that meant something else would add nothing, and so match every row. */
export function build(
  builder: Knex.QueryBuilder,
  callback: (this: Knex.QueryBuilder, builder: Knex.QueryBuilder) => unknown,
): void {
  const result = callback.call(builder, builder);
  const isPromise = !isExpression(result) && typeof Object(result).then === 'function';
  if (!isPromise && typeof result !== 'boolean') return;
  if (isPromise) Promise.resolve(result).catch(() => undefined);
  throw new UsageError(
    `A function in a query gave ${isPromise ? 'a promise' : 'a boolean'}. It is handed a knex builder, not a record, ` +
      "and must add to it at once: (knex) => knex.where('age', 18).",
  );
}
