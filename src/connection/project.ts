import { existsSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { didYouMean, quoted, UsageError } from '../errors';
import { readTextFile } from './text-file';

export type Stamp = 'createdAt' | 'updatedAt';

/** What package.json says about a project. Paths are absolute. */
export interface Project {
  readonly root: string;
  readonly language: 'typescript' | 'esm' | 'commonjs';
  /** That of a `.js` file. */
  readonly moduleStyle: 'esm' | 'commonjs';
  readonly migrationsPath: string | undefined;
  readonly modelsPath: string | undefined;
  readonly seedsPath: string | undefined;
  readonly templatesPath: string | undefined;
  /** The column of each timestamp in generated tables, or `false` for none. */
  readonly timestamps: Readonly<Record<Stamp, string | false>>;
}

type Settings = Record<string, unknown>;
type Refuse = (problem: string) => never;

const KEYS = ['migrationsPath', 'modelsPath', 'seedsPath', 'templatesPath', 'timestamps'];

/** `APP_ROOT`, else the nearest folder with a package.json, else the working folder. */
export function findRoot(): string {
  const given = process.env.APP_ROOT;
  if (given) {
    if (isFolder(given)) return resolve(given);
    throw new UsageError(`APP_ROOT is ${resolve(given)}, which is not a folder. Correct it, or unset it.`);
  }
  for (let folder = process.cwd(); ; folder = dirname(folder)) {
    if (existsSync(join(folder, 'package.json'))) return folder;
    if (dirname(folder) === folder) return process.cwd();
  }
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function readProject(root = findRoot()): Project {
  const path = join(root, 'package.json');
  const refuse: Refuse = (problem) => {
    throw new UsageError(`${path}: ${problem}`);
  };
  const manifest = parse(readTextFile(path)?.text ?? '{}', refuse);
  if (JSON.stringify(manifest.klein ?? {}).includes('\uFFFD')) refuse('it is not UTF-8. Save it as UTF-8.');
  const settings = known('klein', manifest.klein ?? {}, KEYS, refuse);
  const folder = (key: string): string | undefined => {
    const value = settings[key];
    if (value === undefined) return undefined;
    if (typeof value !== 'string' || value.trim() === '') refuse(`"klein.${key}" must be the path of a folder.`);
    return resolve(root, value.trim().replaceAll('\\', '/'));
  };
  const moduleStyle = manifest.type === 'module' ? 'esm' : 'commonjs';
  return {
    root,
    language: existsSync(join(root, 'tsconfig.json')) ? 'typescript' : moduleStyle,
    moduleStyle,
    migrationsPath: folder('migrationsPath'),
    modelsPath: folder('modelsPath'),
    seedsPath: folder('seedsPath'),
    templatesPath: folder('templatesPath'),
    timestamps: timestampsOf(settings.timestamps ?? true, refuse),
  };
}

function parse(text: string, refuse: Refuse): Settings {
  let manifest: unknown;
  try {
    manifest = JSON.parse(text);
  } catch (error) {
    refuse(`it is not valid JSON (${(error as Error).message.replace(/\s+/g, ' ')}). Correct it.`);
  }
  return isSettings(manifest) ? manifest : refuse('it must hold a JSON object.');
}

function timestampsOf(given: unknown, refuse: Refuse): Project['timestamps'] {
  if (given === false) return { createdAt: false, updatedAt: false };
  const settings = known('klein.timestamps', given === true ? {} : given, ['createdAt', 'updatedAt'], refuse);
  const column = (stamp: Stamp): string | false => {
    const value = settings[stamp] ?? stamp;
    if (value === false || (typeof value === 'string' && value !== '')) return value;
    return refuse(`"klein.timestamps.${stamp}" must be the name of a column, or false.`);
  };
  const [createdAt, updatedAt] = [column('createdAt'), column('updatedAt')];
  if (createdAt && createdAt === updatedAt) refuse('"klein.timestamps" must name two different columns.');
  return { createdAt, updatedAt };
}

/** The settings under their camel-case names. */
function known(owner: string, given: unknown, keys: string[], refuse: Refuse): Settings {
  if (!isSettings(given)) refuse(`"${owner}" must be an object with any of: ${keys.join(', ')}.`);
  const entries = Object.entries(given).map(([spelt, value]) => {
    const key = spelt.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
    if (keys.includes(key)) return [key, value];
    return refuse(`"${owner}" has no setting ${quoted(spelt)}.${didYouMean(key, keys)} It takes: ${keys.join(', ')}.`);
  });
  return Object.fromEntries(entries);
}

export function isSettings(value: unknown): value is Settings {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
