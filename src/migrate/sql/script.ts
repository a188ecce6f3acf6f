import type { Knex } from 'knex';
import { dialects } from '../../dialect';
import { keyword, splitStatements, type Statement } from '../../dialect/statements';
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

const BEGINS = /^(begin(?! not atomic)|start transaction)\b/;
const ENDS = /^(commit|end|abort|rollback(?! (\w+ )?to\b))\b/;

/** Sends a section's statements one by one, on one connection. None is sent unless all can be. */
export async function runScript(knex: Knex, script: Script): Promise<void> {
  const { client } = knex;
  const statements = statementsOf(knex, script);
  const connection = await client.acquireConnection();
  let isInOwnTransaction = false;
  try {
    for (const statement of statements) {
      await send(knex, connection, statement.text).catch((error: Error & { position?: string }) => {
        error.message = error.message.replace(`${statement.text} - `, '');
        // A server may tell which character it refused.
        const before = error.position ? [...statement.text].slice(0, Number(error.position) - 1).join('') : '';
        throw located(error, script, script.start + statement.start + before.length);
      });
      isInOwnTransaction = BEGINS.test(headOf(statement)) || (isInOwnTransaction && !ENDS.test(headOf(statement)));
    }
  } finally {
    if (isInOwnTransaction) await send(knex, connection, 'rollback').catch(() => undefined);
    await client.releaseConnection(connection);
  }
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

function statementsOf(knex: Knex, script: Script): Statement[] {
  const { text, start, end, preamble } = script;
  const dialect = dialects.find(({ driver }) => driver === knex.client.driverName)!;
  const refuse = (offset: number, problem: string): Error => located(new UsageError(problem), script, offset);
  const [stray] = splitStatements(text.slice(0, preamble), dialect);
  if (stray) throw refuse(stray.start, 'this statement is in no section. Move it below "-- klein:up"');

  const statements = splitStatements(text.slice(start, end), dialect);
  for (const statement of statements) {
    const problem = problemOf(statement, knex.isTransaction === true);
    if (problem) throw refuse(start + statement.start, problem);
    const { unclosed } = statement;
    if (unclosed) throw refuse(start + unclosed.start, `${unclosed.text.slice(0, 20).split('\n')[0]} is never closed`);
  }
  const last = statements.findLast((statement) => BEGINS.test(headOf(statement)) || ENDS.test(headOf(statement)));
  if (last && BEGINS.test(headOf(last))) throw refuse(start + last.start, 'this transaction is never committed');
  return statements;
}

function problemOf(statement: Statement, isInTransaction: boolean): string | undefined {
  const head = headOf(statement);
  if (/^[\\.]/.test(head)) return "this is a command of the database's console, and not SQL";
  if (/^copy\b/.test(head) && statement.tokens.some((token) => keyword(token) === 'stdin'))
    return "COPY FROM STDIN works only in the database's console. Write the rows as INSERT statements";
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
