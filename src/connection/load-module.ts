import { fileURLToPath } from 'node:url';
import { readTextFile } from './text-file';

type Jiti = ReturnType<typeof import('jiti').createJiti>;

const COMMENT = /^\s*\/?\*.*|(^|\s)\/\/.*/;

/** Runs a TypeScript, ESM or CommonJS file and gives its exports. */
export function loadModule(path: string): unknown {
  const jiti = jitiFor(path);
  return decoded(jiti, path, false) ?? jiti(path);
}

/** As `loadModule`, and the file may use top-level `await`. */
export async function importModule(path: string): Promise<unknown> {
  const jiti = jitiFor(path);
  return decoded(jiti, path, true) ?? jiti.import(path);
}

/** The file that `import specifier` in the file `from` would load, if there is one. */
export function resolveModule(specifier: string, from: string): string | undefined {
  const url = jitiFor(from).esmResolve(specifier, { try: true });
  return url?.startsWith('file:') ? fileURLToPath(url) : undefined;
}

function jitiFor(path: string): Jiti {
  const { createJiti } = require('jiti') as typeof import('jiti');
  // The cache would leave compiled knexfiles, passwords included, in a shared temporary folder.
  return createJiti(path, { fsCache: false });
}

/** Runs a file that is in UTF-16, and refuses one whose code would be misread. Node can read any other itself. */
function decoded(jiti: Jiti, filename: string, async: boolean): unknown {
  const file = readTextFile(filename);
  const isMisread = (line: string): boolean => line.replace(COMMENT, '').includes('\uFFFD');
  const index = file?.isLossy ? file.text.split('\n').findIndex(isMisread) : -1;
  if (index >= 0) throw new Error(`line ${index + 1} is not UTF-8, and the file must be saved as that`);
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
