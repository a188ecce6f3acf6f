/* eslint-disable @typescript-eslint/no-explicit-any -- the type of what a path leads to is not known */
import type { List } from 'immutable';
import type { Operator, Text } from '../query/op';
import type { Expression } from '../query/sql';
import type { Given } from './types';

/** A Date, a decimal or a bigint may be compared with its other spellings too. */
type Compared<V> = V extends Date
  ? Date | string
  : V extends string
    ? V | Text | (string extends V ? number | bigint : never)
    : V extends readonly (infer Item)[] | List<infer Item>
      ? readonly Given<Item>[] | List<Given<Item>>
      : Given<V>;

/** What a condition may give for a field of type `V`. */
export type Wanted<V> = unknown extends V ? any : Given<V> | null | Operator<Compared<V> | null> | Expression;

/** A condition object: fields and dotted paths, each with a value or an operator. */
export type Where<T> = { [K in keyof T]?: Wanted<T[K]> } & { [path: `${string}.${string}`]: any };

export interface FilterOptions {
  /** The columns, paths and relations that the filter may use. `'*'`, the default, is the model's visible columns. */
  allow?: readonly string[];
}
