import type { Knex } from 'knex';
import { dialects } from '../../dialect';
import { keptSettingOn } from '../../dialect/scripts';
import { keyword, statementsIn, type Statement } from '../../dialect/statements';
import { UsageError } from '../../errors';

/** One section of a file. */
export interface Script {
  readonly path: string;
  /** The whole file. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  /** Where the first section starts. */
  readonly preamble: number;
}

interface Sendable {
  readonly sql: string;
  /** In the file. */
  readonly offset: number;
  readonly isInOwnTransaction: boolean;
}

const BEGINS = /^(begin(?! not atomic)|start transaction)\b/;
const ENDS = /^(commit|end|abort|rollback(?! (\w+ )?to\b))\b/;

/** Sends a section's statements one by one, on one connection. None is sent unless all can be. */
export async function runScript(knex: Knex, script: Script): Promise<void> {
  const { client } = knex;
  const statements = statementsOf(knex, script);
  const connection = await client.acquireConnection();
  try {
    for (const { sql, offset, isInOwnTransaction } of statements) {
      await send(knex, connection, sql).catch(async (error: Error & { position?: string }) => {
        if (isInOwnTransaction) await send(knex, connection, 'rollback').catch(() => undefined);
        error.message = error.message.replace(`${sql} - `, '');
        // A server may tell which character it refused.
        const before = error.position ? [...sql].slice(0, Number(error.position) - 1).join('') : '';
        throw located(error, script, offset + before.length);
      });
    }
  } finally {
    await client.releaseConnection(connection);
  }
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

function statementsOf(knex: Knex, script: Script): Sendable[] {
  const { text, start, end, preamble } = script;
  const dialect = dialects.find(({ driver }) => driver === knex.client.driverName)!;
  const refuse = (offset: number, problem: string): Error => located(new UsageError(problem), script, offset);
  const [stray] = statementsIn(text.slice(0, preamble), dialect);
  if (stray) throw refuse(stray.start, 'this statement is in no section. Move it below "-- klein:up"');

  const statements: Sendable[] = [];
  let begun: number | undefined;
  for (const statement of statementsIn(text.slice(start, end), dialect)) {
    const { unclosed } = statement;
    const offset = start + statement.start;
    const problem = problemOf(statement, knex.isTransaction === true);
    if (problem) throw refuse(offset, problem);
    if (unclosed) throw refuse(start + unclosed.start, `${unclosed.text.slice(0, 20).split('\n')[0]} is never closed`);
    statements.push({ sql: statement.text, offset, isInOwnTransaction: begun !== undefined });
    if (BEGINS.test(headOf(statement))) begun = offset;
    if (ENDS.test(headOf(statement))) begun = undefined;
  }
  if (begun !== undefined) throw refuse(begun, 'this transaction is never committed');
  const kept = keptSettingOn(dialect);
  if (!kept || !statements.some(({ sql }) => kept.mention.test(sql))) return statements;
  const added = (sql: string): Sendable => ({ sql, offset: start, isInOwnTransaction: false });
  return [added(kept.save), ...statements, added(kept.restore)];
}

function problemOf(statement: Statement, isInTransaction: boolean): string | undefined {
  const head = headOf(statement);
  if (/^[\\.]/.test(head)) return "this is a command of the database's console, and not SQL. Remove its line";
  if (/^use\b/.test(head))
    return 'USE would leave the database that is being migrated. Remove it, or name the other one before each table';
  if (/^copy\b/.test(head) && statement.tokens.some((token) => keyword(token) === 'stdin'))
    return "COPY FROM STDIN works only in the database's console. Write the rows as INSERT statements";
  if (statement.tokens.some(({ kind, text }) => kind === 'word' && text.includes('\u00A0')))
    return 'this statement has a no-break space, as text copied from a page may. Put a plain one in its place';
  if (isInTransaction && (BEGINS.test(head) || ENDS.test(head)))
    return 'the migration has a transaction already. Remove BEGIN and COMMIT, or add the line "-- klein:no-transaction"';
  return undefined;
}

function headOf({ tokens }: Statement): string {
  return tokens.slice(0, 3).map(keyword).join(' ');
}

/** knex would rewrite each `?` as a placeholder, and its escape for one drops backslashes. So it cannot set `sql`. */
async function send(knex: Knex, connection: unknown, sql: string): Promise<void> {
  const raw = knex.raw(sql).connection(connection);
  const query = Object.defineProperty(raw.toSQL(), 'sql', { get: () => sql, set: () => undefined, enumerable: true });
  await Object.assign(raw, { toSQL: () => query });
}

/** The report of a failed migration takes its line from the stack. */
function located(error: Error, { path, text }: Script, offset: number): Error {
  return Object.assign(error, { stack: `${error.name}: ${error.message}\n    at ${path}:${lineAt(text, offset)}` });
}
