import { keyword, type Statement } from '../../dialect/statements';

export type Purpose = 'read' | 'write' | 'transaction';

const STEERS = /^(begin(?! not atomic)|start transaction|commit|end|rollback|savepoint|release|set transaction)\b/;
const WRITES = new Set(['insert', 'update', 'delete', 'merge', 'into']);
const LOCKS = /^(for (update|share|no key update|key share)|lock in share)\b/;
const PRAGMAS_THAT_LOOK = /^(table_\w+|index_\w+|foreign_key_\w+|\w+_check|\w+_list)$/;

/** What a text is for, as far as its words tell. What is in doubt is a write. */
export function purposeOf(statements: readonly Statement[]): Purpose {
  if (statements.length !== 1 || statements[0].unclosed) return 'write';
  const words = statements[0].tokens.map(keyword);
  const verb = words.find((word) => word !== '(') ?? '';
  if (STEERS.test(words.slice(0, 3).join(' '))) return 'transaction';
  if (verb === 'pragma') {
    const isSet = words.includes('=') || (words.includes('(') && !words.some((word) => PRAGMAS_THAT_LOOK.test(word)));
    return isSet ? 'write' : 'read';
  }
  if (['show', 'describe', 'desc'].includes(verb)) return 'read';
  if (!['select', 'with', 'values', 'table'].includes(verb)) return 'write';
  const writes = (word: string, index: number): boolean =>
    WRITES.has(word) && words[index + 1] !== '(' && !['for', 'key'].includes(words[index - 1]);
  return words.some(writes) ? 'write' : 'read';
}

/** A read without the clause at its end that would lock its rows. */
export function withoutLock(sql: string, { tokens }: Statement): string {
  const words = tokens.map(keyword);
  const at = words.findLastIndex((_, index) => LOCKS.test(words.slice(index, index + 4).join(' ')));
  return at < 0 || words.includes(')', at) ? sql : sql.slice(0, tokens[at].start);
}

/** The names that stand before a parenthesis. */
export function functionsIn({ tokens }: Statement): string[] {
  return tokens
    .filter(({ kind }, index) => (kind === 'word' || kind === 'name') && keyword(tokens[index + 1]) === '(')
    .map((token) => keyword(token) || token.value);
}

/** The tables that a write changes or makes, in lower case and without their schemas. */
export function tablesWritten({ tokens }: Statement): string[] {
  const words = tokens.map(keyword);
  return words.flatMap((word, index) => {
    const leads =
      ['table', 'view', 'into', 'truncate'].includes(word) ||
      (word === 'update' && !['on', 'do', 'key', 'for'].includes(words[index - 1])) ||
      (word === 'from' && words[index - 1] === 'delete') ||
      (word === 'to' && (words[index - 1] === 'rename' || words[0] === 'rename'));
    if (!leads) return [];
    let at = index + 1;
    while (['if', 'not', 'exists', 'only', 'table'].includes(words[at])) at++;
    while (words[at + 1] === '.') at += 2;
    return tokens[at] ? [tokens[at].value.toLowerCase()] : [];
  });
}
