import type { Database } from '../connection/database';
import type { Session } from '../connection/session';
import type { Result, Run } from '../dialect/dialect';
import { migrationsOn } from '../dialect/migrations';
import { KleinError, UsageError } from '../errors';
import { idOf } from './files';
import type { Settings } from './settings';

export interface Applied {
  /** As it was recorded. */
  readonly name: string;
  readonly id: string;
  readonly batch: number;
  /** The file that ran. There is none if plain knex ran it. */
  readonly file?: { readonly name: string; readonly checksum: string };
}

/** The batch of migrations that were recorded without being run. knex's own batches start at 1. */
export const BASELINE = 0;

const CHECKSUMS = '_checksums';

/**
 * The table in which knex's migrator records what has run, and Klein's table of checksums beside it. Their names pass
 * no identifier mapper, as in knex.
 */
export class State {
  private constructor(
    private readonly database: Database,
    readonly tableName: string,
    readonly schemaName: string | undefined,
  ) {}

  static async find(database: Database, { knex }: Settings): Promise<State> {
    const names = knex.tableName ? [knex.tableName] : ['schema_migrations', 'knex_migrations'];
    const path = knex.schemaName
      ? undefined
      : await migrationsOn(database.dialect).searchPath?.schemas(runOn(database));
    const [first, ...later] = path ?? [];
    // Naming the schema keeps the state in place if a migration changes the path. knex would misread some names.
    const schemaName = knex.schemaName || (/[.?]| as /i.test(first ?? '') ? undefined : first);
    const state = await State.#usedIn(database, schemaName, names);
    if (state) return state;

    // It may be another tenant's, or this one's from before the first schema was made. Either guess could be ruinous.
    for (const schema of later) {
      if (!(await (await State.#usedIn(database, schema, names))?.applied())?.length) continue;
      throw new UsageError(
        `${database.label} has a record of migrations in the schema ${schema}, but none in ${first}, which is first ` +
          `on its search path. Set "migrations.schemaName" in the knexfile: to "${schema}" to carry on from that ` +
          `record, or to "${first}" to run them all anew.`,
      );
    }
    const fresh = new State(database, names[0], schemaName);
    if (!(await fresh.#has())) return fresh;
    throw new UsageError(
      `The table ${names[0]} in ${database.label} belongs to another tool. ` +
        'Name another one as "migrations.tableName" in a knexfile.',
    );
  }

  /** Of the tables with these names that are in knex's format, the first that has rows, or else the first. */
  static async #usedIn(database: Database, schema: string | undefined, names: string[]): Promise<State | undefined> {
    const usable: State[] = [];
    for (const state of names.map((name) => new State(database, name, schema))) {
      const columns = await state.#columns();
      if (columns.includes('name') && columns.includes('batch')) usable.push(state);
    }
    if (usable.length > 1) for (const state of usable) if ((await state.applied()).length > 0) return state;
    return usable[0];
  }

  /** Oldest first. */
  async applied(): Promise<Applied[]> {
    if (!(await this.#has())) return [];
    const { rows } = await this.#run(`select name, batch, id from ${this.#sql()} order by id`);
    const files = await this.#files();
    return rows.map(([name, batch, row]) => {
      const id = idOf(String(name));
      const file = files.get(Number(row));
      return { name: String(name), id, batch: Number(batch), file: file && idOf(file.name) === id ? file : undefined };
    });
  }

  /** By the id of knex's row, which is a new one if plain knex has undone a migration and run it again. */
  async #files(): Promise<Map<number, Applied['file']>> {
    if (!(await this.#has(CHECKSUMS))) return new Map();
    const { rows } = await this.#run(`select migration_id, name, checksum from ${this.#sql(CHECKSUMS)}`);
    return new Map(rows.map(([row, name, sum]) => [Number(row), { name: String(name), checksum: String(sum) }]));
  }

  /**
   * Clears knex's own lock, which outlives a process that was killed, and tells whether it was set. The update also
   * waits for a dead process's transaction to end, so what is read afterwards is final.
   */
  async clearKnexLock(): Promise<boolean> {
    if (!(await this.#has('_lock'))) return false;
    const { rows } = await this.#run(`select is_locked from ${this.#sql('_lock')}`);
    await this.#run(`update ${this.#sql('_lock')} set is_locked = 0`);
    // Two first runs of plain knex at once can leave two rows, after which its lock can never be taken.
    if (rows.length > 1) await this.#run(`delete from ${this.#sql('_lock')}`);
    return rows.some(([isLocked]) => Number(isLocked) === 1);
  }

  /** Apart from the first migration, whose transaction a new table would end on some databases. */
  async create(): Promise<void> {
    const { tableName, schemaName } = this;
    const create = async (): Promise<void> => {
      await this.database.knex.migrate.currentVersion({ tableName, schemaName });
      if (await this.#has(CHECKSUMS)) return;
      await this.#run(
        `create table ${this.#sql(CHECKSUMS)} ` +
          '(migration_id integer not null primary key, name varchar(255) not null, checksum varchar(64) not null)',
      );
    };
    await create().catch((cause: Error) => {
      throw new KleinError(
        `Cannot keep the state of migrations in ${this.database.label}: ${cause.message}. ` +
          'Check that its schema exists, and that this user may create tables.',
        { cause },
      );
    });
  }

  async setBatch(session: Session, name: string, batch: number): Promise<void> {
    await session.run({ sql: `update ${this.#sql()} set batch = ? where name = ?`, bindings: [batch, name] });
  }

  async addToBaseline(session: Session, name: string): Promise<void> {
    const sql = `insert into ${this.#sql()} (name, batch, migration_time) values (?, ${BASELINE}, current_timestamp)`;
    await session.run({ sql, bindings: [name] });
  }

  /** For the migration that is recorded as `name`. It also forgets the checksums of those that have been undone. */
  async setChecksum(session: Session, name: string, fileName: string, checksum: string | undefined): Promise<void> {
    const [records, checksums] = [this.#sql(), this.#sql(CHECKSUMS)];
    await session.run({
      sql: `delete from ${checksums} where migration_id not in (select id from ${records} where name <> ?)`,
      bindings: [name],
    });
    if (checksum === undefined) return;
    await session.run({
      sql: `insert into ${checksums} (migration_id, name, checksum) select id, ?, ? from ${records} where name = ?`,
      bindings: [fileName, checksum, name],
    });
  }

  async #has(suffix = ''): Promise<boolean> {
    return (await this.#columns(suffix)).length > 0;
  }

  /** It looks where knex does, and so not further along a search path. */
  async #columns(suffix = ''): Promise<string[]> {
    const { dialect } = this.database;
    const { searchPath } = migrationsOn(dialect);
    const table = { schema: this.schemaName, name: this.tableName + suffix };
    if (searchPath) return searchPath.columnsOf(runOn(this.database), table);
    return (await dialect.introspect(runOn(this.database), table))?.columns.map(({ name }) => name) ?? [];
  }

  #sql(suffix = ''): string {
    const names = this.schemaName ? [this.schemaName, this.tableName + suffix] : [this.tableName + suffix];
    return names.map(this.database.dialect.quote).join('.');
  }

  #run(sql: string): Promise<Result> {
    return this.database.session().run({ sql, bindings: [] });
  }
}

function runOn(database: Database): Run {
  return (statement) => database.session().run(statement);
}
