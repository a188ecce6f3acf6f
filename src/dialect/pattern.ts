/** One place in a pattern: any text, any one character, or one of these characters. */
export type Piece = '%' | '_' | readonly string[];

export type Pattern = readonly Piece[];

/**
 * Reads a LIKE pattern, in which a backslash escapes. Each database has its own idea of which letters differ only in
 * case, and it varies with locale and collation. So to ignore case, the pattern lists every spelling of each letter.
 */
export function parsePattern(like: string, ignoreCase: boolean): Pattern {
  const tokens = like.match(/\\?[^]/gu) ?? [];
  return tokens
    .filter((token, index) => token !== '%' || tokens[index - 1] !== '%')
    .map((token) => {
      if (token === '%' || token === '_') return token;
      const character = token.replace(/^\\(?=[^])/, '');
      return ignoreCase ? spellingsOf(character) : [character];
    });
}

const LAST_CASED = 0x1ffff;
let byCapital: Map<string, string[]> | undefined;

/** The letters with the same capital. ASCII letters match no others, so that ı stays apart from i. */
function spellingsOf(character: string): readonly string[] {
  if (character < '\x80') return [...new Set([character.toUpperCase(), character.toLowerCase()])];
  if (!byCapital) {
    byCapital = new Map();
    for (let point = 0x80; point <= LAST_CASED; point++) {
      const letter = String.fromCodePoint(point);
      const capital = capitalOf(letter);
      if (capital !== letter) byCapital.set(capital, [...(byCapital.get(capital) ?? [capital]), letter]);
    }
  }
  return byCapital.get(capitalOf(character)) ?? [character];
}

function capitalOf(letter: string): string {
  const capital = letter.toUpperCase();
  return capital.length === letter.length && capital >= '\x80' ? capital : letter;
}

export function escapeLike(text: string): string {
  return text.replace(/[\\%_]/g, '\\$&');
}

/** Gives nothing for a pattern that LIKE cannot spell. */
export function toLike(pattern: Pattern): string | undefined {
  if (pattern.some((piece) => piece.length > 1)) return undefined;
  return pattern.map((piece) => (typeof piece === 'string' ? piece : escapeLike(piece[0]))).join('');
}

/** The parts between the `%` signs, as regular expressions. The first or last is empty where that end is open. */
export function toRegexParts(pattern: Pattern): string[] {
  const parts = [''];
  for (const piece of pattern) {
    if (piece === '%') parts.push('');
    else if (piece === '_') parts[parts.length - 1] += '.';
    else if (piece.length > 1) parts[parts.length - 1] += `[${piece.join('')}]`;
    else parts[parts.length - 1] += piece[0].replace(/[\\^$.*+?()[\]{}|]/, '\\$&');
  }
  return parts;
}
