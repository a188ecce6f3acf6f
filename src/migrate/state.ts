import type { Database } from '../connection/database';
import type { Session } from '../connection/session';
import type { Result } from '../dialect/dialect';
import type { TableInfo } from '../dialect/schema';
import { KleinError, UsageError } from '../errors';
import { idOf } from './files';
import type { Settings } from './settings';

export interface Applied {
  /** As it was recorded. */
  readonly name: string;
  readonly id: string;
  readonly batch: number;
}

/** The table in which knex's migrator records what has run. Its names pass no identifier mapper, as in knex. */
export class State {
  private constructor(
    private readonly database: Database,
    readonly tableName: string,
    readonly schemaName: string | undefined,
  ) {}

  static async find(database: Database, { knex }: Settings): Promise<State> {
    const names = knex.tableName ? [knex.tableName] : ['schema_migrations', 'knex_migrations'];
    const states = names.map((name) => new State(database, name, knex.schemaName ?? undefined));
    const usable: State[] = [];
    for (const state of states) {
      const columns = (await state.#describe())?.columns.map(({ name }) => name);
      if (columns?.includes('name') && columns.includes('batch')) usable.push(state);
    }
    for (const state of usable) if ((await state.applied()).length > 0) return state;
    if (usable.length > 0 || !(await states[0].#describe())) return usable[0] ?? states[0];
    throw new UsageError(
      `The table ${names[0]} in ${database.label} belongs to another tool. ` +
        'Name another one as "migrations.tableName" in a knexfile.',
    );
  }

  /** Oldest first. */
  async applied(): Promise<Applied[]> {
    if (!(await this.#describe())) return [];
    const { rows } = await this.#run(`select name, batch from ${this.#sql()} order by id`);
    return rows.map(([name, batch]) => ({ name: String(name), id: idOf(String(name)), batch: Number(batch) }));
  }

  /**
   * Clears knex's own lock, which outlives a process that was killed, and tells whether it was set. The update also
   * waits for a dead process's transaction to end, so what is read afterwards is final.
   */
  async clearKnexLock(): Promise<boolean> {
    if (!(await this.#describe('_lock'))) return false;
    const { rows } = await this.#run(`select is_locked from ${this.#sql('_lock')}`);
    await this.#run(`update ${this.#sql('_lock')} set is_locked = 0`);
    // Two first runs of plain knex at once can leave two rows, after which its lock can never be taken.
    if (rows.length > 1) await this.#run(`delete from ${this.#sql('_lock')}`);
    return rows.some(([isLocked]) => Number(isLocked) === 1);
  }

  /** Apart from the first migration, whose transaction a new table would end on some databases. */
  async create(): Promise<void> {
    const { tableName, schemaName } = this;
    await this.database.knex.migrate.currentVersion({ tableName, schemaName }).catch((cause: Error) => {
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

  #describe(suffix = ''): Promise<TableInfo | undefined> {
    const name = { schema: this.schemaName, name: this.tableName + suffix };
    return this.database.dialect.introspect((statement) => this.database.session().run(statement), name);
  }

  #sql(suffix = ''): string {
    const names = this.schemaName ? [this.schemaName, this.tableName + suffix] : [this.tableName + suffix];
    return names.map(this.database.dialect.quote).join('.');
  }

  #run(sql: string): Promise<Result> {
    return this.database.session().run({ sql, bindings: [] });
  }
}
