import { readdirSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import type { Knex } from 'knex';
import { importModule, loadFailure } from '../connection/load-module';
import { isFolder } from '../connection/project';
import { readTextFile } from '../connection/text-file';
import { UsageError } from '../errors';
import type { Settings } from './settings';
import { isSqlMigration, loadSql } from './sql/file';

export type Direction = 'up' | 'down';

/** Migrations for knex before 0.18 take `Promise` as an argument. */
export type Steps = Partial<Record<Direction, (knex: Knex, promise: PromiseConstructor) => unknown>> & {
  config?: {
    transaction?: boolean;
    /** The rules of `db check` that it may break. */
    allow?: readonly string[];
  };
};

export interface Migration {
  /** As it is recorded: the file's name. */
  readonly name: string;
  /** The same for a migration's source and its compiled form. */
  readonly id: string;
  /** There is none in a knexfile's own `migrationSource`. */
  readonly path: string | undefined;
  load(): Promise<Steps>;
}

/** Where a migration is there twice, as source and compiled, the earlier of these is used. */
export const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];

export function idOf(name: string): string {
  return EXTENSIONS.includes(extname(name)) || isSql(name) ? name.slice(0, -extname(name).length) : name;
}

export function isSql(name: string): boolean {
  return extname(name).toLowerCase() === '.sql';
}

/** The project's migrations, in the order in which they run. */
export async function listMigrations(settings: Settings): Promise<Migration[]> {
  const { migrationSource, loadExtensions, sortDirsSeparately } = settings.knex;
  if (migrationSource) return fromSource(migrationSource, loadExtensions);
  const absent = settings.namesDirectories && settings.directories.find((directory) => !isFolder(directory));
  if (absent)
    throw new UsageError(`The folder of migrations, ${absent}, does not exist. Make it, or correct its path.`);

  const all = filesIn(settings);
  const twice = all.find(({ id }, index) => all.findIndex((other) => other.id === id) !== index);
  if (twice) {
    const isInOneFolder = new Set(all.filter(({ id }) => id === twice.id).map(({ path }) => dirname(path))).size === 1;
    const where = isInOneFolder ? 'there both as SQL and as code' : 'in more than one folder';
    throw new UsageError(`The migration ${twice.id} is ${where}. Rename or remove one.`);
  }
  return sortDirsSeparately ? all : all.sort(byName);
}

export function filesIn({
  directories,
  knex,
}: Pick<Settings, 'directories' | 'knex'>): (Migration & { path: string })[] {
  const extensions = (knex.loadExtensions ?? EXTENSIONS).filter((extension) => extension !== '.sql');
  return directories.filter(isFolder).flatMap((directory) => {
    const names = readdirSync(directory, { withFileTypes: true })
      .filter((entry) => !entry.isDirectory() && !/^\.|\.d\.[cm]?ts$/.test(entry.name))
      .map(({ name }) => name);
    const least = extensions.toReversed().flatMap((extension) => names.filter((name) => extname(name) === extension));
    const plain = names.filter((name) => isSql(name) && isSqlMigration(join(directory, name)));
    return [...new Map(least.map((name) => [idOf(name), name])).values(), ...plain]
      .map((name) => ({
        id: idOf(name),
        name,
        path: join(directory, name),
        load: () => loadFile(join(directory, name)),
      }))
      .sort(byName);
  });
}

/** A line for each SQL file that is named like a migration, but is none, and that no migration seems to read. */
export function unmarkedSqlNotes(settings: Settings): string[] {
  if (settings.knex.migrationSource) return [];
  const numberOf = (name: string): string | undefined => /^\d+/.exec(name)?.[0];
  const all = filesIn(settings);
  return settings.directories
    .filter(isFolder)
    .flatMap((directory) => readdirSync(directory))
    .filter((name) => isSql(name) && numberOf(name) && !all.some((each) => numberOf(each.name) === numberOf(name)))
    .filter((name) => !all.some(({ path }) => readTextFile(path)?.text.includes(name)))
    .map((name) => `${name} is not run, because it has no line "-- klein:up".`);
}

function byName(a: Migration, b: Migration): number {
  return a.name < b.name ? -1 : 1;
}

export async function loadFile(path: string): Promise<Steps> {
  if (isSql(path)) return loadSql(path);
  try {
    const loaded = (await importModule(path)) as Steps & { default?: Steps };
    return loaded?.up ? loaded : (loaded?.default ?? loaded ?? {});
  } catch (cause) {
    throw new UsageError(`${path} did not load: ${loadFailure(cause)}. Correct the file.`, { cause });
  }
}

async function fromSource(
  source: Knex.MigrationSource<unknown>,
  extensions: readonly string[] = [],
): Promise<Migration[]> {
  return (await source.getMigrations(extensions)).map((entry) => {
    const name = source.getMigrationName(entry);
    return { name, id: idOf(name), path: undefined, load: async () => source.getMigration(entry) };
  });
}
