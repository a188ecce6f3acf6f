import { toJson } from '../json';
import type { ContextFunction } from '../types';
import type { IfKnown, OnlyAny } from '../typing/facts';
import type { FieldsIn, Plain } from '../typing/records';
import type { Many, Written } from '../typing/writes';
import { Streaming } from './streaming';

type Context<R> = string | ContextFunction<R>;

type Json<T, K, Given> = Plain<IfKnown<K, 'table', FieldsIn<Given, T>, T>>;

/** The methods that give records in another form. */
export abstract class Presenting<T, R, K> extends Streaming<T, R, K> {
  /**
   * Gives records as plain objects, with the fields that a context names. It needs no connection.
   *
   * @example
   * response.json(Users.json(await Users.all(), 'summary'));
   */
  json(record: OnlyAny, context?: Context<R>): Plain<T>;
  json<Given extends R | Written<T, K>>(records: Many<Given>, context?: Context<R>): Json<T, K, Given>[];
  json<Given extends R | Written<T, K>>(record: Given, context?: Context<R>): Json<T, K, Given>;
  json<Given extends R | Written<T, K>>(
    record: Given | null | undefined,
    context?: Context<R>,
  ): Json<T, K, Given> | null;
  json(value: unknown, context: unknown = 'default'): unknown {
    return toJson(this.mapping, value, context);
  }
}
