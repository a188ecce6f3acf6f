import type { ConditionDialect, JsonKind } from '../conditions';
import type { Sql } from '../dialect';
import { bound, sql, text } from '../fragments';
import { toLike, toRegexParts, type Pattern } from '../pattern';
import type { ValueType } from '../schema';

const KINDS: Record<JsonKind, string> = {
  string: "= 'STRING'",
  number: "in ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')",
  array: "= 'ARRAY'",
  null: "= 'NULL'",
};

const unicode = (value: Sql): Sql => sql`convert(${value} using utf8mb4)`;
const extract = (value: Sql, path: string): Sql => sql`json_extract(${value}, ${bound(path)})`;
const replace = (value: Sql, from: string, to: string): Sql => sql`replace(${value}, ${bound(from)}, ${bound(to)})`;

/** To compare a column with a character that it cannot hold is an error, but not to compare it with bytes. */
function isDoubtful({ charset }: ValueType, value: string): boolean {
  return (charset ? /[^\w ]/ : /[\ud800-\udfff]/).test(value);
}

export const mysqlConditions: ConditionDialect = {
  plainText: ({ sql }) => text(sql),
  // utf8mb4_bin would still ignore trailing spaces.
  byCodePoint: (value) => sql`cast(${unicode(value)} as binary)`,
  looselyAmong({ sql: column, type }, values) {
    const { charset } = type;
    const bytes = `cast(${charset ? `convert(? using ${charset})` : '?'} as binary)`;
    // One value in bytes has them all compared so.
    const marks = Array(values.length)
      .fill(values.some((value) => isDoubtful(type, value)) ? bytes : '?')
      .join(', ');
    return { sql: values.length === 1 ? `${column} = ${marks}` : `${column} in (${marks})`, bindings: values };
  },
  isDoubtful,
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
      const spelt = JSON.stringify(key);
      if (!key.startsWith('-')) return memberSpelt(value, spelt);
      // MariaDB finds no key that starts with a hyphen, unless both the path and the value spell it as an escape.
      const [plain, escaped] = ['"-', '"\\u002d'];
      const found = memberSpelt(replace(value, plain, escaped), spelt.replaceAll(plain, escaped));
      return extract(replace(found, escaped, plain), '$');
    },
    item: (array, index) => extract(array, `$[${index}]`),
    length: (array) => sql`json_length(${array})`,
    text: (string) => sql`json_unquote(${string})`,
    number: (number) => sql`json_unquote(${number}) + 0e0`,
    wrap: (value) => sql`concat('[', coalesce(${value}, 'null'), ']')`,
    some(array, alias, test) {
      const items = sql`json_table(${array}, '$[*]' columns (item json path '$')) as ${alias}`;
      // When MySQL merges the query around this one into another, it forgets that json_table reads the outer row, and
      // gives every row the first one's answer. So the zero names the array again, without working it out.
      const zero = sql`coalesce(0, length(${array}))`;
      // MySQL would turn EXISTS into a join that loses the outer row, and so match nothing.
      return sql`(select count(*) > ${zero} from ${items} where ${test(text(`${alias}.item`))})`;
    },
    // MariaDB's JSON is text, and only MariaDB runs what stands in /*M! */.
    canonical: (value) => sql`/*M! json_normalize */(json_extract(${value}, '$'))`,
    hasEquality: false,
  },
};

/** MariaDB finds a key only as it is spelt, and many programs write all but ASCII as escapes. */
function memberSpelt(value: Sql, key: string): Sql {
  const path = `$.${key}`;
  const escaped = path.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return escaped === path ? extract(value, path) : sql`coalesce(${extract(value, path)}, ${extract(value, escaped)})`;
}

/** The first place where a part fits is as good as any, so atomic groups spare the search through all the others. */
function toRegex(pattern: Pattern): string {
  const [first, ...middle] = toRegexParts(pattern);
  const last = middle.pop();
  if (last === undefined) return `(?s)\\A${first}\\z`;
  if (first === '' && last === '' && middle.length === 1) return `(?s)${middle[0]}`;
  return `(?s)\\A${first}${middle.map((part) => `(?>.*?${part})`).join('')}${last && `.*${last}\\z`}`;
}
