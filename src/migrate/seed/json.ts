import { readTextFile } from '../../connection/text-file';
import { plainDecimal, withoutTrailingZeros } from '../../dialect/decimal';
import { quoted, UsageError } from '../../errors';

const TOKEN =
  /"[^"\\\n]*(?:\\.[^"\\\n]*)*"(?<colon>\s*:)?|(?<number>-?\d[\d.eE+-]*)|true|false|null|,\s*[\]}]|[^ \t\r\n]/g;

/** Reads a JSON seed. `JSON.parse` alone would round long numbers, drop a repeated key, and name no line. */
export function readJson(path: string, name: string): unknown {
  const { text = '', isLossy } = readTextFile(path) ?? {};
  const refuse = (offset: number, problem: string): never => {
    throw new UsageError(`${name}, line ${text.slice(0, offset).split(/\r\n?|\n/).length}: ${problem}`);
  };
  if (isLossy) refuse(text.indexOf('\uFFFD'), 'it is not UTF-8. Save the file as UTF-8.');
  if (text.trim() === '') throw new UsageError(`${name} is empty. For no rows, write [].`);

  const fieldDepth = text.trimStart().startsWith('[') ? 2 : 3;
  /** The keys of each list or object that is open. */
  const open: Set<string>[] = [];
  const exact = text.replace(TOKEN, (token, colon: string | undefined, number: string | undefined, offset: number) => {
    if (number) return open.length === fieldDepth && isRounded(number) ? `"${number}"` : token;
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

function isRounded(number: string): boolean {
  const digits = (spelt: string): string => withoutTrailingZeros(plainDecimal(spelt) ?? '');
  return number.length > 15 && digits(number) !== digits(String(Number(number)));
}
