import { List, type Map, type Set as ImmutableSet } from 'immutable';
import type { Knex } from 'knex';
import type { Session } from '../connection/session';
import { fromCaller, UsageError } from '../errors';
import { display, planSelect, selectBuilder, selectSql } from '../query/compile';
import { among, parseWhere, type Callback, type Condition } from '../query/condition';
import { narrowed, type Description, type Modifier } from '../query/description';
import { parseOrder, wholeNumber } from '../query/order';
import { mustKeyColumns } from '../query/source';
import type { Expression } from '../query/sql';
import { isKeyedCollection, isPlainObject, isSequence } from '../record/plain';
import { specOf } from '../relations/entity';
import { fetch } from '../relations/load';
import { deleteMatching } from '../write/delete';
import { toJson } from './json';
import { fieldsOf, type Mapping } from './mapping';
import { checked } from './options';
import type {
  AnyFields,
  Conditions,
  Context,
  ContextFunction,
  FieldName,
  Given,
  Input,
  Json,
  Options,
  Row,
} from './types';

type Id = string | number | bigint | Date | Uint8Array;
type Column<T> = FieldName<T> | `${string}.${string}`;
type ValueOf<T, K> = K extends keyof T ? Given<T[K]> | null : unknown;
type Values<V> = readonly V[] | List<V> | ImmutableSet<V> | ReadonlySet<V> | Expression;
type Direction = `${'asc' | 'desc'}${'' | ' nulls first' | ' nulls last'}`;

const DEFAULT_PAGE_SIZE = 20;

/** A question about one table. It is a value: each chained call gives a new query, and leaves this one as it was. */
export class Query<T = AnyFields, R = Row<T>> {
  readonly tableName: string;
  readonly contexts: Record<string, Context<T, R>>;
  /** @internal */
  protected readonly mapping!: Mapping;
  /** @internal */
  protected readonly description!: Description;

  /** @internal */
  constructor(mapping: Mapping, description: Description) {
    this.tableName = mapping.tableName;
    this.contexts = mapping.contexts as Record<string, Context<T, R>>;
    // Not enumerable, so that logging a model does not print its connection.
    Object.defineProperties(this, { mapping: { value: mapping }, description: { value: description } });
  }

  /**
   * Keeps the rows that match. `null` means IS NULL, and `undefined` is an error.
   *
   * @example
   * await Users.where({ role: 'admin' }).where('age', '>=', 18).all();
   * // select * from "users" where "role" = 'admin' and "age" >= 18
   */
  where(conditions: Conditions<T> | Map<FieldName<T>, unknown> | Expression): Query<T, R>;
  where(callback: Callback): Query<T, R>;
  where<K extends Column<T>>(column: K, value: ValueOf<T, K> | Expression): Query<T, R>;
  where(column: Column<T>, operator: string, value: unknown): Query<T, R>;
  where(...args: unknown[]): Query<T, R> {
    return this.chain((description) => narrowed(description, ...parseWhere(args)));
  }

  /**
   * Keeps the rows whose `column` is one of `values`. Any number of values is fine.
   *
   * @example
   * await Users.whereIn('role', ['admin', 'owner']).all();
   * // select * from "users" where "role" in ('admin', 'owner')
   */
  whereIn<K extends Column<T>>(column: K, values: Values<ValueOf<T, K>>): Query<T, R> {
    return this.chain((description) => narrowed(description, among(column, values)));
  }

  /** Keeps the rows whose `column` has a value, and none of `values`. An empty list keeps every row. */
  whereNotIn<K extends Column<T>>(column: K, values: Values<ValueOf<T, K>>): Query<T, R> {
    return this.chain((description) => narrowed(description, among(column, values, true)));
  }

  /** Keeps the rows whose `column` is null. */
  whereNull(column: Column<T>): Query<T, R> {
    return this.chain((description) => narrowed(description, among(column, [null])));
  }

  /** Keeps the rows whose `column` is not null. */
  whereNotNull(column: Column<T>): Query<T, R> {
    return this.chain((description) => narrowed(description, among(column, [null], true)));
  }

  /**
   * Sorts by columns, after those of earlier calls. Text is never SQL; for that, pass `raw(sql)`.
   *
   * @example
   * await Users.order('age desc, name').all();
   * // select * from "users" order by "age" desc, "name" asc
   */
  order(column: Column<T>, direction?: Direction | Uppercase<Direction>): Query<T, R>;
  order(terms: string | Expression): Query<T, R>;
  order(column: unknown, direction?: unknown): Query<T, R> {
    return this.chain((description) => ({
      ...description,
      order: [...description.order, ...parseOrder(column, direction)],
    }));
  }

  /**
   * Keeps one page of the rows. The first is 1.
   *
   * @example
   * await Users.order('id').page(3).all();
   * // select * from "users" order by "id" asc limit 20 offset 40
   */
  page(page: number | string = 1, perPage: number | string = DEFAULT_PAGE_SIZE): Query<T, R> {
    return this.chain((description) => {
      const limit = wholeNumber('The page size', perPage, 1);
      const offset = Math.min((wholeNumber('The page', page, 1) - 1) * limit, Number.MAX_SAFE_INTEGER);
      return { ...description, limit, offset };
    });
  }

  /**
   * Loads relations onto the records, with one statement for each. Calls add up.
   *
   * @example
   * await Users.include('team', 'posts').all();
   */
  include(...names: (string | readonly string[])[]): Query<T, R> {
    return this.chain((description) => {
      const added = names.flat().map((name) => specOf(this.mapping, name).name);
      return { ...description, includes: [...new Set([...description.includes, ...added])] };
    });
  }

  /**
   * Lets a function add to the knex builder, for what Klein has no method for.
   *
   * @example
   * await Users.modify((knex) => knex.join('teams', 'teams.id', 'users.teamId').where('teams.name', 'Red')).all();
   */
  modify(modifier: Modifier): Query<T, R> {
    return this.chain((description) => {
      if (typeof modifier !== 'function') throw new UsageError('modify() takes a function of a knex builder.');
      return { ...description, modifiers: [...description.modifiers, modifier] };
    });
  }

  /** Gives every matching record. */
  all(options?: Options): Promise<List<R>> {
    return this.read('all', options, async (session) =>
      List((await fetch(session, this.mapping, this.description)) as R[]),
    );
  }

  /**
   * Gives the first matching record, or `null`.
   *
   * @example
   * await Users.where({ email: 'ada@example.com' }).first();
   * // select * from "users" where "email" = 'ada@example.com' limit 1
   */
  first(options?: Options): Promise<R | null> {
    return this.read('first', options, (session) => this.one(session, this.description));
  }

  /**
   * Gives the matching record with this key, or `null`. A key of several columns is an array or an object.
   *
   * @example
   * await Users.include('team').find(7);
   */
  find(id: Id | null | readonly Id[] | Conditions<T>, options?: Options): Promise<R | null> {
    return this.read('find', options, (session) =>
      this.byKey(session, (fields) => {
        if (fields.length === 1) return [id];
        if (isSequence(id) && [...id].length === fields.length) return [...id];
        if (isPlainObject(id) || isKeyedCollection(id))
          return fields.map((field) => fieldsOf(this.tableName, id).get(field));
        throw new UsageError(`The key of ${this.tableName} is [${fields.join(', ')}]. Give find() a value for each.`);
      }),
    );
  }

  /** Gives the record as the database has it now, or `null` if it is gone or no longer matches. */
  reload(record: R | Input<T>, options?: Options): Promise<R | null> {
    return this.read('reload', options, (session) => {
      const { fields } = this.mapping.partsOf(record);
      return this.byKey(session, (names) => names.map((name) => fields.get(name)));
    });
  }

  /**
   * Deletes the matching rows in one statement, without hooks or dependents, and gives their number.
   *
   * @example
   * await Sessions.where('expiresAt', '<', new Date()).delete();
   */
  delete(options?: Options): Promise<number>;
  delete(...args: unknown[]): Promise<number> {
    const [options] = args;
    const keys = isPlainObject(options) || options === undefined ? Object.keys(options ?? {}).join() : undefined;
    const isOptions = keys === 'transaction';
    // A record that turned out to be undefined or empty must not empty the table either.
    const isAbsent = args.length === 0 || (keys === '' && this.description.where.length > 0);
    return this.read('delete', isOptions ? (options as Options) : undefined, (session) => {
      if (isOptions || isAbsent) return deleteMatching(session, this.mapping, this.description);
      throw new UsageError(
        `delete() deletes every ${this.tableName} row that a query matches, and takes only { transaction }. ` +
          'To remove one record, use destroy(record).',
      );
    });
  }

  /** Gives a knex builder for the query. Its rows are the driver's, not records. */
  query(options?: Options): Knex.QueryBuilder {
    const { database, knex } = this.session('query', options);
    const table = database.catalog.cached(this.tableName);
    return selectBuilder(knex, planSelect(database, this.tableName, table, this.description));
  }

  /** Describes the table's columns, as knex's `columnInfo()` does. */
  schema(options?: Options): Promise<Record<string, Knex.ColumnInfo>> {
    return this.read('schema', options, async (session) => {
      await session.table(this.tableName);
      const dot = this.tableName.indexOf('.');
      const builder = session.knex(this.tableName.slice(dot + 1));
      if (dot > 0) builder.withSchema(this.tableName.slice(0, dot));
      return session.withConnection((connection) => builder.connection(connection).columnInfo());
    });
  }

  /**
   * Gives records as plain objects, with the fields that a context names. It needs no connection.
   *
   * @example
   * response.json(Users.json(await Users.all(), 'summary'));
   */
  json(records: List<R | Input<T>> | readonly (R | Input<T>)[], context?: string | ContextFunction<R>): Json<T>[];
  json(record: R | Input<T>, context?: string | ContextFunction<R>): Json<T>;
  json(record: R | Input<T> | null | undefined, context?: string | ContextFunction<R>): Json<T> | null;
  json(value: unknown, context: unknown = 'default'): unknown {
    return toJson(this.mapping, value, context);
  }

  /** Shows the SQL, with its values written in, without asking the database. */
  toString(): string {
    const database = this.mapping.registry.database();
    return display(database.knex, selectSql(planSelect(database, this.tableName, undefined, this.description, 'show')));
  }

  /** @internal */
  protected session(method: string, options: Options | undefined, known = ['transaction']): Session {
    return this.mapping.registry.database().session(checked(`${method}()`, options, known).transaction);
  }

  /** @internal */
  private chain(change: (description: Description) => Description): Query<T, R> {
    this.mapping.registry.database();
    return new Query(this.mapping, change(this.description));
  }

  /** @internal */
  private read<Result>(
    method: string,
    options: Options | undefined,
    work: (session: Session) => Promise<Result>,
  ): Promise<Result> {
    return fromCaller(async () => {
      const session = this.session(method, options);
      return session.againIfMigrated(() => work(session));
    });
  }

  /** @internal */
  private async one(session: Session, description: Description): Promise<R | null> {
    const limit = Math.min(description.limit ?? 1, 1);
    return ((await fetch(session, this.mapping, { ...description, limit }))[0] as R | undefined) ?? null;
  }

  /** @internal */
  private async byKey(session: Session, valuesFor: (fields: string[]) => unknown[]): Promise<R | null> {
    const fields = mustKeyColumns(this.mapping, await session.table(this.tableName)).map(({ field }) => field);
    const conditions = valuesFor(fields).map((value, index): Condition => among(fields[index], [value]));
    return this.one(session, { ...narrowed(this.description, ...conditions), limit: undefined, offset: undefined });
  }
}
