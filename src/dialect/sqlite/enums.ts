import type { ReadEnums } from '../enums';
import { labelsIn, STRING, unquoted } from '../labels';

const NAME = '`(?:[^`]|``)+`|"(?:[^"]|"")+"|\\[[^\\]]+\\]|[\\p{L}\\d_$]+';
const COMMENT = '--.*|/\\*[^]*?\\*/';
const AMONG = `check\\s*\\(\\s*(${NAME})\\s+in\\s*\\((\\s*${STRING}(?:\\s*,\\s*${STRING})*)\\s*\\)\\s*\\)`;
/** Strings, names and comments are matched too, so that nothing inside one is taken for a check. */
const PARTS = new RegExp(`${AMONG}|${STRING}|${NAME}|${COMMENT}`, 'giu');

export const enums: ReadEnums = async (run, { name, columns }) => {
  const sql = "select sql from sqlite_master where type = 'table' and name = ?";
  const parts = [...String((await run({ sql, bindings: [name] })).rows[0]?.[0] ?? '').matchAll(PARTS)];
  return parts.flatMap(([, checked, list]) => {
    const column = list && columns.find((each) => each.name.toLowerCase() === unquoted(checked).toLowerCase());
    return column ? [[column.name, labelsIn(list)]] : [];
  });
};
