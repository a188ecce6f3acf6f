import { statSync } from 'node:fs';
import { isRounded, parseJson } from '../../connection/json-file';
import { readTextFile } from '../../connection/text-file';
import { UsageError } from '../../errors';

const MOST_BYTES = 16 * 1024 * 1024;

/** Reads JSON in which no number is rounded. One that is inside just `textDepth` objects is given as it is spelt. */
export function parseExactly(text: string, name: string, { isLossy = false, textDepth = -1 } = {}): unknown {
  if (text.trim() === '') throw new UsageError(`${name} is empty. It must hold a JSON object.`);
  return parseJson(text, name, {
    isLossy,
    isText(number, depth, refuse) {
      if (depth !== textDepth && isRounded(number))
        refuse('a number has more digits than JavaScript keeps. Put it in "double quotes".');
      return depth === textDepth;
    },
  });
}

/** There is no result if there is no such file. */
export function readJsonFile(path: string, textDepth?: number): unknown {
  if (sizeOf(path) > MOST_BYTES)
    throw new UsageError(`${path} is larger than ${MOST_BYTES / 1024 / 1024} MiB. Is it the right file?`);
  const file = readTextFile(path);
  return file && parseExactly(file.text, path, { isLossy: file.isLossy, textDepth });
}

function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    // Reading it says why.
    return 0;
  }
}
