import { keyword } from '../../dialect/statements';
import type { Token } from '../../dialect/tokens';
import type { Cursor } from './cursor';

export interface ColumnDefinition {
  readonly name: string;
  readonly type: string;
  readonly isNotNull: boolean;
  /** An insert that leaves it out gives it a value. */
  readonly isFilled: boolean;
  readonly isUnique: boolean;
  /** The foreign key or check in it that existing rows are tested against, as it is written. */
  readonly tested?: string;
}

/** What starts a constraint of the table, where a column could stand too. */
export const CONSTRAINTS = ['constraint', 'primary key', 'unique', 'foreign key', 'check'];

const FILLS = ['default', 'generated', 'as', 'auto_increment', 'autoincrement'];
const RULES = ['not null', 'null', 'primary', 'unique', 'references', 'check', 'constraint'];
const OTHERS = [
  'collate',
  'character set',
  'charset',
  'comment',
  'first',
  'after',
  'on update',
  'invisible',
  'storage',
];

/** Reads `name type constraints…`. */
export function readColumn(cursor: Cursor): ColumnDefinition {
  const name = cursor.name();
  const type = typeOf(cursor.until(...FILLS, ...RULES, ...OTHERS).rest);
  const hasDefault = cursor.has(...FILLS) && !cursor.has('default null');
  const tested = cursor.copy();
  // A new column with no default is all null, so its foreign key has nothing to test.
  tested.until('check', ...(hasDefault ? ['references'] : []));
  return {
    name,
    type,
    isNotNull: cursor.has('not null', 'primary key'),
    isFilled: hasDefault || /^(small|big)?serial\d?$/.test(type),
    isUnique: cursor.has('unique', 'primary key'),
    tested: tested.until('not null', 'unique', ...FILLS).text || undefined,
  };
}

/** In lower case but for its labels, with spaces only before words. */
export function typeOf(tokens: readonly Token[]): string {
  return tokens
    .map((token, index) => {
      const text = token.kind === 'string' ? token.text : token.value.toLowerCase();
      return token.kind === 'word' && index > 0 && keyword(tokens[index - 1]) !== '.' ? ` ${text}` : text;
    })
    .join('');
}

/** The column of `check (column is not null)`, from what follows the word. */
export function notNullColumn(cursor: Cursor): string | undefined {
  let condition = cursor.inside();
  while (condition.sees('(')) {
    const inner = condition.inside();
    if (condition.text) return undefined;
    condition = inner;
  }
  const name = condition.name();
  return condition.take('is not null') && !condition.text ? name : undefined;
}
