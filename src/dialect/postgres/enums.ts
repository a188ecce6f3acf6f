import type { ReadEnums } from '../enums';
import { labelsIn, STRING } from '../labels';

const CHECKS = `
  select a.attname, pg_get_expr(c.conbin, c.conrelid) from pg_constraint c
  join pg_attribute a on a.attrelid = c.conrelid and c.conkey = array[a.attnum]
  where c.conrelid = to_regclass(quote_ident(?)) and c.contype = 'c' and c.convalidated order by c.conname`;

const NAME = '(?:\\w+|"(?:[^"]|"")+")';
const LABEL = `${STRING}::(?:text|character varying)`;
/** A database that was restored from a dump casts each label, in place of the list. */
const ITEM = `(?:${LABEL}|\\(${LABEL}\\)::text)`;
const LIST = `ARRAY\\[${ITEM}(?:, ${ITEM})*\\]`;
/** How the server spells `column in ('a', 'b')`, for text and for varchar. */
const AMONG = new RegExp(
  `^\\((?:${NAME}|\\(${NAME}\\)::text) = (${LABEL}|ANY \\((?:${LIST}|\\(${LIST}\\)::text\\[\\])\\))\\)$`,
);

export const enums: ReadEnums = async (run, { name }) => {
  const checks = (await run({ sql: CHECKS, bindings: [name] })).rows as string[][];
  return checks.flatMap(([column, check]) => {
    const labels = labelsOfCheck(check);
    return labels ? [[column, labels]] : [];
  });
};

/** The texts that a check of one column allows, if it says nothing else. */
export function labelsOfCheck(check: string): string[] | undefined {
  const list = AMONG.exec(check)?.[1];
  return list ? labelsIn(list) : undefined;
}
