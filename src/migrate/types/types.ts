import { join, relative, resolve } from 'node:path';
import { findConfig } from '../../connection/config';
import { isFolder } from '../../connection/project';
import type { Session } from '../../connection/session';
import { readTextFile } from '../../connection/text-file';
import { ConnectionError, KleinError, quoted, UsageError } from '../../errors';
import { writeFiles } from '../generate/write-files';
import { applicationTables } from '../inspect';
import { assertOptions, type Options } from '../options';
import { modelFiles } from '../schema/models';
import { readSettings } from '../settings';
import { withTarget } from '../target';
import { declarationOf, FIRST_LINE } from './declaration';
import { readTables } from './read';

export interface TypesOptions extends Options {
  /** Default: `klein-schema.d.ts`, in the project's `src` or `server` folder, or else in its root. */
  readonly out?: string;
  /** Writes nothing, and fails unless the file is up to date. */
  readonly check?: boolean;
  /** Replaces a file that this command did not write. */
  readonly force?: boolean;
}

export interface Types {
  readonly database: string;
  /** An absolute path. */
  readonly file: string;
  readonly tables: string[];
  /** Whether the file was written. */
  readonly changed: boolean;
  readonly warnings: string[];
}

/** Writes the declaration file that gives models the types of their tables. */
export async function types(options: TypesOptions = {}): Promise<Types> {
  assertOptions('types', options, ['out', 'check', 'force']);
  const settings = readSettings(options.env);
  const file = options.out === undefined ? defaultPath(settings.root) : checkedPath(options.out);

  return withTarget(findConfig(options), async ({ database, isAbsent }) => {
    const session = database.session();
    const names = isAbsent ? [] : (await applicationTables(session, settings)).sort();
    if (names.length === 0) throw new UsageError(`${database.label} has no tables yet. Run "klein db migrate".`);
    const tables: string[] = [];
    const warnings: string[] = [];
    for (const name of names) {
      const obstacle = await obstacleTo(session, name);
      if (obstacle) warnings.push(`The table ${quoted(name)} is left out, as ${obstacle}.`);
      else tables.push(name);
    }

    const text = declarationOf(await readTables(session, tables));
    const before = readTextFile(file)?.text;
    const changed = before === undefined || linesOf(before) !== linesOf(text);
    if (changed && options.check) {
      const problem = before === undefined ? 'does not exist' : `does not match ${database.label}`;
      const advice = `Run "klein db types"${options.out ? ' with the same --out' : ''}, and commit the file.`;
      throw new UsageError(`${relative(process.cwd(), file)} ${problem}. ${advice}`, { code: 'STALE_TYPES' });
    }
    if (changed) writeFiles([{ path: file, text }], options.force || before === '' || before?.includes(FIRST_LINE));
    if (before === undefined) warnings.push(...ownTypeNotes(settings.modelsPath));
    return { database: database.label, file, tables, changed, warnings };
  });
}

/** Why no model can use a table, if none can. */
async function obstacleTo(session: Session, name: string): Promise<string | undefined> {
  if (name.indexOf('.') > 0 || session.database.names.toDatabase(name) !== name) {
    return 'a model of that name would look for another';
  }
  try {
    await session.table(name);
  } catch (error) {
    if (!(error instanceof KleinError) || error instanceof ConnectionError) throw error;
    return 'it cannot be read. Check that this user may select from it, and that a view has all that it refers to';
  }
}

/** Models that were generated before the file existed have an interface, which hides it. */
function ownTypeNotes(modelsPath: string): string[] {
  const typed = modelFiles(modelsPath).filter((path) => /\bKlein\.model<(?!any>)/.test(readTextFile(path)?.text ?? ''));
  if (typed.length === 0) return [];
  return [
    'A model with a type of its own does not use these types. Change Klein.model<Type>(…) to Klein.model(…) in ' +
      `${typed.map((path) => relative(process.cwd(), path)).join(', ')}.`,
  ];
}

/** Git or an editor may have changed the space at the ends of lines. */
function linesOf(text: string): string {
  return text.replace(/\s*[\r\n]\s*/g, '\n').trim();
}

/** Where a tsconfig.json is likeliest to find it. */
export function defaultPath(root: string): string {
  const folder = ['src', 'server'].map((name) => join(root, name)).find(isFolder);
  return join(folder ?? root, 'klein-schema.d.ts');
}

function checkedPath(out: string): string {
  const path = resolve(out);
  if (/\.[cm]?ts$/.test(path) && !isFolder(path)) return path;
  throw new UsageError(`--out must name a TypeScript file, such as src/klein-schema.d.ts, not ${quoted(out)}.`);
}
