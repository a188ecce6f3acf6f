import type { Database } from '../../connection/database';
import { alteringOn } from '../../dialect/altering';
import type { Run } from '../../dialect/dialect';
import type { TableName, ValueType } from '../../dialect/schema';
import { schemasOn } from '../../dialect/schemas';
import { cursorOn } from './changes';
import { notNullColumn, typeOf } from './column';

export interface Column {
  name: string;
  type: string;
  nullable: boolean;
  /** As the database has it now. There is none for a column that the pending run adds. */
  readonly valueType?: ValueType;
}

/** A table that the application may be using. */
export interface Table {
  /** There are none if the database does not have it where Klein looks. */
  readonly columns: Column[] | undefined;
  /** By the name of each `check (column is not null)`. */
  readonly notNullChecks: Map<string, { column: string; isValidated: boolean }>;
}

/** The tables as the pending run leaves them so far. Each is read from the database when it is first named. */
export class Tables {
  /** Null is for a name that is free, and `new` for a table that the run makes. */
  readonly #byName = new Map<string, Table | 'new' | null>();
  readonly #run: Run;
  #defaultSchema: string | undefined;

  constructor(private readonly database: Database) {
    this.#run = (statement) => database.session().run(statement);
  }

  /** Null if there is none, and undefined if the database has none and the run has not named it before. */
  async get(name: TableName): Promise<Table | 'new' | null | undefined> {
    const key = await this.#keyOf(name);
    if (!this.#byName.has(key)) {
      const table = await this.#read(name);
      if (table) this.#byName.set(key, table);
    }
    return this.#byName.get(key);
  }

  async set(name: TableName, table: Table | 'new' | null): Promise<void> {
    this.#byName.set(await this.#keyOf(name), table);
  }

  /** Whether a schema has tables in the database as it is now. */
  async areIn(schema: string): Promise<boolean> {
    return Boolean((await schemasOn(this.database.dialect)?.tableNames(this.#run, schema))?.length);
  }

  isSame(a: string, b: string): boolean {
    return this.#folded(a) === this.#folded(b);
  }

  #folded(name: string): string {
    return alteringOn(this.database.dialect).foldsNames ? name : name.toLowerCase();
  }

  async #keyOf({ schema, name }: TableName): Promise<string> {
    const sql = `select ${alteringOn(this.database.dialect).defaultSchema}`;
    this.#defaultSchema ??= String((await this.#run({ sql, bindings: [] })).rows[0][0]);
    return this.#folded(JSON.stringify([schema ?? this.#defaultSchema, name]));
  }

  async #read(name: TableName): Promise<Table | undefined> {
    const { dialect } = this.database;
    const info = await dialect.introspect(this.#run, name);
    if (!info) return undefined;
    const notNullChecks: Table['notNullChecks'] = new Map();
    for (const check of (await alteringOn(dialect).checksOf?.(this.#run, name)) ?? []) {
      const cursor = cursorOn(check.sql, dialect);
      const column = cursor.take('check') && notNullColumn(cursor);
      if (column) notNullChecks.set(check.name, { column, isValidated: check.isValidated });
    }
    const columns = info.columns.map(({ name, sqlType, nullable, type }) => ({
      name,
      type: typeOf(cursorOn(sqlType, dialect).rest),
      nullable: nullable && !info.primaryKey.includes(name),
      valueType: type,
    }));
    return { columns, notNullChecks };
  }
}
