import type { Knex } from 'knex';
import { openDatabase } from '../connection/database';
import type { Dialect, Run } from '../dialect/dialect';
import { indexOn, textSearchOn } from '../dialect/text-search';
import { KleinError, UsageError } from '../errors';
import { forgetTextIndexes } from '../query/text-indexes';
import { checked } from '../wire/arguments';
import { usualName } from './schema/declared-names';

interface DropOptions {
  /** On PostgreSQL, does not block writes. The migration must then run in no transaction. */
  concurrently?: boolean;
}

interface AddOptions extends DropOptions {
  /** Matches words by their stems: any of PostgreSQL's configurations there, and `'english'` on SQLite. */
  language?: string;
}

const MISTAKES = ['noTable', 'noColumn', 'other'];

/** By the server's words. */
const REMEDIES: readonly [RegExp, string][] = [
  [/^text search configuration/, 'The languages are those of "select cfgname from pg_ts_config".'],
  [
    /^(relation|column|table|key column) .* (does not|doesn't) exist/i,
    'Check the name, or make it before its text index.',
  ],
  [/marked IMMUTABLE/, 'Give only columns that hold text.'],
  [/part of FULLTEXT/, 'Give only columns that hold text, and that have the same collation.'],
];

/**
 * Makes the full-text index that `op.matches` and `search` use for exactly these columns, with the rows so far in it.
 *
 * @example
 * export const up = (knex) => addTextIndex(knex, 'posts', ['title', 'body']);
 */
export async function addTextIndex(
  knex: Knex,
  table: string,
  columns: string | readonly string[],
  options?: AddOptions,
): Promise<void> {
  const { language, concurrently } = checked('addTextIndex()', options, ['language', 'concurrently']);
  if (language !== undefined && (typeof language !== 'string' || !/^[a-z_][a-z\d_]*$/.test(language))) {
    throw new UsageError("The language of a text index must be a name in lower case, such as 'english'.");
  }
  const { dialect, engine, run, place, index, atOnce } = targetOf('addTextIndex', knex, table, columns, concurrently);
  // The database refuses a second index of the same columns by its name, unless a dry run has dropped the first.
  const same = indexOn(await engine.indexes(run, place), index.columns);
  let { name } = same ?? index;
  // An index keeps its name when its table or a column is renamed, so another one may have the usual name.
  for (let count = 2; !same && (await engine.isTaken(run, place, name)); count++) {
    name = usualName(place.name, index.columns, `text${count}`);
  }
  const statements = await engine.create(run, place, { ...index, name, language }, atOnce);
  await send(knex, dialect, statements, (reason, cause) => {
    const subject = `${place.name} (${index.columns.join(', ')})`;
    if (same) {
      const problem = `${subject} has the text index ${name} already.`;
      return new UsageError(`${problem} To change it, call dropTextIndex first.`, { cause });
    }
    const problem = `addTextIndex() cannot index ${subject}: ${reason}.`;
    const remedy = REMEDIES.find(([pattern]) => pattern.test(reason))?.[1];
    return remedy ? new UsageError(`${problem} ${remedy}`, { cause }) : new KleinError(problem, { cause });
  });
}

/** Undoes `addTextIndex`. */
export async function dropTextIndex(
  knex: Knex,
  table: string,
  columns: string | readonly string[],
  options?: DropOptions,
): Promise<void> {
  const { concurrently } = checked('dropTextIndex()', options, ['concurrently']);
  const { dialect, engine, run, place, index, atOnce } = targetOf('dropTextIndex', knex, table, columns, concurrently);
  const found = indexOn(await engine.indexes(run, place), index.columns);
  const missing = (cause?: unknown): UsageError =>
    new UsageError(
      `${place.name} has no text index on exactly ${index.columns.join(', ')}. Give the table and columns as they are named now.`,
      { code: 'NO_TEXT_INDEX', cause },
    );
  // In a dry run it may not have been made yet. But an index that has the usual name is then another one, since renamed.
  if (!found && (await engine.isTaken(run, place, index.name))) throw missing();
  await send(knex, dialect, engine.drop(place, (found ?? index).name, atOnce), (reason, cause) =>
    found ? new KleinError(`dropTextIndex() cannot drop ${found.name}: ${reason}.`, { cause }) : missing(cause),
  );
}

function targetOf(helper: string, knex: Knex, table: unknown, given: unknown, concurrently: unknown = false) {
  const fields = [given].flat();
  const isName = (name: unknown): name is string => typeof name === 'string' && name !== '';
  if (typeof knex?.raw !== 'function' || !isName(table) || fields.length === 0 || !fields.every(isName)) {
    throw new UsageError(
      `${helper}() takes the migration's knex, a table and its columns: (knex, 'posts', ['title']).`,
    );
  }
  if (typeof concurrently !== 'boolean') throw new UsageError('The option "concurrently" must be true or false.');
  const database = openDatabase(knex);
  const { names, dialect } = database;
  const place = names.table(table);
  const columns = [...new Set(fields.map((field) => names.toDatabase(field)))].sort();
  const run: Run = (statement) => database.session().run(statement);
  const index = { name: usualName(place.name, columns, 'text'), columns };
  return { dialect, engine: textSearchOn(dialect), run, place, index, atOnce: concurrently };
}

/** Mistakes are left for the server to find, since a dry run cannot see the tables that it has pretended to make. */
async function send(
  knex: Knex,
  dialect: Dialect,
  statements: readonly string[],
  refusal: (reason: string, cause: unknown) => KleinError,
): Promise<void> {
  const each = async (on: Knex): Promise<void> => {
    for (const statement of statements) {
      await on.raw(statement).catch((error: Error) => {
        // A busy table or a lost connection is no mistake in the call.
        if (error instanceof KleinError || !MISTAKES.includes(dialect.explain(error).kind)) throw error;
        throw refusal(error.message.replace(`${statement} - `, ''), error);
      });
    }
  };
  await (statements.length > 1 && !knex.isTransaction ? knex.transaction(each) : each(knex));
  forgetTextIndexes();
}
