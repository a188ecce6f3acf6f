import { inSchema, quoteWith, tuple } from '../common';
import type { Sql } from '../dialect';
import { bound, combine, join, sql } from '../fragments';
import { groupRows } from '../schema';
import type { TextSearch, TextSearchDialect } from '../text-search';

const quote = quoteWith('`');

/** InnoDB's own list. Reading it from the server takes the PROCESS privilege. */
const STOP_WORDS = new Set(
  (
    'a about an are as at be by com de en for from how i in is it la of on or that the this to was what when where ' +
    'who will with und www'
  ).split(' '),
);

const WORD_CHARACTER = '[\\p{L}\\p{N}_]';

/** MySQL refuses a match with over 31 pairs of parentheses, even side by side. */
const MOST_GROUPS = 30;

const INDEXES = `
  select index_name, column_name, @@innodb_ft_min_token_size, @@innodb_ft_max_token_size
  from information_schema.statistics
  where table_schema = coalesce(?, database()) and table_name = ? and index_type = 'FULLTEXT'
  order by index_name, seq_in_index`;

export const textSearch: TextSearchDialect = {
  canScan: false,

  async indexes(run, table) {
    const { rows } = await run({ sql: INDEXES, bindings: [table.schema ?? null, table.name] });
    return groupRows(rows, ([name]) => name).map((parts) => ({
      name: String(parts[0][0]),
      columns: parts.map(([, column]) => String(column)),
      wordLengths: [Number(parts[0][2]), Number(parts[0][3])],
    }));
  },

  isTaken: async (run, table, name) => (await textSearch.indexes(run, table)).some((index) => index.name === name),

  // To require a word that the index leaves out would match nothing, so those are looked for in the text itself.
  matches(search) {
    const whole = `convert(concat_ws(' ', ${columnsOf(search)}) using utf8mb4)`;
    const others = search.words
      .filter((word) => !isIndexed(search, word))
      .map((word) => sql`${whole} regexp ${bound(`(?i)(?<!${WORD_CHARACTER})${word}(?!${WORD_CHARACTER})`)}`);
    return combine('and', [...inIndex(search), ...others]);
  },

  // The sum is a double, which a cursor can find again. The match alone is rounded on its way out.
  // While InnoDB's estimate of the table's rows is 0 the match is infinite, which a sum refuses, so that becomes 0.
  rank(search) {
    const parts = against(search).map((match) => sql`mod(least(${match}, 1e30), 1e30)`);
    return sql`(${parts.length > 0 ? join(parts, ' + ') : '0'} + 0e0)`;
  },

  create: async (_, table, { name, columns }) => [
    `create fulltext index ${quote(name)} on ${inSchema(quote, table)} (${columns.map(quote).join(', ')})`,
  ],

  drop: (table, name) => [`drop index ${quote(name)} on ${inSchema(quote, table)}`],
};

function columnsOf({ index, column }: TextSearch): string {
  return index.columns.map(column).join(', ');
}

/**
 * Once MySQL has left a full-text scan early, as EXISTS does, the next outer row's scan goes on from there and misses
 * rows. So a related table is searched once, which DISTINCT ensures, or if it has no key, in a form that is no scan.
 */
function inIndex(search: TextSearch): Sql[] {
  const { relatedKey, isRowByRow, table, column } = search;
  const matches = against(relatedKey?.length ? { ...search, column: quote } : search);
  if (!relatedKey || matches.length === 0) return matches;
  if (relatedKey.length === 0) return matches.map((match) => sql`sign(${match}) > 0`);
  const key = relatedKey.map(quote).join(', ');
  const found = sql`select distinct ${key} from ${inSchema(quote, table)} where ${join(matches, ' and ')}`;
  const isFound = sql`${tuple(relatedKey.map(column))} in (select ${key} from (${found}) as _found)`;
  // MySQL expects one match, so it would make this a join that goes through all of them for each outer row.
  return [isRowByRow ? sql`coalesce(${isFound}, 0)` : isFound];
}

function against(search: TextSearch): Sql[] {
  const required = search.words
    .filter((word) => isIndexed(search, word))
    .map((word) => (search.isNarrow ? `+${word}` : `+(${spellingsOf(word).join(' ')})`));
  return Array.from({ length: Math.ceil(required.length / MOST_GROUPS) }, (_, index) => {
    const some = required.slice(index * MOST_GROUPS, (index + 1) * MOST_GROUPS);
    return sql`match (${columnsOf(search)}) against (${bound(some.join(' '))} in boolean mode)`;
  });
}

/** The parser keeps every mark in a word: an accent that is stored apart, and the selector that ends an emoji before it. */
function spellingsOf(word: string): string[] {
  return [...new Set([word, word.normalize('NFD'), `\ufe0f${word}`])];
}

/** The parser takes a character beyond the basic plane, or one that the character set lacks, for a space. */
function isIndexed({ index: { wordLengths: [least, most] = [3, 84] }, isNarrow }: TextSearch, word: string): boolean {
  const folded = word.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  return (
    word.length >= least &&
    word.length <= most &&
    !STOP_WORDS.has(folded) &&
    !(isNarrow ? /\P{ASCII}/u : /[^\0-\uffff]/u).test(word)
  );
}
