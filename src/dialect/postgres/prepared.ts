import { createHash, randomBytes } from 'node:crypto';
import type { Result } from '../dialect';
import { RecentStatements } from '../recent';
import type { Named } from './exchange';
import { execute, takesExchanges, type Connection } from './execute';
import { executeRepeated, mayBeRepeated } from './repeated';

/** A longer statement is mostly a list of values, whose plan is large and seldom used again. */
const LONGEST = 4000;

/** The server has lost a name, as after DISCARD ALL. */
const LOST = '26000';
/**
 * The columns have changed, or the types that were inferred for the values no longer fit. Such a type may also be a
 * domain whose check no longer applies (23), or an enum that has been dropped (XX000).
 */
const OUTDATED = /^(0A000|22|23|42|XX000)/;

const byConnection = new WeakMap<Connection, Prepared>();

/** Only outside a transaction can a statement that the server refuses as outdated be sent again. */
export function executePrepared(driver: unknown, sql: string, bindings: readonly unknown[]): Promise<Result> {
  const connection = driver as Connection;
  if (mayBeRepeated(connection, sql, bindings)) return executeRepeated(connection, sql, bindings);
  const isIdle = connection.readyForQuery && connection.getTransactionStatus?.() === 'I' && takesExchanges(connection);
  if (!isIdle || bindings.length === 0 || sql.length > LONGEST) return execute(connection, sql, bindings);
  let prepared = byConnection.get(connection);
  if (!prepared) byConnection.set(connection, (prepared = new Prepared(connection)));
  return prepared.run(sql, bindings);
}

/**
 * The server fixes the types of a statement's values when it is prepared, and would go on rounding to `real` for a
 * column that has become `double precision`. It does refuse one whose result has changed. So a statement is safe to
 * keep if its result has every column that its values can meet. It must hold no literal either: `'now'` is read once.
 */
function isSafeToKeep(sql: string): boolean {
  const bare = sql.replace(/"(?:[^"]|"")*"/g, 't');
  if (/'|\$\D/.test(bare)) return false;
  const match =
    /^select (?:t\.)*\* from (?:t\.)?t( .*)$/s.exec(bare) ??
    /^(?:insert into|update|delete from) (?:t\.)?t( .*) returning (?:t\.)*\*$/s.exec(bare);
  return match !== null && !/\b(select|table|from|join|using)\b|^( as)?( \w+)? ?,/i.test(match[1]);
}

/** The quoted name of the table of a statement that is safe to keep, unless it has a schema in front. */
function bareTableOf(sql: string): string | null {
  const [, name, next] = /(?:\* from|^insert into|^update|^delete from) ("(?:[^"]|"")*"|t)([ .])/.exec(sql) ?? [];
  return next === ' ' ? name : null;
}

const QUESTION = `select pg_backend_pid(), cardinality(current_schemas(false)),
  $1::text is null or to_regclass($1) = to_regclass(quote_ident(current_schema()) || '.' || $1)`;

interface Kept {
  /** Not known until the server has been asked. */
  mayBeNamed?: boolean;
  named?: Named;
}

/** The statements that the server keeps for one connection. */
class Prepared {
  /** Whether names last from one statement to the next, as far as is known. */
  #keepsNames = true;
  /** Whether the server has said so, and has only one schema to look for tables in. */
  #mayNameAll = false;
  /** Counts the statements that the server has begun to run. */
  #begun = 0;
  /** Closed with the next that is prepared. */
  readonly #unwanted: string[] = [];
  /** A statement is named only when it comes again. */
  readonly #recent = new RecentStatements<Kept>(({ named }) => named && this.#unwanted.push(named.name));
  /** Keeps its names apart from those of another copy of Klein on the same session. */
  readonly #suffix = randomBytes(4).toString('hex');

  constructor(private readonly connection: Connection) {
    connection.connection.on('bindComplete', () => this.#begun++);
  }

  run(sql: string, bindings: readonly unknown[]): Promise<Result> {
    const { connection } = this;
    if (!this.#keepsNames) return execute(connection, sql, bindings);
    const kept = this.#recent.get(sql);
    if (kept?.named) return this.#runNamed(sql, bindings, kept.named);
    if (kept && (this.#mayNameAll || kept.mayBeNamed)) return this.#prepare(sql, bindings, kept);
    if (kept && kept.mayBeNamed === undefined) return this.#runAndAsk(sql, bindings, kept);
    if (!kept && isSafeToKeep(sql)) this.#recent.add(sql, {});
    return execute(connection, sql, bindings);
  }

  /**
   * A pooler such as PgBouncer makes up the process id that it tells a client, having no one session to give it. And a
   * named statement stays with its table when a new one hides it, so that table must be in the path's first schema.
   */
  async #runAndAsk(sql: string, bindings: readonly unknown[], kept: Kept): Promise<Result> {
    const { connection } = this;
    const result = await execute(connection, sql, bindings);
    const answer = await execute(connection, QUESTION, [bareTableOf(sql)]).catch(() => undefined);
    const [process, schemas, isFirst] = answer?.rows[0] ?? [];
    this.#keepsNames = process === String(connection.processID);
    this.#mayNameAll = schemas === '1';
    kept.mayBeNamed = isFirst === 't';
    return result;
  }

  async #prepare(sql: string, bindings: readonly unknown[], kept: Kept): Promise<Result> {
    const name = `klein_${createHash('sha256').update(sql).digest('hex').slice(0, 32)}_${this.#suffix}`;
    const replaces = this.#unwanted.splice(0);
    let result: Result;
    try {
      result = await execute(this.connection, sql, bindings, { name, replaces });
    } catch (error) {
      // It may have failed before it was sent, or after it was parsed.
      this.#unwanted.push(...new Set([...replaces, name]));
      throw error;
    }
    kept.named = { name, fields: result.fields };
    return result;
  }

  #runNamed(sql: string, bindings: readonly unknown[], named: Named): Promise<Result> {
    const begun = this.#begun;
    return execute(this.connection, sql, bindings, named).catch((error: unknown) => {
      const { code = '' } = error as { code?: string };
      // The same codes can come from a trigger, and a statement that has begun is never sent again.
      if (this.#begun !== begun || !(code === LOST || OUTDATED.test(code))) throw error;
      if (code === LOST) this.#keepsNames = false;
      this.#recent.drop(sql);
      return execute(this.connection, sql, bindings);
    });
  }
}
