import type { Dialect, Run, Sql } from './dialect';
import { textSearch as mysql } from './mysql/text-search';
import { textSearch as postgres } from './postgres/text-search';
import type { TableName } from './schema';
import { textSearch as sqlite } from './sqlite/text-search';

/** A full-text index. Names are the database's own. */
export interface TextIndex {
  readonly name: string;
  /** In the index's order. */
  readonly columns: readonly string[];
  /** Whose stems it holds in place of words. */
  readonly language?: string;
  /** The columns by which it refers to rows, if it is kept apart from them. */
  readonly key?: readonly string[];
  /** The least and greatest length of the words that it holds, if that is limited. */
  readonly wordLengths?: readonly [number, number];
}

export interface TextSearch {
  readonly table: TableName;
  readonly index: TextIndex;
  /** Gives the SQL for a column of the searched row. */
  readonly column: (name: string) => string;
  /** Present when the table is reached through a relation. Its primary key, which may have no columns. */
  readonly relatedKey?: readonly string[];
  /** Whether the search stands in a subquery that may run for each outer row. */
  readonly isRowByRow?: boolean;
  /** Whether the columns' character set is one that lacks some letters. */
  readonly isNarrow: boolean;
  /** At least one, each of only letters, marks, digits and underscores. */
  readonly words: readonly string[];
}

export interface TextSearchDialect {
  /** Whether it can search columns that have no index. */
  readonly canScan: boolean;
  indexes(run: Run, table: TableName): Promise<TextIndex[]>;
  /** Whether an index has this name, among those whose names must differ from one on `table`. */
  isTaken(run: Run, table: TableName, name: string): Promise<boolean>;
  /** Holds of the rows that have every word. */
  matches(search: TextSearch): Sql;
  /** A float that is never null, and is greater for a better match. */
  rank(search: TextSearch): Sql;
  /** The statements that make an index. What they make is in users' databases, so queries must always find it. */
  create(run: Run, table: TableName, index: TextIndex, concurrently: boolean): Promise<string[]>;
  drop(table: TableName, name: string, concurrently: boolean): string[];
}

const byId: Record<Dialect['id'], TextSearchDialect> = { postgres, mysql, sqlite };

export function textSearchOn(dialect: Dialect): TextSearchDialect {
  return byId[dialect.id];
}

/** The index of exactly these columns, in any order. */
export function indexOn(indexes: readonly TextIndex[], columns: readonly string[]): TextIndex | undefined {
  return indexes.find(
    (index) => index.columns.length === columns.length && columns.every((name) => index.columns.includes(name)),
  );
}
