/* eslint-disable @typescript-eslint/no-explicit-any -- a relation may have no known type */
// What may be written to a table, and what a new record must have.
import type { AnyFields, Given, Input, Row } from '../types';
import type { AlsoAccepted, Fact, IfKnown, Inherited, TableOf } from './facts';
import type { Across, Links, RelationName } from './links';
import type { FieldsIn, RecordFor, WithFields } from './records';
import type { About, At, ColumnsOf, ExtraFields } from './schema';

// These two stand for Immutable's own types, whose hundreds of members the compiler would work out for every table.
interface ListOf<V> {
  push: unknown;
  toArray(): V[];
}

interface MapWith<Key> {
  flip: unknown;
  has(key: Key): boolean;
}

export type Many<V> = readonly V[] | ListOf<V>;

/** What `set` takes for each field of a record with the fields `T`, of a model with the facts `M`. */
export type Settable<T, M> = M extends { table: string } ? Values<M> : AnyOf<M extends { fields: infer All } ? All : T>;

type AnyOf<T> = { [F in keyof T]: Given<T[F]> };

type Values<K> = ValuesOf<K, Omit<ColumnsOf<TableOf<K>>, Generated<K>> & ExtraFields<TableOf<K>>, Links<K>>;

type Generated<K> = About<TableOf<K>, 'generated'> & string;

type ValuesOf<K, Own, All> = {
  [F in keyof Own | keyof All]: F extends keyof All
    ? RelatedInput<All[F]>
    : Given<At<Own, F>> | AlsoAccepted<K, F> | Inherited<F>;
};

/** A related record may exist already, or get fields from its own model, so none is required. */
type RelatedInput<L> = L extends { kind: 'unknown' }
  ? any
  : L extends { kind: 'many' }
    ? Many<Written<AnyFields, Across<L>>>
    : Written<AnyFields, Across<L>> | (L extends { kind: 'one' } ? never : null | undefined);

/** Any record of a known table. */
export type OwnRow<K> = K extends { table: infer Table } ? Row<object, { table: Table }> : never;

type Whole<K> = OwnRow<K> | MapWith<keyof Values<K>>;

/** A record, a Map or an object, with any of the fields. */
export type Written<T, K> = IfKnown<K, 'table', Partial<Values<K>> | Whole<K>, Input<T>>;

/** The same, with all the fields that a new row needs. */
export type New<T, K> = IfKnown<K, 'table', NewFields<K> | Whole<K>, Input<T>>;

export type NewFields<K> = Partial<Values<K>> & Needs<K, Exclude<Needed<K>, keyof Fact<K, 'filled'>>>;

type Needed<K> = About<TableOf<K>, 'required'> & keyof Values<K>;

/** For every field, the field itself or a parent that fills it in. */
type Needs<K, Fields extends keyof Values<K>> = {
  [F in Fields]: (given: Pick<Values<K>, F> | ParentFor<Links<K>, F>) => void;
}[Fields] extends (given: infer All) => void
  ? All
  : never;

type ParentFor<All, F> = {
  [Name in keyof All]: All[Name] extends { sets: infer Fields }
    ? F extends Fields
      ? Record<Name, object>
      : never
    : never;
}[keyof All];

/** The fields of an object that has relations in it, which are then on the stored record too. */
export type WithRelations<K, Names extends string> = IfKnown<K, 'table', NewFields<K> & Record<Names, unknown>, never>;

export type GivenName<K> = IfKnown<K, 'table', keyof Values<K> & string, never>;

export type Created<T, R, K, Names> = [Names & RelationName<K>] extends [never]
  ? R
  : RecordFor<T, R, K & { included: Record<Names & RelationName<K>, object> }>;

/** A saved record is whole, and has the relations that it had, but not their counts. */
export type Saved<R, K, Given> = K extends { table: string }
  ? WithFields<R, RelationsIn<K, FieldsIn<Given, object>>>
  : R;

type RelationsIn<K, Fields> = Pick<Fields, keyof Fields & RelationName<K>>;
