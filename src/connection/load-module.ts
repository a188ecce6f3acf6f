import { readTextFile } from './text-file';

type Jiti = ReturnType<typeof import('jiti').createJiti>;

/** Runs a TypeScript, ESM or CommonJS file and gives its exports. */
export function loadModule(path: string): unknown {
  const jiti = jitiFor(path);
  return fromUtf16(jiti, path, false) ?? jiti(path);
}

/** As `loadModule`, and the file may use top-level `await`. */
export async function importModule(path: string): Promise<unknown> {
  const jiti = jitiFor(path);
  return fromUtf16(jiti, path, true) ?? jiti.import(path);
}

function jitiFor(path: string): Jiti {
  const { createJiti } = require('jiti') as typeof import('jiti');
  // The cache would leave compiled knexfiles, passwords included, in a shared temporary folder.
  return createJiti(path, { fsCache: false });
}

function fromUtf16(jiti: Jiti, filename: string, async: boolean): unknown {
  const file = readTextFile(filename);
  if (!file || file.encoding === 'utf-8') return undefined;
  return jiti.evalModule(file.text, { filename, async, forceTranspile: true });
}

/** Why a file did not load, on one line. */
export function loadFailure(error: unknown): string {
  const message = String((error as Error | undefined)?.message ?? error);
  return message
    .replace(/\nRequire stack:.*/s, '')
    .replace(/\s+/g, ' ')
    .replace(/[. ]+$/, '');
}
