// Defaults and expressions, from the way each server's catalogue spells them to SQL that says the same.
import { isUtf8 } from 'node:buffer';
import { stringSql } from '../labels';

interface Flavour {
  isMariaDb: number | string;
}

interface Default extends Flavour {
  sqlType: string;
  defaultSql: string | null;
  extra: string;
}

const QUOTED = /`[^`]*`|(?:\b_(\w+))?'((?:[^'\\]|\\.)*)'( collate\b)?/gs;

/** A negative number is spelt `-(1)` or `-1`, as the table's history has it. */
const NEGATIVE = /`[^`]*`|'(?:[^'\\]|\\.)*'|-\(([\d.]+)\)/gs;

/** A string in one of these is converted to its column's character set, so it means the same without the name. */
const ORDINARY = ['utf8mb4', 'utf8mb3', 'utf8', 'latin1', 'ascii'];

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\0': '\\0', '\n': '\\n', '\r': '\\r' };
const ESCAPED: Record<string, string> = { 0: '\0', n: '\n', r: '\r' };

/** A string as MariaDB's catalogue spells it. */
export const literal = (text: string): string => stringSql(text).replace(/[\\\0\n\r]/g, (each) => ESCAPES[each]);

/** Undoes the backslashes of `literal`. */
export const unescaped = (text: string): string =>
  text.replace(/\\(.)/g, (_, letter: string) => ESCAPED[letter] ?? letter);

/** MariaDB gives every default as SQL, and MySQL gives a constant as its bare text. */
export function defaultSql({ sqlType, defaultSql: spelt, extra, isMariaDb }: Default): string | undefined {
  if (spelt === null) return undefined;
  const [text, type] = [String(spelt), String(sqlType)];
  if (Number(isMariaDb)) return text === 'NULL' ? undefined : text;
  const now = /^(datetime|timestamp)/.test(type) && /^current_timestamp(?:\((\d)\))?$/i.exec(text);
  if (now) return `current_timestamp(${now[1] ?? ''})`;
  const hex = /^\w*(binary|blob)/.test(type) && /^0x((?:[\dA-F]{2})*)$/i.exec(text);
  const bytes = hex && `x'${hex[1].toLowerCase()}'`;
  if (/default_generated/i.test(extra)) return `(${bytes || expressionOf(text, { isMariaDb })})`;
  if (/^(\w*int|decimal|float|double|year|bit)\b/.test(type)) return text;
  return bytes || literal(text);
}

/**
 * MySQL escapes an expression as if it were a string, and puts most in parentheses. It shows each byte as a character,
 * and each string with the character set of the session that last altered the table.
 */
export function expressionOf(spelt: string, { isMariaDb }: Flavour): string {
  if (Number(isMariaDb)) return spelt;
  const sql = spelt.replace(/\\([\\'])/g, '$1').replace(QUOTED, (whole, charset?: string, text?: string, rest = '') => {
    if (text === undefined) return fromBytes(whole);
    const isNamed = charset !== undefined && (rest !== '' || !ORDINARY.includes(charset));
    const body = fromBytes(text).replace(/\\./gs, (escape) => (escape === "\\'" ? "''" : escape));
    return `${isNamed ? `_${charset}` : ''}'${body}'${rest}`;
  });
  return withoutParentheses(sql.replace(NEGATIVE, (whole, digits?: string) => (digits ? `-${digits}` : whole)));
}

function fromBytes(text: string): string {
  const bytes = Buffer.from(text, 'latin1');
  return bytes.toString('latin1') === text && isUtf8(bytes) ? bytes.toString() : text;
}

function withoutParentheses(sql: string): string {
  let depth = 0;
  for (const { 0: mark, index } of sql.matchAll(/'(?:[^'\\]|\\.)*'|`[^`]*`|[^]/gs)) {
    depth += Number(mark === '(') - Number(mark === ')');
    if (depth === 0) return index > 0 && index === sql.length - 1 ? sql.slice(1, -1) : sql;
  }
  return sql;
}
