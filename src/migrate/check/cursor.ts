import type { TableName } from '../../dialect/schema';
import { keyword } from '../../dialect/statements';
import type { Token } from '../../dialect/tokens';

/** Reads some tokens of a statement from left to right. It never throws: what is absent reads as empty. */
export class Cursor {
  #at = 0;

  /** @param sql The text that the tokens' offsets are in. */
  constructor(
    private readonly sql: string,
    private readonly tokens: readonly Token[],
    private readonly foldsNames: boolean,
  ) {}

  /** What is left, as it is written. */
  get text(): string {
    const { rest } = this;
    return rest.length === 0 ? '' : this.sql.slice(rest[0].start, rest[rest.length - 1].end);
  }

  get rest(): readonly Token[] {
    return this.tokens.slice(this.#at);
  }

  /** Whether one of these phrases comes next. */
  sees(...phrases: string[]): boolean {
    return phrases.some((phrase) => this.#isAt(this.#at, phrase));
  }

  /** Moves past the first of these phrases that comes next, and gives it. */
  take(...phrases: string[]): string | undefined {
    const phrase = phrases.find((each) => this.sees(each));
    this.#at += phrase?.split(' ').length ?? 0;
    return phrase;
  }

  /** Whether one of these phrases is in what is left, outside parentheses. */
  has(...phrases: string[]): boolean {
    return this.#find(phrases) < this.tokens.length;
  }

  /** Moves to the first of these phrases outside parentheses, or to the end, and gives what it passed. */
  until(...phrases: string[]): Cursor {
    return this.#part(this.#at, (this.#at = this.#find(phrases)));
  }

  /** What is left, cut at each `separator` outside parentheses. */
  split(separator: string): Cursor[] {
    const parts = [this.until(separator)];
    while (this.take(separator)) parts.push(this.until(separator));
    return parts;
  }

  /** What is in the parentheses that come next. */
  inside(): Cursor {
    const part = this.take('(') ? this.until(')') : this.#part(0, 0);
    this.take(')');
    return part;
  }

  name(): string {
    const token = this.tokens[this.#at++];
    return token?.kind === 'word' && this.foldsNames ? token.value.toLowerCase() : (token?.value ?? '');
  }

  table(): TableName {
    const parts = [this.name()];
    while (this.take('.')) parts.push(this.name());
    return { schema: parts.at(-2), name: parts[parts.length - 1] };
  }

  copy(): Cursor {
    return this.#part(this.#at, this.tokens.length);
  }

  #part(from: number, to: number): Cursor {
    return new Cursor(this.sql, this.tokens.slice(from, to), this.foldsNames);
  }

  #find(phrases: readonly string[]): number {
    for (let index = this.#at, depth = 0; index < this.tokens.length; index++) {
      if (depth === 0 && phrases.some((phrase) => this.#isAt(index, phrase))) return index;
      const word = keyword(this.tokens[index]);
      if (word === '(' || word === '[') depth++;
      if (word === ')' || word === ']') depth--;
    }
    return this.tokens.length;
  }

  #isAt(index: number, phrase: string): boolean {
    return phrase.split(' ').every((word, offset) => keyword(this.tokens[index + offset]) === word);
  }
}
