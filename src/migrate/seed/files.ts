import { readdirSync } from 'node:fs';
import { basename, extname, join, relative } from 'node:path';
import { importModule } from '../../connection/load-module';
import { isFolder } from '../../connection/project';
import { readTextFile } from '../../connection/text-file';
import { didYouMean, quoted, UsageError } from '../../errors';
import type { SeedSettings } from '../settings';
import { readJson } from './json';

export interface SeedFile {
  /** Its path from the project's root. */
  readonly name: string;
  /** There is none in a knexfile's own `seedSource`. */
  readonly path?: string;
  load(): unknown;
}

/** Where a seed is there twice, as source and compiled, the earlier of these is used. */
const CODE = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];
const OTHER_DATA = /\.(csv|tsv|sql|ya?ml|jsonl|ndjson|json5|jsonc)$/i;
const NO_SEED = /^[._]|\.d\.[cm]?ts$|^(package|tsconfig)\.json$|^node_modules$/;

/** The project's seeds, or those that are `wanted`, in the order of their names. */
export async function listSeeds(
  root: string,
  settings: SeedSettings,
  wanted: readonly string[],
  warnings: string[],
): Promise<SeedFile[]> {
  const { seedSource, specific } = settings.knex;
  const all: SeedFile[] = seedSource
    ? (await seedSource.getSeeds(settings.knex)).map((entry, index) => ({
        name: typeof entry === 'string' ? entry : `seed ${index + 1}`,
        load: () => seedSource.getSeed(entry),
      }))
    : seedFiles(root, settings, wanted, warnings);
  const names = wanted.length > 0 ? wanted : specific ? [specific] : undefined;
  if (!names) return all;
  const chosen = names.flatMap((name) => {
    const found = all.filter((file) => isCalled(file.name, name));
    if (found.length > 0) return found;
    const hint = didYouMean(
      stemOf(name),
      all.map((file) => stemOf(file.name)),
    );
    throw new UsageError(`There is no seed ${quoted(name)} in ${settings.directories.join(', ')}.${hint}`);
  });
  return all.filter((file) => chosen.includes(file));
}

export function stemOf(path: string): string {
  return basename(path, extname(path));
}

function isCalled(path: string, name: string): boolean {
  return [path, basename(path), stemOf(path)].includes(name);
}

function fileAt(path: string, name: string): SeedFile {
  return { name, path, load: () => (isJson(path) ? readJson(path, name) : importModule(path)) };
}

function isJson(path: string): boolean {
  return extname(path).toLowerCase() === '.json';
}

function seedFiles(
  root: string,
  { directories, namesDirectories, knex }: SeedSettings,
  wanted: readonly string[],
  warnings: string[],
): SeedFile[] {
  const absent = namesDirectories && directories.find((directory) => !isFolder(directory));
  if (absent) throw new UsageError(`The folder of seeds, ${absent}, does not exist. Make it, or correct its path.`);
  const paths = directories.filter(isFolder).flatMap((directory) => pathsIn(directory, knex.recursive));
  if (!knex.sortDirsSeparately) paths.sort();

  const extensions = knex.loadExtensions ?? [...CODE, '.json'];
  const code = paths.filter((path) => CODE.includes(extname(path)) && extensions.includes(extname(path)));
  const isCompiled = (path: string): boolean =>
    CODE.slice(0, CODE.indexOf(extname(path))).some((other) => code.includes(path.replace(/\.\w+$/, other)));
  // Seeds for knex, which runs no JSON, keep the data that they read themselves beside them.
  const sources = code.map((path) => readTextFile(path)?.text ?? '').join('\n');
  const isMentioned = (path: string): boolean =>
    ["'", '"', '`'].some((quote) => [quote, '/'].some((before) => sources.includes(before + basename(path) + quote)));
  const nameOf = (path: string): string => relative(root, path).replaceAll('\\', '/');
  for (const path of paths.filter((each) => OTHER_DATA.test(each) && !isMentioned(each)))
    warnings.push(`${nameOf(path)} is not read: a seed is JSON, JavaScript or TypeScript.`);

  const json = paths.filter((path) => isJson(path) && extensions.includes('.json'));
  const isAskedFor = (path: string): boolean => wanted.some((name) => isJson(name) && isCalled(nameOf(path), name));
  const lent = json.filter((path) => isMentioned(path) && !isAskedFor(path));
  if (lent.length > 0 && wanted.length === 0) {
    warnings.push(
      `Left out, because another seed names them: ${lent.map(nameOf).join(', ')}. ` +
        'If that seed does not store their rows, add them to what it gives. If it does, start their names with _.',
    );
  }
  return paths
    .filter((path) => (json.includes(path) ? !lent.includes(path) : code.includes(path) && !isCompiled(path)))
    .map((path) => fileAt(path, nameOf(path)));
}

function pathsIn(directory: string, recursive: boolean | undefined): string[] {
  return readdirSync(directory)
    .filter((name) => !NO_SEED.test(name))
    .sort()
    .map((name) => join(directory, name))
    .flatMap((path) => (isFolder(path) ? (recursive ? pathsIn(path, true) : []) : [path]));
}
