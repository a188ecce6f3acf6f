import type { Knex } from 'knex';
import type { Database } from '../connection/database';
import type { Session } from '../connection/session';
import { bindsArrays } from '../dialect/arrays';
import type { Result, Sql } from '../dialect/dialect';
import { quoted, UsageError } from '../errors';
import { isDate, isPlainObject, toPlain } from '../record/plain';
import { Layout, loadedRow, type Row } from '../record/row-map';
import { compiledByKnex, expressionSql, Raw } from './sql';

export type Bindings = readonly unknown[] | Readonly<Record<string, unknown>>;

const LEADING_COMMENTS = /^(\s|--.*|\/\*[^]*?\*\/)+/;

const STEERS_TRANSACTION =
  /^(begin(?!\s+not\s+atomic)|start\s+transaction|commit|end|abort|rollback(?!(\s+\w+)?\s+to\b))\b/i;

/** Runs a statement that the program wrote, and decodes its rows by the types that the database reports. */
export async function runRaw(
  session: Session,
  text: string,
  bindings: Bindings | undefined,
): Promise<{ rows: Row[]; count: number }> {
  const result = await session.run(compile(session.database, text, bindings ?? []));
  return { rows: recordsOf(session.database, result), count: result.count };
}

function compile(database: Database, text: string, given: Bindings): Sql {
  if (typeof text !== 'string' || text.trim() === '' || !(Array.isArray(given) || isPlainObject(given))) {
    throw new UsageError("sql() takes SQL text, then its bindings as an array or an object: sql('select ?', [1]).");
  }
  if (holdsOptions(text, given)) {
    throw new UsageError('sql() takes its options third, after the bindings: sql(text, [], { transaction }).');
  }
  if (STEERS_TRANSACTION.test(text.replace(LEADING_COMMENTS, ''))) {
    throw new UsageError('sql() cannot begin or end a transaction. Use Klein.atomic() or Klein.begin().');
  }
  const { knex } = database;
  const forKnex = (value: unknown): unknown => {
    if (!(value instanceof Raw)) return toPlain(value);
    const { sql, bindings } = expressionSql(knex, value);
    return knex.raw(sql, bindings as Knex.RawBinding[]);
  };
  const values = Array.isArray(given)
    ? given.map(forKnex)
    : Object.fromEntries(Object.entries(given).map(([name, value]) => [name, forKnex(value)]));
  const statement = compiledByKnex(() => knex.raw(text, values as Knex.ValueDict));
  if ((statement.sql.match(/(?<!\\)\?/g)?.length ?? 0) !== statement.bindings.length) {
    throw new UsageError(
      'sql() found a ? that has no value. Write \\? for a question mark, or give an array of bindings.',
    );
  }
  statement.bindings.forEach((value, index) => assertBindable(database, value, index));
  return statement;
}

/** knex passes over a binding that the text does not name, so the statement would run outside its transaction or limit. */
function holdsOptions(text: string, bindings: Bindings): boolean {
  const { transaction, signal } = bindings as { transaction?: Knex.Transaction; signal?: unknown };
  const isLoneTimeout = Object.keys(bindings).join() === 'timeout' && !text.includes(':timeout');
  return transaction?.isTransaction === true || signal instanceof AbortSignal || isLoneTimeout;
}

/** A driver would spell some objects as SQL of their own. */
function assertBindable({ dialect }: Database, value: unknown, index: number): void {
  const which = `Value ${index + 1} of sql()`;
  if (Array.isArray(value)) {
    if (bindsArrays(dialect)) return;
    throw new UsageError(
      `${which} is a list, which ${dialect.title} cannot take. Write a ? for each item, or give JSON text.`,
    );
  }
  const isFit = isDate(value)
    ? !Number.isNaN(value.getTime())
    : typeof value === 'number'
      ? Number.isFinite(value)
      : ['string', 'bigint', 'boolean'].includes(typeof value) ||
        value === null ||
        isPlainObject(value) ||
        ArrayBuffer.isView(value);
  if (isFit) return;
  throw new UsageError(
    `${which} must be text, a finite number, a boolean, null, a valid Date, a Buffer, or an object for JSON.`,
  );
}

function recordsOf({ dialect, names }: Database, { fields, rows }: Result): Row[] {
  const keys = fields.map(({ name }) => names.toField(name));
  const repeated = keys.find((key, position) => keys.indexOf(key) !== position);
  if (repeated !== undefined) {
    throw new UsageError(
      `The statement has run, but it gives ${quoted(repeated)} twice. Give one of the two an alias.`,
    );
  }
  // They belong to no table, so a model that saves one writes all that it holds.
  const layout = new Layout(keys, '');
  const decoders = fields.map((field) => dialect.decoder(dialect.typeOf(field)));
  const decode = (cell: unknown, position: number): unknown => {
    const decoder = decoders[position];
    return cell === null || !decoder ? cell : decoder(cell as never);
  };
  return rows.map((cells) => loadedRow(layout, cells.map(decode)));
}
