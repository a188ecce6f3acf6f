import type { Dialect } from './dialect';

export interface Token {
  /** A `word` is a keyword or a bare name, and a `name` is a quoted one. A `symbol` is one character. */
  readonly kind: 'word' | 'name' | 'string' | 'number' | 'comment' | 'symbol';
  /** As it is written. */
  readonly text: string;
  /** A name or a string without its quotes, with doubled ones made single. Backslashes stay as they are written. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
  /** The text ended before the closing quote, or the end of the comment. */
  readonly isUnclosed: boolean;
}

/** Where a database's SQL departs from the standard's. Patterns are sticky. */
interface Lexis {
  readonly lineComment: RegExp;
  readonly nestsComments: boolean;
  /** The closing quote of a name, by its opening one. */
  readonly nameQuotes: Readonly<Record<string, string>>;
  /** What opens a string in which a backslash escapes the next character. */
  readonly escapingString?: RegExp;
  /** What both opens and closes a string that has no escapes at all. */
  readonly tag?: RegExp;
}

const LEXIS: Record<Dialect['id'], Lexis> = {
  postgres: {
    lineComment: /--[^\r\n]*/y,
    nestsComments: true,
    nameQuotes: { '"': '"' },
    escapingString: /[eE]'/y,
    tag: /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y,
  },
  mysql: {
    lineComment: /(?:#|--(?=\s|$))[^\r\n]*/y,
    nestsComments: false,
    nameQuotes: { '`': '`' },
    escapingString: /['"]/y,
  },
  sqlite: { lineComment: /--[^\r\n]*/y, nestsComments: false, nameQuotes: { '"': '"', '`': '`', '[': ']' } },
};

const SPACE = /[ \t-\r]*/y;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?(?![\w\x80-\uffff])/iy;
const WORD = /[\w\x80-\uffff][\w$\x80-\uffff]*/y;

/** Cuts SQL into tokens by one database's lexical rules. Only white space is left out, and nothing is refused. */
export function tokenize(sql: string, dialect: Pick<Dialect, 'id'>): Token[] {
  const tokens: Token[] = [];
  for (let token = tokenAt(sql, 0, dialect); token; token = tokenAt(sql, token.end, dialect)) tokens.push(token);
  return tokens;
}

/** The first token at or after `offset`. */
export function tokenAt(sql: string, offset: number, { id }: Pick<Dialect, 'id'>): Token | undefined {
  const lexis = LEXIS[id];
  const start = offset + (matchAt(SPACE, sql, offset)?.length ?? 0);
  if (start >= sql.length) return undefined;
  const at = (pattern?: RegExp): string | undefined => pattern && matchAt(pattern, sql, start);
  /** One with no end takes the rest. */
  const token = (kind: Token['kind'], end: number | undefined, value?: string): Token => {
    const text = sql.slice(start, end);
    return { kind, text, value: value ?? text, start, end: end ?? sql.length, isUnclosed: end === undefined };
  };
  const quoted = (kind: Token['kind'], opening: string, quote: string, hasEscapes = false): Token => {
    const closing = closingQuote(sql, start + opening.length, quote, hasEscapes);
    return token(
      kind,
      closing && closing + 1,
      sql.slice(start + opening.length, closing).replaceAll(quote + quote, quote),
    );
  };

  const line = at(lexis.lineComment);
  if (line) return token('comment', start + line.length);
  if (sql.startsWith('/*', start)) return token('comment', endOfComment(sql, start, lexis.nestsComments));
  const escaping = at(lexis.escapingString);
  if (escaping) return quoted('string', escaping, escaping.slice(-1), true);
  if (sql[start] === "'") return quoted('string', "'", "'");
  if (sql[start] in lexis.nameQuotes) return quoted('name', sql[start], lexis.nameQuotes[sql[start]]);
  const tag = at(lexis.tag);
  if (tag) {
    const closing = sql.indexOf(tag, start + tag.length);
    return closing < 0
      ? token('string', undefined, sql.slice(start + tag.length))
      : token('string', closing + tag.length, sql.slice(start + tag.length, closing));
  }
  const number = at(NUMBER);
  if (number) return token('number', start + number.length);
  const word = at(WORD);
  return word ? token('word', start + word.length) : token('symbol', start + 1);
}

function matchAt(pattern: RegExp, sql: string, offset: number): string | undefined {
  pattern.lastIndex = offset;
  return pattern.exec(sql)?.[0];
}

// Loops, because a pattern that says the same overflows the stack on a string of some megabytes.
function closingQuote(sql: string, from: number, quote: string, hasEscapes: boolean): number | undefined {
  for (let index = from; index < sql.length; index++) {
    if (hasEscapes && sql[index] === '\\') index++;
    else if (sql[index] === quote && sql[++index] !== quote) return index - 1;
  }
  return undefined;
}

function endOfComment(sql: string, start: number, nests: boolean): number | undefined {
  const marks = nests ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = start + 2;
  for (let depth = 1, mark; (mark = marks.exec(sql));) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}
