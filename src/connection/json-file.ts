import { plainDecimal, withoutTrailingZeros } from '../dialect/decimal';
import { quoted, UsageError } from '../errors';

const TOKEN =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"(?<colon>\s*:)?|(?<number>-?\d[\d.eE+-]*)|true|false|null|,\s*[\]}]|[^ \t\r\n]/g;

interface Reading {
  /** The text has U+FFFD where the file was not UTF-8. */
  readonly isLossy?: boolean;
  /** Whether a number, inside that many lists and objects, is given as the text that spells it. */
  readonly isText: (number: string, depth: number, refuse: (problem: string) => never) => boolean;
}

/** Reads JSON that a person wrote. `JSON.parse` alone would round long numbers, drop a repeated key, and name no line. */
export function parseJson(text: string, name: string, { isLossy, isText }: Reading): unknown {
  const refuse = (offset: number, problem: string): never => {
    throw new UsageError(`${name}, line ${text.slice(0, offset).split(/\r\n?|\n/).length}: ${problem}`);
  };
  if (isLossy) refuse(text.indexOf('\uFFFD'), 'it is not UTF-8. Save the file as UTF-8.');

  /** The keys of each list or object that is open. */
  const open: Set<string>[] = [];
  const exact = text.replace(TOKEN, (token, colon: string | undefined, number: string | undefined, offset: number) => {
    if (number) {
      if (/^0\d/.test(number)) refuse(offset, 'a JSON number cannot start with 0. Put it in "double quotes".');
      return isText(number, open.length, (problem) => refuse(offset, problem)) ? `"${number}"` : token;
    }
    if (colon) {
      const key = token.slice(1, -colon.length - 1);
      if (open.at(-1)?.has(key)) refuse(offset, `${quoted(key)} is there twice. Keep one.`);
      open.at(-1)?.add(key);
    } else if (token === '[' || token === '{') open.push(new Set());
    else if (token === ']' || token === '}') open.pop();
    else if (/^,./s.test(token)) refuse(offset, 'JSON allows no comma after the last item. Remove it.');
    else if (token.length === 1 && token !== ',') {
      refuse(offset, `${quoted(token)} is not JSON, which has no comments, and all names and text in "double quotes".`);
    }
    return token;
  });
  try {
    const parsed: unknown = JSON.parse(text);
    return exact === text ? parsed : JSON.parse(exact);
  } catch (error) {
    // Its other messages quote the file, which may hold passwords.
    const [, reason, position] = /^(.*?)(?: in JSON)? at position (\d+)/.exec((error as Error).message) ?? [];
    if (reason) refuse(Number(position), `it is not valid JSON (${reason}). Correct it.`);
    throw new UsageError(`${name} is not valid JSON: a value or a closing bracket is missing. Correct it.`);
  }
}

/** Whether JavaScript would read the number as another. */
export function isRounded(number: string): boolean {
  const digits = (spelt: string): string => withoutTrailingZeros(plainDecimal(spelt) ?? '');
  return number.length > 15 && digits(number) !== digits(String(Number(number)));
}
