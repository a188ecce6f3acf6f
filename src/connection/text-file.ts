import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { UsageError } from '../errors';

export interface TextFile {
  /** Without a byte-order mark. */
  readonly text: string;
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be';
  /** It is in a code page, which could only be guessed, so `text` has U+FFFD for each character that is not ASCII. */
  readonly isLossy: boolean;
}

/** Reads a file however its editor encoded it. There is no result if there is no such file. */
export function readTextFile(path: string): TextFile | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    // A folder named .env is a Python environment.
    if (code === 'ENOENT' || code === 'EISDIR' || code === 'ENOTDIR') return undefined;
    throw new UsageError(`Cannot read ${path} (${code}). Check its permissions.`, { cause });
  }
  const encoding = encodingOf(bytes);
  return { text: new TextDecoder(encoding).decode(bytes), encoding, isLossy: encoding === 'utf-8' && !isUtf8(bytes) };
}

/** These files start with an ASCII character, so a zero byte tells UTF-16 that has no mark. */
function encodingOf([first, second]: Buffer): TextFile['encoding'] {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? 'utf-16be' : 'utf-8';
}
