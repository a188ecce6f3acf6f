import type { Dialect } from './dialect';
import { tokenize } from './tokens';

type Lexer = Pick<Dialect, 'id'>;

export function stringLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

/** Whether the SQL may name one of these. */
export function mentions(sql: string | undefined, names: readonly string[], dialect: Lexer): boolean {
  const wanted = names.map((name) => name.toLowerCase());
  return tokenize(sql ?? '', dialect).some(
    ({ kind, value }) => (kind === 'word' || kind === 'name') && wanted.includes(value.toLowerCase()),
  );
}

/** Whether two pieces of SQL differ only in spacing, comments and the case of bare words. */
export function isSameSql(a: string | undefined, b: string | undefined, dialect: Lexer): boolean {
  const canonical = (sql: string): string =>
    tokenize(sql, dialect)
      .filter(({ kind }) => kind !== 'comment')
      .map(({ kind, text, value }) => {
        if (kind === 'word') return text.toLowerCase();
        return kind === 'name' && /^[a-z_]\w*$/.test(value) ? value : text;
      })
      .join(' ');
  return a === undefined || b === undefined ? a === b : canonical(a) === canonical(b);
}

/** The text of a default that is one string, number or truth value, whatever it is cast to. */
export function constantOf(sql: string | undefined): { text: string; isQuoted: boolean } | undefined {
  const [, string, bare] =
    /^(?:'((?:[^'\\]|'')*)'(?:::(?:[\w ]|"[^"]*")+(?:\([\d, ]+\))?)?|(-?\d+(?:\.\d+)?|true|false))$/i.exec(sql ?? '') ??
    [];
  if (string !== undefined) return { text: string.replaceAll("''", "'"), isQuoted: true };
  return bare === undefined ? undefined : { text: bare.toLowerCase(), isQuoted: false };
}

/** The first of `name`, `name1`, `name2`… that is not taken, cut to the length that every database allows. */
export function freeName(name: string, taken: readonly (string | undefined)[]): string {
  const letters = [...name];
  while (Buffer.byteLength(letters.join('')) > 60 && Buffer.byteLength(name) > 63) letters.pop();
  for (let number = 0; ; number++) {
    const candidate = number === 0 ? letters.join('') : `${letters.slice(0, 60).join('')}${number}`;
    if (!taken.includes(candidate)) return candidate;
  }
}
