import type { ConditionDialect } from '../conditions';
import { bound, sql, text } from '../fragments';
import { toLike, toRegexParts } from '../pattern';

export const postgresConditions: ConditionDialect = {
  plainText: ({ sql, sqlType }) => text(/^(text|character varying.*|)$/.test(sqlType) ? sql : `cast(${sql} as text)`),
  byCodePoint: (value) => sql`${value} collate "C"`,
  match(value, pattern) {
    const like = toLike(pattern);
    if (like !== undefined) return sql`${value} like ${bound(like)}`;
    const regex = `^${toRegexParts(pattern).join('.*')}$`;
    return sql`${value} ~ ${bound(regex.slice(pattern[0] === '%' ? 3 : 0, pattern.at(-1) === '%' ? -3 : undefined))}`;
  },

  json: {
    stored: ({ sql, sqlType }) => text(sqlType === 'jsonb' || sqlType === 'json' ? sql : `cast(${sql} as jsonb)`),
    is: (value, kind) => sql`jsonb_typeof(${value}) = '${kind}'`,
    member: (value, key) => sql`(${value} -> cast(${bound(key)} as text))`,
    item: (array, index) => sql`(${array} -> cast(${bound(index)} as integer))`,
    length: (array) => sql`jsonb_array_length(${array})`,
    text: (string) => sql`${string} #>> '{}'`,
    number: (number) => sql`cast(${number} as numeric)`,
    wrap: (value) => sql`jsonb_build_array(${value})`,
    some: (array, alias, test) =>
      sql`exists (select 1 from jsonb_array_elements(${array}) as ${alias} where ${test(text(`${alias}.value`))})`,
    canonical: (value) => value,
    hasEquality: true,
    contains: (value, scalars) => sql`${value} @> ${bound(scalars)}`,
    mayLeadTo(value, keys, scalars) {
      const path = keys.map((key) => `.${JSON.stringify(key)}`).join('');
      const equals = scalars.map((scalar) => `@ == ${JSON.stringify(scalar)}`).join(' || ');
      return sql`${value} @\\? ${bound(`$${path} ? (${equals})`)}`;
    },
  },

  array: {
    has: (array, items, quantity) => sql`${array} ${quantity === 'all' ? '@>' : '&&'} ${bound(items)}`,
    hasNull: (array) => text(`exists (select 1 from unnest(${array}) as _item (value) where _item.value is null)`),
    length: (array) => text(`cardinality(${array})`),
  },
};
