import { isRounded, parseJson } from '../../connection/json-file';
import { readTextFile } from '../../connection/text-file';
import { UsageError } from '../../errors';

/** Reads a JSON seed. A field's number that JavaScript would round is given as text. */
export function readJson(path: string, name: string): unknown {
  const { text = '', isLossy } = readTextFile(path) ?? {};
  if (text.trim() === '') throw new UsageError(`${name} is empty. For no rows, write [].`);
  const fieldDepth = text.trimStart().startsWith('[') ? 2 : 3;
  return parseJson(text, name, { isLossy, isText: (number, depth) => depth === fieldDepth && isRounded(number) });
}
