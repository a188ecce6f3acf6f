import type { Dialect } from './dialect';
import { tokenAt, tokenize, type Token } from './tokens';

export interface Statement {
  /** Without its delimiter, and the comments before and after it. */
  readonly text: string;
  readonly start: number;
  /** Without comments. */
  readonly tokens: readonly Token[];
  /** The quote, comment, parenthesis or BEGIN that the text ended in. */
  readonly unclosed?: Token;
}

interface Grammar {
  /** Matches the first words of a statement that may have a body of statements. */
  readonly routine: RegExp;
  /** Whether a BEGIN opens such a body, given the word after it and the bodies that are open. */
  opensBody(next: string, depth: number): boolean;
  /** Whether a script may choose its delimiter. */
  readonly hasDelimiterCommand?: boolean;
  /** Matches the start of a comment whose text the server runs. */
  readonly liveComment?: RegExp;
}

const GRAMMARS: Record<Dialect['id'], Grammar> = {
  postgres: { routine: /^create (or replace )?(function|procedure)\b/, opensBody: (next) => next === 'atomic' },
  mysql: {
    routine:
      /^(create|alter) (or replace )?(definer .*?)?(aggregate )?(trigger|function|procedure|event)\b|^begin not atomic/,
    opensBody: (next) => /^\w/.test(next),
    hasDelimiterCommand: true,
    // No server has version 999999, which mariadb-dump uses for a line to its own client.
    liveComment: /^\/\*M?!(?!999999)\d*/,
  },
  sqlite: { routine: /^create (temp(orary)? )?trigger\b/, opensBody: (_, depth) => depth === 0 },
};

/** Cuts a script into its statements, as the database's own client would. */
export function splitStatements(sql: string, dialect: Pick<Dialect, 'id'>): Statement[] {
  return [...statementsIn(sql, dialect)];
}

/** The same one at a time, as the tokens of a whole dump may not fit in memory. */
export function* statementsIn(sql: string, dialect: Pick<Dialect, 'id'>): Generator<Statement> {
  let delimiter = ';';
  for (let offset = 0; offset < sql.length;) {
    const { tokens, next, unclosed } = readUpTo(delimiter, sql, offset, dialect);
    offset = next;
    if (tokens.length === 0) continue;
    const { start } = tokens[0];
    if (isDelimiterCommand(tokens[0], dialect)) delimiter = sql.slice(tokens[0].end, next).trim().split(/\s/)[0] || ';';
    else {
      const text = sql.slice(start, tokens[tokens.length - 1].end);
      yield { text, start, tokens: tokens.flatMap((token) => meant(token, dialect)), unclosed };
    }
  }
}

/** A token in lower case if it is a word or a symbol. A quoted one can be taken for neither. */
export function keyword(token: Token | undefined): string {
  return token?.kind === 'word' || token?.kind === 'symbol' ? token.text.toLowerCase() : '';
}

function readUpTo(
  delimiter: string,
  sql: string,
  offset: number,
  dialect: Pick<Dialect, 'id'>,
): { tokens: Token[]; next: number; unclosed?: Token } {
  const { liveComment, routine, opensBody } = GRAMMARS[dialect.id];
  const tokens: Token[] = [];
  const parentheses: Token[] = [];
  const bodies: Token[] = [];
  for (let token = tokenAt(sql, offset, dialect); token; token = tokenAt(sql, token.end, dialect)) {
    if (token.isUnclosed) return { tokens: [...tokens, token], next: sql.length, unclosed: token };
    if (token.kind === 'comment' && !liveComment?.test(token.text)) continue;
    if (tokens.length === 0 && isDelimiterCommand(token, dialect))
      return { tokens: [token], next: sql.indexOf('\n', token.end) + 1 || sql.length };

    // A chosen delimiter may be joined to a word, as in END$$.
    const isBare = ['word', 'number', 'symbol'].includes(token.kind);
    const at = isBare ? sql.slice(token.start, token.end + delimiter.length - 1).indexOf(delimiter) : -1;
    if (at >= 0 && (delimiter !== ';' || parentheses.length + bodies.length === 0)) {
      const text = token.text.slice(0, at);
      if (text) tokens.push({ ...token, text, value: text, end: token.start + at });
      return { tokens, next: token.start + at + delimiter.length };
    }

    const [before, word] = [keyword(tokens.at(-1)), keyword(token)];
    tokens.push(token);
    if (word === '(') parentheses.push(token);
    if (word === ')') parentheses.pop();
    if ((word !== 'begin' && word !== 'end') || before === '.' || parentheses.length > 0) continue;
    const after = keyword(tokenAfter(token, sql, dialect));
    if (word === 'begin') {
      const head =
        tokens.length === 1 ? sql.slice(token.start, token.start + 40).split(/\s+/) : tokens.slice(0, 12).map(keyword);
      if (routine.test(head.join(' ').toLowerCase()) && opensBody(after, bodies.length)) bodies.push(token);
    } else if (/^(;|begin|atomic)$/.test(before) && !/^(if|case|loop|while|repeat|for)$/.test(after)) bodies.pop();
  }
  return { tokens, next: sql.length, unclosed: delimiter === ';' ? (parentheses[0] ?? bodies[0]) : undefined };
}

function tokenAfter({ end }: Token, sql: string, dialect: Pick<Dialect, 'id'>): Token | undefined {
  let token = tokenAt(sql, end, dialect);
  while (token?.kind === 'comment') token = tokenAt(sql, token.end, dialect);
  return token;
}

function isDelimiterCommand(token: Token, { id }: Pick<Dialect, 'id'>): boolean {
  return GRAMMARS[id].hasDelimiterCommand === true && keyword(token) === 'delimiter';
}

/** A comment that the server runs stands for the tokens in it. */
function meant(token: Token, dialect: Pick<Dialect, 'id'>): Token[] {
  if (token.kind !== 'comment') return [token];
  const skipped = GRAMMARS[dialect.id].liveComment?.exec(token.text)?.[0].length ?? token.text.length;
  const shift = token.start + skipped;
  return tokenize(token.text.slice(skipped, -2), dialect)
    .filter(({ kind }) => kind !== 'comment')
    .map((inner) => ({ ...inner, start: inner.start + shift, end: inner.end + shift }));
}
