import type { ConditionDialect, JsonKind } from '../conditions';
import type { Sql } from '../dialect';
import { bound, sql, text } from '../fragments';
import { toLike, toRegexParts, type Pattern } from '../pattern';

const KINDS: Record<JsonKind, string> = {
  string: "= 'STRING'",
  number: "in ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')",
  array: "= 'ARRAY'",
  null: "= 'NULL'",
};

const unicode = (value: Sql): Sql => sql`convert(${value} using utf8mb4)`;
const extract = (value: Sql, path: string): Sql => sql`json_extract(${value}, ${bound(path)})`;

export const mysqlConditions: ConditionDialect = {
  plainText: ({ sql }) => text(sql),
  // utf8mb4_bin would still ignore trailing spaces.
  byCodePoint: (value) => sql`cast(${unicode(value)} as binary)`,
  looselyAmong(column, values) {
    // To compare a utf8mb3 column with an emoji is an error, but not with the emoji's bytes.
    const marks = values.map((value) => (/[\ud800-\udfff]/.test(value) ? 'cast(? as binary)' : '?')).join(', ');
    return { sql: values.length === 1 ? `${column} = ${marks}` : `${column} in (${marks})`, bindings: values };
  },
  reusesAnswersLoosely: true,
  match(value, pattern) {
    const like = toLike(pattern);
    return like === undefined
      ? sql`${unicode(value)} collate utf8mb4_bin regexp ${bound(toRegex(pattern))}`
      : sql`${unicode(value)} collate utf8mb4_bin like ${bound(like)} escape ${bound('\\')}`;
  },

  json: {
    stored: ({ sql }) => text(sql),
    is: (value, kind) => sql`json_type(${value}) ${KINDS[kind]}`,
    member(value, key) {
      // MariaDB finds a key only as it is spelt, and many programs write all but ASCII as escapes.
      const path = `$.${JSON.stringify(key)}`;
      const escaped = path.replace(
        /[\x80-\uffff]/g,
        (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
      );
      return escaped === path
        ? extract(value, path)
        : sql`coalesce(${extract(value, path)}, ${extract(value, escaped)})`;
    },
    item: (array, index) => extract(array, `$[${index}]`),
    length: (array) => sql`json_length(${array})`,
    text: (string) => sql`json_unquote(${string})`,
    number: (number) => sql`json_unquote(${number}) + 0e0`,
    wrap: (value) => sql`concat('[', coalesce(${value}, 'null'), ']')`,
    some(array, alias, test) {
      const items = sql`json_table(${array}, '$[*]' columns (item json path '$')) as ${alias}`;
      // MySQL 8 would turn EXISTS into a join that loses the outer row, and so match nothing.
      return sql`(select count(*) from ${items} where ${test(text(`${alias}.item`))}) > 0`;
    },
    // MariaDB's JSON is text, and only MariaDB runs what stands in /*M! */.
    canonical: (value) => sql`/*M! json_normalize */(json_extract(${value}, '$'))`,
    hasEquality: false,
  },
};

/** The first place where a part fits is as good as any, so atomic groups spare the search through all the others. */
function toRegex(pattern: Pattern): string {
  const [first, ...middle] = toRegexParts(pattern);
  const last = middle.pop();
  if (last === undefined) return `(?s)\\A${first}\\z`;
  if (first === '' && last === '' && middle.length === 1) return `(?s)${middle[0]}`;
  return `(?s)\\A${first}${middle.map((part) => `(?>.*?${part})`).join('')}${last && `.*${last}\\z`}`;
}
