import type { List } from 'immutable';
import { toJson } from '../json';
import type { ContextFunction, Input, Json } from '../types';
import { Streaming } from './streaming';

/** The methods that give records in another form. */
export abstract class Presenting<T, R> extends Streaming<T, R> {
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
}
