import { readTextFile } from '../../connection/text-file';
import { didYouMean, UsageError } from '../../errors';
import type { Direction, Steps } from '../files';
import { lineAt, runScript, type Script } from './script';

const MARKER = /^[ \t]*--[ \t]*klein[ \t]*:[ \t]*(\S*)(.*)$/gim;
/** Not every database takes `--` for a comment unless a space follows. */
const TIGHT_MARKER = /^[ \t]*--(?=klein[ \t]*:)/gim;
const MARKERS = ['up', 'down', 'no-transaction', 'allow'];

/** Any other SQL file in the folder is one that a migration reads. */
export function isSqlMigration(path: string): boolean {
  return (readTextFile(path)?.text ?? '').search(MARKER) >= 0;
}

/** Reads a plain SQL migration as if it were a module. */
export function loadSql(path: string): Steps {
  const { text: written = '', isLossy = false } = readTextFile(path) ?? {};
  // So that a string of several lines is the same on every checkout.
  const text = written.replace(written.includes('\n') ? /\r\n/g : /\r/g, '\n').replace(TIGHT_MARKER, '$& ');
  const refuse = (offset: number, problem: string): UsageError =>
    new UsageError(`${path}, line ${lineAt(text, offset)}: ${problem}`);
  if (isLossy) throw refuse(text.indexOf('\uFFFD'), 'this is not UTF-8. Save the file as UTF-8.');
  if (text.includes('\0'))
    throw refuse(text.indexOf('\0'), 'this has a NUL character, which would cut SQL short. Remove it.');

  const starts = new Map<Direction, number>();
  const config: { transaction?: boolean; allow?: string[] } = {};
  for (const { 1: word, 2: rest, index } of text.matchAll(MARKER)) {
    const marker = word.toLowerCase();
    if (!MARKERS.includes(marker)) {
      const hint = didYouMean(marker, MARKERS);
      throw refuse(index, `there is no marker "klein:${word}".${hint} The markers: ${MARKERS.join(', ')}.`);
    }
    if (marker === 'allow') config.allow = [...(config.allow ?? []), ...(rest.match(/[^\s,]+/g) ?? [])];
    else if (rest.trim()) throw refuse(index, `"-- klein:${marker}" must stand alone. Move the rest to its own line.`);
    else if (marker === 'no-transaction') config.transaction = false;
    else if (starts.has(marker as Direction)) throw refuse(index, `this is a second "-- klein:${marker}". Remove one.`);
    else starts.set(marker as Direction, index);
  }
  if (!starts.has('up')) throw new UsageError(`${path} has no line "-- klein:up". Put one before its statements.`);

  const steps: Steps = { config };
  const offsets = [...starts.values(), text.length];
  [...starts.keys()].forEach((direction, index) => {
    const script: Script = { path, text, start: offsets[index], end: offsets[index + 1], preamble: offsets[0] };
    steps[direction] = (knex) => runScript(knex, script);
  });
  return steps;
}
