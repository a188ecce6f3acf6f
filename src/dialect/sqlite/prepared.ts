import type { Result } from '../dialect';
import { RecentStatements } from '../recent';
import { compile, execute, run, type Connection, type Statement } from './execute';

/** A pragma may do its work while it is compiled, and a change to the schema is not run twice. */
const REUSABLE = /^(select|insert|update|delete|with) /;

/** Its values all go through the decoders of their columns, which take a number as well as a BigInt. */
const WHOLE_ROWS = /^select (`[^`]+`\.)?\* from `/;

interface Kept {
  readonly statement: Statement;
  /** BigInts make a read half as slow again, so it does without them until it meets a number that may be rounded. */
  readsNumbers: boolean;
  /** The version of the schema that `fields` describes. */
  version?: string;
  fields?: Result['fields'];
}

const byConnection = new WeakMap<Connection, Prepared>();

export function executePrepared(driver: unknown, sql: string, bindings: readonly unknown[]): Result {
  const connection = driver as Connection;
  let prepared = byConnection.get(connection);
  if (!prepared) byConnection.set(connection, (prepared = new Prepared(connection)));
  return prepared.run(sql, bindings);
}

/** The compiled statements of one connection. SQLite compiles one again by itself when the schema has changed. */
class Prepared {
  readonly #recent = new RecentStatements<Kept>();
  readonly #own: Record<'begin' | 'commit' | 'rollback', Statement>;
  /** Those of the main schema and of the temporary one, whose tables can hide others of their names. */
  readonly #versions: { get(): unknown }[];

  constructor(private readonly connection: Connection) {
    const [begin, commit, rollback] = ['begin', 'commit', 'rollback'].map((sql) => connection.prepare(sql));
    this.#own = { begin, commit, rollback };
    this.#versions = ['main', 'temp'].map((schema) => connection.prepare(`pragma ${schema}.schema_version`).pluck());
  }

  run(sql: string, bindings: readonly unknown[]): Result {
    const { connection } = this;
    const kept = RecentStatements.fits(sql) ? (this.#recent.get(sql) ?? this.#keep(sql)) : undefined;
    if (!kept) return execute(connection, sql, bindings);
    if (connection.inTransaction || !kept.statement.reader) return this.#run(kept, bindings, false);
    // In one transaction, the statement and the question about its schema lock the file once, and see the same schema.
    this.#own.begin.run([]);
    try {
      return this.#run(kept, bindings, true);
    } catch (error) {
      if (connection.inTransaction && !isSettled(error)) this.#own.rollback.run([]);
      throw error;
    } finally {
      this.#end();
    }
  }

  #keep(sql: string): Kept | undefined {
    if (!REUSABLE.test(sql)) return undefined;
    const statement = compile(this.connection, sql);
    const readsNumbers = WHOLE_ROWS.test(sql);
    if (readsNumbers) statement.safeIntegers(false);
    return this.#recent.add(sql, { statement, readsNumbers });
  }

  #run(kept: Kept, bindings: readonly unknown[], isAlone: boolean): Result {
    const result = run(kept.statement, bindings, () => this.#fields(kept, isAlone));
    if (!kept.readsNumbers || !result.rows.some(mayBeRounded)) return result;
    kept.readsNumbers = false;
    kept.statement.safeIntegers(true);
    return this.#run(kept, bindings, isAlone);
  }

  /** As SQLite ends a lone statement: a refused commit is rolled back. */
  #end(): void {
    const { connection } = this;
    try {
      if (connection.inTransaction) this.#own.commit.run([]);
    } catch (error) {
      if (connection.inTransaction) this.#own.rollback.run([]);
      throw error;
    }
  }

  /** Describing a statement's columns takes longer than finding a row, so it is done once for each schema. */
  #fields(kept: Kept, isAlone: boolean): Result['fields'] {
    const version = this.#schemaVersion();
    if (kept.fields && version === kept.version) return kept.fields;
    const fields = kept.statement.columns();
    // A longer transaction may have changed the schema, and the number of a version that is rolled back is used again.
    if (version === undefined || !isAlone) return fields;
    kept.fields = fields.every(({ database }) => database === 'main') ? fields : undefined;
    kept.version = version;
    return fields;
  }

  #schemaVersion(): string | undefined {
    const [main, temp] = this.#versions;
    try {
      return `${main.get()} ${temp.get()}`;
    } catch {
      // A statement that did not read the main file has run even if that is locked, and must not fail now.
      return undefined;
    }
  }
}

/**
 * Whether SQLite has undone as much of a failed statement as it would of a lone one: all, or nothing for `OR FAIL`. In a
 * transaction it is ready to do so only for a constraint, and may leave the rows before a value of the wrong type written.
 */
function isSettled(error: unknown): boolean {
  const { code = '' } = error as { code?: string };
  return code.startsWith('SQLITE_CONSTRAINT') && code !== 'SQLITE_CONSTRAINT_DATATYPE';
}

function mayBeRounded(cells: readonly unknown[]): boolean {
  return cells.some((cell) => typeof cell === 'number' && Math.abs(cell) > Number.MAX_SAFE_INTEGER);
}
