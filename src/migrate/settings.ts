import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Knex } from 'knex';
import { loadEnvironment } from '../connection/environment';
import { knexfilePath, loadKnexfile, settingIn } from '../connection/knexfile';
import { isFolder, isSettings, readProject, type Project } from '../connection/project';
import { UsageError } from '../errors';

/** Where a project keeps its migrations and models, and how it wants them run. Paths are absolute. */
export interface Settings extends Pick<Project, 'root' | 'language' | 'moduleStyle' | 'timestamps' | 'templatesPath'> {
  readonly env: string;
  /** New migrations go into the last. */
  readonly directories: readonly string[];
  /** The project names them itself, so one that is absent is a mistake. */
  readonly namesDirectories: boolean;
  readonly modelsPath: string;
  /** The `migrations` of the knexfile. */
  readonly knex: Knex.MigratorConfig;
}

/** Where a project keeps its seeds. Paths are absolute. */
export interface SeedSettings {
  readonly directories: readonly string[];
  readonly namesDirectories: boolean;
  /** The `seeds` of the knexfile. */
  readonly knex: Knex.SeederConfig;
}

export const MIGRATIONS = ['migrations', 'db/migrations', 'src/migrations', 'server/migrations'];
const SEEDS = ['seeds', 'db/seeds', 'src/seeds', 'server/seeds'];
const MODELS = ['server/models', 'src/models', 'db/models'];

export function readSettings(given?: string): Settings {
  const { root, env } = loadEnvironment(given);
  const project = readProject(root);
  const knex: Knex.MigratorConfig = knexSettings(root, env, 'migrations');
  if (knex.extension && !/^\.?[cm]?[jt]s$/.test(knex.extension)) {
    throw new UsageError(`${knexfilePath(root)}: "migrations.extension" must be one of: ts, mts, cts, js, mjs, cjs.`);
  }
  return {
    ...project,
    ...directoriesOf(root, project.migrationsPath ?? knex.directory, withStoresLast(root, MIGRATIONS)),
    env,
    knex,
    modelsPath: project.modelsPath ?? firstFolder(root, MODELS) ?? join(root, 'models'),
  };
}

export function readSeedSettings({ root, env }: Settings): SeedSettings {
  const knex: Knex.SeederConfig = knexSettings(root, env, 'seeds');
  return { ...directoriesOf(root, readProject(root).seedsPath ?? knex.directory, SEEDS), knex };
}

function directoriesOf(
  root: string,
  named: string | readonly string[] | undefined,
  usual: string[],
): Pick<Settings, 'directories' | 'namesDirectories'> {
  return {
    directories: [named ?? firstFolder(root, usual) ?? usual[0]].flat().map((path) => resolve(root, path)),
    namesDirectories: named !== undefined,
  };
}

/** A folder that is there only to hold stores' folders must not hide the one that has the SQL migrations. */
function withStoresLast(root: string, paths: string[]): string[] {
  const holdsOnlyStores = (path: string): boolean => {
    const folder = join(root, path);
    const names = isFolder(folder) ? readdirSync(folder) : [];
    const files = names.filter((name) => !isFolder(join(folder, name)));
    return files.length < names.length && !files.some((name) => /^\.gitkeep$|^[^.].*\.([cm]?[jt]s|sql)$/i.test(name));
  };
  const last = paths.filter(holdsOnlyStores);
  return [...paths.filter((path) => !last.includes(path)), ...last];
}

function firstFolder(root: string, paths: string[]): string | undefined {
  return paths.map((path) => join(root, path)).find(isFolder);
}

function knexSettings(root: string, env: string, topic: 'migrations' | 'seeds'): object {
  const knexfile = loadKnexfile(root);
  const settings = (knexfile && settingIn(knexfile, env, topic)) ?? {};
  const refuse = (problem: string): UsageError => new UsageError(`${knexfile?.path}: ${problem}`);
  if (!isSettings(settings)) throw refuse(`"${topic}" must be an object, such as { directory: "./${topic}" }.`);
  for (const key of ['directory', 'tableName', 'schemaName', 'extension', 'stub']) {
    const values = key === 'directory' ? [settings[key] ?? 'unset'].flat() : [settings[key] ?? 'unset'];
    if (values.length === 0 || !values.every((value) => typeof value === 'string' && value !== '')) {
      throw refuse(`"${topic}.${key}" must be text.`);
    }
  }
  return settings;
}
