import type { Dialect } from './dialect';
import { tokenize } from './tokens';

/** Writes values in place of the marks that are in no string, name or comment. One that has no value stays. */
export function withLiterals(
  sql: string,
  dialect: Pick<Dialect, 'id'>,
  marks: RegExp,
  literalFor: (mark: string) => string | undefined,
): string {
  const starts = new Set(tokenize(sql, dialect).map(({ start }) => start));
  return sql.replace(marks, (mark, offset: number) => {
    const literal = (starts.has(offset) ? literalFor(mark) : undefined) ?? mark;
    // Two minus signs would start a comment.
    return sql[offset - 1] === '-' && literal.startsWith('-') ? ` ${literal}` : literal;
  });
}
