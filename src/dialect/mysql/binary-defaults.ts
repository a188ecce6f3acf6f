import { inSchema, quoteWith } from '../common';
import type { Run } from '../dialect';
import type { TableName } from '../schema';
import { unescaped } from './catalogue-text';

interface ColumnRow {
  name: string;
  sqlType: string;
  defaultSql: string | null;
  extra: string;
}

const quote = quoteWith('`');

const COMMAND_DENIED = 1142;

/** MySQL's catalogue ends a binary default at its first zero byte. Only the table's definition has all of it. */
export async function withWholeDefaults<T extends ColumnRow>(run: Run, table: TableName, columns: T[]): Promise<T[]> {
  const mayBeCut = ({ sqlType, defaultSql, extra }: ColumnRow): boolean =>
    /^(var)?binary/.test(sqlType) && /^0x/.test(defaultSql ?? '') && !/default_generated/i.test(extra);
  if (!columns.some(mayBeCut)) return columns;
  const shown = await run({ sql: `show create table ${inSchema(quote, table)}`, bindings: [] }).catch((error) => {
    // A grant on a view, or on some columns, lets a user read the rows but not the definition.
    if ((error.cause ?? error).errno !== COMMAND_DENIED) throw error;
  });
  if (!shown) return columns;
  const [[, definition]] = shown.rows;
  return columns.map((column) => {
    if (!mayBeCut(column)) return column;
    const [, rest = ''] = String(definition).split(`\n  ${quote(column.name)} `);
    const [, hex, text] = /^.*? DEFAULT (?:(0x\w+)|'((?:[^']|'')*)')/.exec(rest) ?? [];
    if (text === undefined) return { ...column, defaultSql: hex ?? column.defaultSql };
    const bytes = Buffer.from(unescaped(text.replaceAll("''", "'")));
    return { ...column, defaultSql: `0x${bytes.toString('hex')}` };
  });
}
