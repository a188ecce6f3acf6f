/** What a foreign key does when the row that it points at is deleted, or its key is changed. */
export type Action = 'no action' | 'restrict' | 'cascade' | 'set null' | 'set default';

export interface ColumnStructure {
  readonly name: string;
  /** As the database spells it in DDL, in lower case but for names and labels: `character varying(255)`. */
  readonly sqlType: string;
  readonly nullable: boolean;
  /** An SQL expression that can follow `default`. A column that counts by itself has none. */
  readonly defaultSql?: string;
  /** The two identities are the standard's `generated … as identity`, and `counter` is the database's older way. */
  readonly autoIncrement?: 'counter' | 'identity' | 'identity always';
  /** The labels of an enum, whether the type or a check holds them. That check is not among the table's `checks`. */
  readonly values?: readonly string[];
  /** The named type that holds `values`, as DDL spells it. It is `sqlType` too, unless the column is an array. */
  readonly enumType?: string;
  /** The name of the check that holds `values`. It is read so that the check can be dropped, and is never compared. */
  readonly valuesCheck?: string;
  /** Only where it is not the table's or the database's own. */
  readonly collation?: string;
  readonly generated?: { readonly sql: string; readonly stored: boolean };
  /** The `unsupported` clauses that restating the column would lose, such as `on update …`. Never compared. */
  readonly keptSql?: string;
}

export interface IndexStructure {
  /** Absent where the database gives a unique constraint no name that DDL can use. */
  readonly name?: string;
  readonly columns: readonly string[];
  /** Those of `columns` that sort downwards. */
  readonly descending?: readonly string[];
  readonly unique: boolean;
  /** It was made, and so is dropped, as a constraint of the table. */
  readonly isConstraint?: boolean;
  readonly nullsNotDistinct?: boolean;
  /** The SQL condition of a partial index. */
  readonly where?: string;
}

export interface ForeignKeyStructure {
  readonly name?: string;
  readonly columns: readonly string[];
  readonly table: string;
  readonly references: readonly string[];
  readonly onDelete: Action;
  readonly onUpdate: Action;
  /** The word that DDL gave for `no action`, where the database has two and remembers which. Never compared. */
  readonly spelt?: { readonly onDelete?: Action; readonly onUpdate?: Action };
}

export interface CheckStructure {
  readonly name?: string;
  readonly sql: string;
  /** The column in whose definition MariaDB keeps it. Only restating that column drops it. Never compared. */
  readonly column?: string;
}

/** All that DDL says of a table, as read from the database or declared by a model. Names are the database's own. */
export interface TableStructure {
  readonly name: string;
  readonly columns: readonly ColumnStructure[];
  readonly primaryKey?: { readonly name?: string; readonly columns: readonly string[] };
  /** Without the primary key's. */
  readonly indexes: readonly IndexStructure[];
  readonly foreignKeys: readonly ForeignKeyStructure[];
  readonly checks: readonly CheckStructure[];
  /** What the table has that these types cannot say, each as a phrase: `the expression index users_lower_email`. */
  readonly unsupported: readonly string[];
}

/** A table as a model declares it, with the earlier names of what was renamed. */
export interface DeclaredTable extends TableStructure {
  readonly renamedFrom?: string;
  /** By the column's present name. */
  readonly columnsRenamedFrom: ReadonlyMap<string, string>;
}
