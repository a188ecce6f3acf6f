import type { ResultField } from '../dialect/dialect';
import type { Session } from './session';
import { signatureOf, Table } from './table';

/** The tables that have been read from one database. */
export class Catalog {
  /** Counts the times that a table turned out to have changed. What was derived from an older count is stale. */
  version = 0;
  readonly #tables = new Map<string, Table>();
  readonly #loading = new Map<string, Promise<Table | undefined>>();

  cached(name: string): Table | undefined {
    return this.#tables.get(name);
  }

  load(session: Session, name: string): Promise<Table | undefined> {
    // A caller that holds a connection must not wait on a load that is itself waiting for a connection.
    if (session.holdsConnection) return this.#read(session, name);
    let loading = this.#loading.get(name);
    if (!loading) {
      loading = this.#read(session, name).finally(() => this.#loading.delete(name));
      this.#loading.set(name, loading);
    }
    return loading;
  }

  /** Asks the database, in one cheap statement, whether the table still has these columns of these types. */
  async isCurrent(session: Session, table: Table): Promise<boolean> {
    if (this.#tables.get(table.name) !== table) return false;
    const fields = await probe(session, table.name).catch((error: unknown) => {
      this.forget(table);
      throw error;
    });
    if (signatureOf(fields) === table.signature) return true;
    this.forget(table);
    return false;
  }

  forget(table: Table): void {
    if (this.#tables.get(table.name) !== table) return;
    this.#tables.delete(table.name);
    this.version++;
  }

  async #read(session: Session, name: string, triesLeft = 2): Promise<Table | undefined> {
    const { database } = session;
    const info = await database.dialect.introspect((statement) => session.run(statement), database.names.table(name));
    if (!info) return undefined;
    const fields = await probe(session, name);
    const migratedMeanwhile = fields.some((field) => !info.columns.some((column) => column.name === field.name));
    if (migratedMeanwhile && triesLeft > 0) return this.#read(session, name, triesLeft - 1);
    const table = new Table(database, name, info, fields);
    const other = this.#tables.get(name);
    if (other?.signature === table.signature) return other;
    if (other) this.version++;
    this.#tables.set(name, table);
    return table;
  }
}

async function probe(session: Session, name: string): Promise<readonly ResultField[]> {
  const sql = `select * from ${session.database.names.tableSql(name)} where 1 = 0`;
  return (await session.run({ sql, bindings: [] })).fields;
}
