import { inspect } from 'node:util';
import { knex, type Knex } from 'knex';
import { openDatabase, type Database } from '../../connection/database';
import type { Call, Withholding } from '../../dialect/rehearsing';
import { keyword, splitStatements, type Statement } from '../../dialect/statements';
import { UsageError } from '../../errors';
import { functionsIn, purposeOf, tablesWritten, withoutLock } from './purpose';
import type { Recording, Stage } from './stage';

/** A loop that waits for its own writes to show would never end. */
const MOST_STATEMENTS = 50_000;
const MOST_ROUNDS = 2;

/** A server whose writes are recorded and never sent. Each read is sent in a read-only transaction of its own. */
export class WithholdingStage implements Stage {
  readonly database: Database;
  readonly isFaithful = false;
  recording: Recording | undefined;
  /** For each table, how many writes to it were kept back. */
  readonly #writes = new Map<string, number>();
  /** For each read of such tables, how often it has come again after more of those writes. */
  readonly #rounds = new Map<string, { writes: number; count: number }>();
  #calls: { of?: Recording; count: number } = { count: 0 };

  /** `real` must have connected, so that it knows the server's version. */
  constructor(
    private readonly real: Database,
    private readonly withholding: Withholding,
  ) {
    const { config, connectionSettings, version, isMariaDB, searchPath, constructor } = real.knex.client;
    // With no connection in its settings it has no pool, and so no other way to the server.
    const unconnected = knex({
      ...config,
      client: constructor as typeof Knex.Client,
      connection: undefined,
      connectionPool: undefined,
    });
    Object.assign(unconnected.client, {
      config: { ...config, prepare: false },
      connectionSettings,
      version,
      isMariaDB,
      searchPath,
      acquireConnection: async () => withholding.standIn((call) => this.#answer(call)),
      releaseConnection: async () => undefined,
    });
    this.database = openDatabase(unconnected);
  }

  async close(): Promise<void> {}

  async #answer(call: Call): Promise<unknown> {
    const { recording } = this;
    if (!recording) return undefined;
    const statements = splitStatements(call.sql, this.real.dialect);
    const purpose = recording.isPlainSql ? 'write' : purposeOf(statements);
    if (purpose === 'transaction') return undefined;
    if (this.#calls.of !== recording) this.#calls = { of: recording, count: 0 };
    if (++this.#calls.count > MOST_STATEMENTS && !recording.isPlainSql)
      throw new UsageError(`It sends more than ${MOST_STATEMENTS} statements`);

    const run = this.real.session().run.bind(this.real.session());
    if (purpose === 'write' || (await this.withholding.haveEffects(run, functionsIn(statements[0]))))
      return this.#keepBack(recording, call, statements);
    return this.#read(recording, call, statements[0]).catch((error: unknown) => {
      if (!this.withholding.isRefusedWrite(error)) throw error;
      return this.#keepBack(recording, call, statements);
    });
  }

  #keepBack(recording: Recording, { sql, bindings }: Call, statements: readonly Statement[]): undefined {
    recording.statements.push({ sql, bindings });
    for (const table of statements.flatMap(tablesWritten)) this.#writes.set(table, (this.#writes.get(table) ?? 0) + 1);
    const givesRows = statements.some(({ tokens }) => tokens.some((token) => keyword(token) === 'returning'));
    if (givesRows && !recording.isPlainSql) recording.notes.add('A write gave it no rows back, as none was run.');
  }

  async #read({ notes }: Recording, call: Call, statement: Statement): Promise<unknown> {
    const changed = (names: readonly unknown[]): string[] =>
      names.filter((name): name is string => typeof name === 'string' && this.#writes.has(name.toLowerCase()));
    const selected = changed(statement.tokens.filter(({ kind }) => kind !== 'string').map(({ value }) => value));
    // A question to the catalog names its table as a value.
    const asked = changed([...statement.tokens.map(({ value }) => value), ...call.bindings]);
    for (const table of asked) notes.add(`It read ${table} as it is now, without the changes before it.`);
    if (this.#isWaitingForWrites(call, selected)) return undefined;

    const { real, withholding } = this;
    const connection = await real.acquire();
    const steer = async (sql: string): Promise<unknown> => real.dialect.execute(connection, sql, []);
    try {
      await steer(withholding.beginReadOnly);
      return await call.send(connection, withoutLock(call.sql, statement));
    } catch (error) {
      // The table or the column may be one that a withheld statement makes.
      if (selected.length > 0 && ['noTable', 'noColumn'].includes(real.dialect.explain(error).kind)) return undefined;
      throw error;
    } finally {
      await steer('rollback').catch((error: unknown) => (connection.__knex__disposed = error));
      real.release(connection);
    }
  }

  /** Whether it is a backfill's "any rows left?", which here would always find the same ones. */
  #isWaitingForWrites({ sql, bindings }: Call, tables: readonly string[]): boolean {
    if (tables.length === 0 || !/^[\s(]*(select|with)\b/i.test(sql) || sql.endsWith('where 1 = 0')) return false;
    const key = sql + inspect(bindings);
    const writes = tables.reduce((sum, table) => sum + this.#writes.get(table.toLowerCase())!, 0);
    const earlier = this.#rounds.get(key) ?? { writes, count: 0 };
    const count = earlier.count + Number(writes > earlier.writes);
    if (count >= MOST_ROUNDS) return this.#rounds.delete(key);
    this.#rounds.set(key, { writes, count });
    return false;
  }
}
