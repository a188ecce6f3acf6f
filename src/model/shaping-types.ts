/* eslint-disable @typescript-eslint/no-explicit-any -- the type of what a path or SQL gives is not known */
import type { List } from 'immutable';
import type { MeasureName } from '../query/measure';
import type { Expression } from '../query/sql';
import type { Column, Held, Options } from './types';

/** Arguments that are each one item, or a list of them. */
export type Names<Item> = (Item | readonly Item[] | List<Item>)[];

/** New names, each for a path or for SQL. */
export type Aliases<T> = Record<string, Column<T> | Expression>;

/** What a record holds at `K`. */
export type ValueAt<T, K> = K extends keyof T ? Held<T[K]> : any;

/** A sum, an average, a least or a greatest value. There is none of no rows. */
export type Summary<T, K> = NonNullable<ValueAt<T, K>> | null;

export type Aggregate<T> =
  { [Name in MeasureName]: Record<Name, Column<T> | Expression> }[MeasureName] | { count: '*' } | Expression;

type AggregateValue<T, A> = A extends { toSQL: unknown }
  ? any
  : A extends { count: unknown } | { countDistinct: unknown }
    ? number
    : A extends { sum: infer K } | { avg: infer K } | { min: infer K } | { max: infer K }
      ? Summary<T, K>
      : any;

/** The aggregates by name, beside the fields of the group. */
export type Aggregated<T, A> = { [Name in keyof A]: AggregateValue<T, A[Name]> } & Record<string, any>;

export interface LockOptions {
  /** Others may lock the rows with `share` too, but may not change them. */
  share?: boolean;
  /** Leaves out the rows that another transaction has locked. */
  skipLocked?: boolean;
  /** Fails with the code `LOCKED` in place of waiting. */
  noWait?: boolean;
}

export interface PageOptions extends Options {
  page?: number | string;
  perPage?: number | string;
}

export interface Page<R> {
  records: List<R>;
  /** The number of records on all pages. */
  total: number;
  page: number;
  pages: number;
}

export interface CursorOptions extends Options {
  /** The `next` of the page before. */
  after?: string | null;
  limit?: number | string;
}

export interface CursorPage<R> {
  records: List<R>;
  /** `null` on the last page. */
  next: string | null;
}
