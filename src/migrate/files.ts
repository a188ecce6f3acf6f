import { readdirSync } from 'node:fs';
import { extname, join } from 'node:path';
import type { Knex } from 'knex';
import { importModule, loadFailure } from '../connection/load-module';
import { isFolder } from '../connection/project';
import { UsageError } from '../errors';
import type { Settings } from './settings';

export type Direction = 'up' | 'down';

/** Migrations for knex before 0.18 take `Promise` as an argument. */
export type Steps = Partial<Record<Direction, (knex: Knex, promise: PromiseConstructor) => unknown>> & {
  config?: { transaction?: boolean };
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
const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs'];

export function idOf(name: string): string {
  return EXTENSIONS.includes(extname(name)) ? name.slice(0, -extname(name).length) : name;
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
  if (twice) throw new UsageError(`The migration ${twice.id} is in more than one folder. Rename or remove one.`);
  return sortDirsSeparately ? all : all.sort(byName);
}

export function filesIn({ directories, knex }: Settings): (Migration & { path: string })[] {
  const extensions = knex.loadExtensions ?? EXTENSIONS;
  return directories.filter(isFolder).flatMap((directory) => {
    const names = readdirSync(directory, { withFileTypes: true })
      .filter((entry) => !entry.isDirectory() && !/^\.|\.d\.[cm]?ts$/.test(entry.name))
      .map(({ name }) => name);
    const least = extensions.toReversed().flatMap((extension) => names.filter((name) => extname(name) === extension));
    return [...new Map(least.map((name) => [idOf(name), name]))]
      .map(([id, name]) => ({ id, name, path: join(directory, name), load: () => loadFile(join(directory, name)) }))
      .sort(byName);
  });
}

function byName(a: Migration, b: Migration): number {
  return a.name < b.name ? -1 : 1;
}

async function loadFile(path: string): Promise<Steps> {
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
