import type { ReadEnums } from '../enums';
import { labelsIn, STRING } from '../labels';

const CHECKS = `
  select a.attname, pg_get_expr(c.conbin, c.conrelid) from pg_constraint c
  join pg_attribute a on a.attrelid = c.conrelid and c.conkey = array[a.attnum]
  where c.conrelid = to_regclass(quote_ident(?)) and c.contype = 'c' and c.convalidated order by c.conname`;

const NAME = '(?:\\w+|"(?:[^"]|"")+")';
const LABEL = `${STRING}::(?:text|character varying)`;
const LIST = `ARRAY\\[${LABEL}(?:, ${LABEL})*\\]`;
/** How the server spells `column in ('a', 'b')`, for text and for varchar. */
const AMONG = new RegExp(
  `^\\((?:${NAME}|\\(${NAME}\\)::text) = (${LABEL}|ANY \\((?:${LIST}|\\(${LIST}\\)::text\\[\\])\\))\\)$`,
);

export const enums: ReadEnums = async (run, { name }) => {
  const checks = (await run({ sql: CHECKS, bindings: [name] })).rows as string[][];
  return checks.flatMap(([column, check]) => {
    const list = AMONG.exec(check)?.[1];
    return list ? [[column, labelsIn(list)]] : [];
  });
};
