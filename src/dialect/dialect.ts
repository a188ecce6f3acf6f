import type { Knex } from 'knex';
import type { TableInfo, TableName, ValueType } from './schema';

/** SQL with a `?` for each binding. `\?` is a literal question mark. */
export interface Sql {
  readonly sql: string;
  readonly bindings: readonly unknown[];
}

export interface ResultField {
  readonly name: string;
  /** The driver's token for the field's type. It changes when the type does. */
  readonly type: string | number | null;
  /** Changes with the type's length, precision or scale, where `type` does not. */
  readonly size?: number;
}

export interface Result {
  readonly fields: readonly ResultField[];
  /** Undecoded values, in the order of `fields`. */
  readonly rows: unknown[][];
  /** The rows that the statement matched. */
  readonly count: number;
  /** The first auto-increment value that an insert made, where the driver tells. */
  readonly insertId?: bigint;
}

export type Run = (statement: Sql) => Promise<Result>;

/** What a driver's error means. */
export interface Failure {
  readonly kind:
    | 'unique'
    | 'foreignKey'
    | 'notNull'
    | 'check'
    | 'pastTimestamp'
    | 'connection'
    | 'noTable'
    | 'noColumn'
    | 'noOperator'
    | 'deadlock'
    | 'serialization'
    | 'lockTimeout'
    | 'busy'
    | 'aborted'
    | 'other';
  readonly table?: string;
  readonly columns?: string[];
  readonly constraint?: string;
  /** The server rolled the whole transaction back, so later statements would each commit on their own. */
  readonly endsTransaction?: boolean;
  /** The server answered, but has no database of that name. */
  readonly isUnknownDatabase?: boolean;
  /** Why no connection was made and what to do, in place of the driver's words. */
  readonly explanation?: string;
}

/** A column as an expression in a statement. */
export interface Operand {
  readonly sql: string;
  readonly type: ValueType;
  readonly sqlType: string;
}

export type Decoder = (value: never) => unknown;

/** Everything that differs between databases. Other code asks this, and never which database it is on. */
export interface Dialect {
  readonly id: 'postgres' | 'mysql' | 'sqlite';
  readonly title: string;
  /** The npm package that talks to the database, which is also knex's name for its client. */
  readonly driver: string;
  /** The names of knex clients that mean this database. */
  readonly clients: readonly string[];
  readonly protocols: readonly string[];

  /** knex's `connection` setting for a URL. */
  parseUrl(url: string): Knex.Config['connection'];
  /** Makes a knex instance of Klein's own, with the session settings that its values rely on. */
  open(config: Knex.Config): Knex;
  /** Names the database for people, without a password. */
  describe(knex: Knex): string;

  /** Runs one statement on a driver's connection, with none of the driver's own decoding of dates or JSON. */
  execute(connection: unknown, sql: string, bindings: readonly unknown[]): Promise<Result> | Result;
  /** The same, but keeps on the connection what makes the next run cheaper. There is none where nothing would. */
  readonly executePrepared?: Dialect['execute'];
  explain(error: unknown, connection?: unknown): Failure;
  /** Adjusts knex's object for an outermost transaction, before it begins. */
  prepareTransaction?(transaction: unknown): void;

  introspect(run: Run, table: TableName): Promise<TableInfo | undefined>;
  /** The tables and views in the default schema. */
  tableNames(run: Run): Promise<string[]>;
  /** The type of a result field that is no column of the table. */
  typeOf(field: ResultField): ValueType;

  /** Turns a value from `normalize` into what the driver takes, or into an `Unfit`. */
  bind(type: ValueType, value: unknown): unknown;
  /** Turns the driver's non-null values into Klein's. There is none where they are right already. */
  decoder(type: ValueType): Decoder | undefined;

  quote(identifier: string): string;
  /** The expression by which a column is compared and sorted. */
  comparable(operand: Operand): string;
  /** The terms of an ORDER BY that sorts by `sql` and puts nulls at one end. */
  orderBy(sql: string, direction: 'asc' | 'desc', nulls: 'first' | 'last'): string;
  /** Tests columns against any number of rows of bound values, in a fixed number of bindings. */
  inList(operands: readonly Operand[], rows: readonly (readonly unknown[])[]): Sql;

  /** Asked only after a first statement, because the answer may depend on the server's version. */
  supportsReturning(statement: 'insert' | 'update', knex: Knex): boolean;
  /** Whether RETURNING gives rows in the order of VALUES. */
  readonly returnsRowsInOrder: boolean;
  /** Whether DEFAULT may stand for a value in VALUES. */
  readonly supportsDefaultKeyword: boolean;
  readonly maxBindings: number;
  /** What follows the table's name in an insert of one row with no values. */
  readonly emptyInsert: string;
  /** An expression for the distance between the auto-increment values of one insert. Needed only without RETURNING. */
  readonly autoIncrementStep?: string;
}
