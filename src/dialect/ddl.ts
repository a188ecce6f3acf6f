import type { Dialect, Run } from './dialect';
import { mysqlDdl } from './mysql/ddl';
import { postgresDdl } from './postgres/ddl';
import { sqliteDdl } from './sqlite/ddl';
import type { CheckStructure, ColumnStructure, ForeignKeyStructure, IndexStructure, TableStructure } from './structure';

export type Column = ColumnStructure;

export interface Index extends IndexStructure {
  /** The server makes it for a foreign key, and does not drop it with the key. */
  readonly isImplied?: boolean;
}

/** A structure, with what only a change to it needs to know. */
export interface Shape extends TableStructure {
  readonly indexes: readonly Index[];
}

export type Rename = readonly [from: string, to: string];

/** What goes has its old names, and what comes has its new ones. A thing that changes does both. */
export interface Exchange<T> {
  readonly dropped: readonly T[];
  readonly added: readonly T[];
}

export interface ColumnChange {
  readonly from: Column;
  readonly to: Column;
}

export interface TableChange {
  readonly from: Shape;
  readonly to: Shape;
  readonly renamed: readonly Rename[];
  /** Those that differ in more than their names. */
  readonly altered: readonly ColumnChange[];
  readonly columns: Exchange<Column>;
  /** The dropped columns whose values go with them. A generated one's do only if a plain one takes its place. */
  readonly lost: readonly Column[];
  readonly indexes: Exchange<Index>;
  readonly checks: Exchange<CheckStructure>;
  readonly foreignKeys: Exchange<ForeignKeyStructure>;
  readonly changesPrimaryKey: boolean;
}

export interface Diff {
  readonly from: readonly Shape[];
  readonly to: readonly Shape[];
  readonly renamed: readonly Rename[];
  readonly tables: Exchange<Shape>;
  readonly changed: readonly TableChange[];
}

/** A method of knex, and its arguments. An argument `{ raw }` stands for `knex.raw`. */
export type Call = readonly [method: string, ...args: unknown[]];

export interface Builder {
  /** The call on `knex.schema`. */
  readonly call: Call;
  /** The chains of calls on the `table` that it is handed. */
  readonly chains?: readonly (readonly Call[])[];
  /** Every name in it. */
  readonly names: readonly string[];
  /** knex adds a block's columns before it does the rest. */
  readonly addsColumn?: boolean;
}

export interface Step {
  /** As the database takes them, with no bindings. */
  readonly sql: readonly string[];
  /** The same through knex's builder, where that gives exactly the same. */
  readonly builder?: Builder;
  /** Why it is there, where that is not plain. */
  readonly remark?: string;
  /** What it loses, each as a sentence. */
  readonly losses?: readonly string[];
}

/** Writes changes for one database as it stands. */
export interface Planner {
  /** The tables that there are. */
  readonly tables: readonly Shape[];
  /** Whether what a foreign key points at must be unique. */
  readonly needsUniqueParent: boolean;
  /** Completes a table that there is to be. `earlier` is the same table now, and `renamed` are its columns. */
  shapeOf(table: TableStructure, earlier: Shape | undefined, renamed: readonly Rename[]): Shape;
  /** A constant as the default of a column, where that needs another spelling. */
  asDefault?(constant: string, sqlType: string): string;
  steps(diff: Diff): Step[];
  /** The statements that make a table in order to read it back, with the types that it needs. */
  trial(table: Shape): string[];
}

/** What differs between databases in changing a table's structure. */
export interface DdlDialect {
  /** Whether a foreign key at either end of the column must be off during the change. */
  isPinned(change: ColumnChange): boolean;
  /** The ends of a foreign key at which it holds on to an index. */
  readonly pinsIndexes: readonly ('child' | 'parent')[];
  /** Keeps `knex.raw` from taking any of the text for a binding. */
  forKnex(sql: string): string;
  survey(run: Run, tables: readonly TableStructure[]): Promise<Planner>;
}

const byId = { postgres: postgresDdl, mysql: mysqlDdl, sqlite: sqliteDdl };

export function ddlOn(dialect: Pick<Dialect, 'id'>): DdlDialect {
  return byId[dialect.id];
}
