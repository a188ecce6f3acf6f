import type { List, Map, Set as ImmutableSet } from 'immutable';
import { among, parseWhere, type Callback } from '../../query/condition';
import { narrowed } from '../../query/description';
import type { Expression } from '../../query/sql';
import type { Query } from '../query';
import type { Column, Conditions, FieldName, Given } from '../types';
import { Base } from './base';

type ValueOf<T, K> = K extends keyof T ? Given<T[K]> | null : unknown;
type Values<V> = readonly V[] | List<V> | ImmutableSet<V> | ReadonlySet<V> | Expression;

/** The methods that say which rows. */
export abstract class Narrowing<T, R> extends Base<T, R> {
  /**
   * Keeps the rows that match. `null` means IS NULL, and `undefined` is an error.
   *
   * @example
   * await Users.where({ role: 'admin' }).where('age', '>=', 18).all();
   * // select * from "users" where "role" = 'admin' and "age" >= 18
   */
  where(callback: Callback): Query<T, R>;
  where(conditions: Conditions<T> | Map<FieldName<T>, unknown> | Expression): Query<T, R>;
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
}
