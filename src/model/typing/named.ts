// The types of a table, by its name, for a program's own signatures.
import type { Where } from '../condition-types';
import type { Every, On } from './facts';
import type { QueryFor, Tree } from './includes';
import type { TableRow } from './records';
import type { FieldsOf, Tables } from './schema';

/** A table's record, with these relations included: `RowOf<'users', 'posts.comments' | 'team'>`. */
export type RowOf<Table extends keyof Tables, Include extends string = never> = TableRow<
  On<Table>,
  Every<Tree<Include>>
>;

/** A query that gives a table's whole records. */
export type QueryOf<Table extends keyof Tables> = QueryFor<On<Table>>;

/** A condition object for a table. */
export type WhereOf<Table extends keyof Tables> = Where<FieldsOf<Table>, On<Table>>;
