import type { ConditionDialect, JsonKind } from '../conditions';
import { bound, sql, text } from '../fragments';
import type { Piece } from '../pattern';

const KINDS: Record<JsonKind, string> = {
  string: "= 'text'",
  number: "in ('integer', 'real')",
  array: "= 'array'",
  null: "= 'null'",
};

const NODE =
  "json_array(_node.fullkey, iif(_node.type in ('integer', 'real'), _node.atom + 0.0, _node.type || quote(_node.atom)))";

export const sqliteConditions: ConditionDialect = {
  plainText: ({ sql }) => text(sql),
  byCodePoint: (value) => sql`${value} collate binary`,
  // LIKE always ignores the case of ASCII letters.
  match: (value, pattern) => sql`${value} glob ${bound(pattern.map(toGlob).join(''))}`,

  json: {
    // Text that is not JSON is read as a string, and would otherwise fail the whole statement.
    stored: ({ sql }) => text(`iif(json_valid(${sql}) = 0, json_quote(${sql}), ${sql})`),
    is: (value, kind) => sql`json_type(${value}) ${KINDS[kind]}`,
    member: (value, key) => sql`(${value} -> ${bound(`$.${JSON.stringify(key)}`)})`,
    item: (array, index) => sql`(${array} -> ${bound(`$[${index}]`)})`,
    length: (array) => sql`json_array_length(${array})`,
    text: (string) => sql`${string} ->> '$'`,
    number: (number) => sql`cast(${number} ->> '$' as real)`,
    wrap: (value) => sql`'[' || coalesce(${value}, 'null') || ']'`,
    some(array, alias, test) {
      // json_each gives SQL values, in which true is 1 and a string has lost its quotes.
      const item = `case ${alias}.type when 'text' then json_quote(${alias}.value) when 'true' then 'true' when 'false' then 'false' else ${alias}.value end`;
      return sql`exists (select 1 from json_each(${array}) as ${alias} where ${test(text(item))})`;
    },
    canonical: (value) => sql`(select group_concat(${NODE} order by _node.fullkey) from json_tree(${value}) as _node)`,
    hasEquality: false,
  },
};

function toGlob(piece: Piece): string {
  if (typeof piece === 'string') return piece === '%' ? '*' : '?';
  return piece.length > 1 || '*?['.includes(piece[0]) ? `[${piece.join('')}]` : piece[0];
}
