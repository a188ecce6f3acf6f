import { join, resolve } from 'node:path';
import type { Knex } from 'knex';
import { loadEnvironment } from '../connection/environment';
import { loadKnexfile, settingIn } from '../connection/knexfile';
import { isFolder, isSettings, readProject, type Project } from '../connection/project';
import { UsageError } from '../errors';

/** Where a project keeps its migrations and models, and how it wants them run. Paths are absolute. */
export interface Settings extends Pick<Project, 'root' | 'language' | 'moduleStyle' | 'timestamps'> {
  readonly env: string;
  /** New migrations go into the last. */
  readonly directories: readonly string[];
  /** The project names them itself, so one that is absent is a mistake. */
  readonly namesDirectories: boolean;
  readonly modelsPath: string;
  /** The `migrations` of the knexfile. */
  readonly knex: Knex.MigratorConfig;
}

const MIGRATIONS = ['migrations', 'db/migrations', 'src/migrations', 'server/migrations'];
const MODELS = ['server/models', 'src/models', 'db/models'];

export function readSettings(given?: string): Settings {
  const { root, env } = loadEnvironment(given);
  const project = readProject(root);
  const knex = knexSettings(root, env);
  const firstOf = (paths: string[], otherwise: string): string =>
    paths.map((path) => join(root, path)).find(isFolder) ?? join(root, otherwise);
  const named = project.migrationsPath ?? knex.directory;
  return {
    ...project,
    env,
    knex,
    directories: [named ?? firstOf(MIGRATIONS, MIGRATIONS[0])].flat().map((path) => resolve(root, path)),
    namesDirectories: named !== undefined,
    modelsPath: project.modelsPath ?? firstOf(MODELS, 'models'),
  };
}

function knexSettings(root: string, env: string): Knex.MigratorConfig {
  const knexfile = loadKnexfile(root);
  const settings = (knexfile && settingIn(knexfile, env, 'migrations')) ?? {};
  const refuse = (problem: string): UsageError => new UsageError(`${knexfile?.path}: ${problem}`);
  if (!isSettings(settings)) throw refuse('"migrations" must be an object, such as { directory: "./migrations" }.');
  for (const key of ['directory', 'tableName', 'schemaName', 'extension', 'stub']) {
    const values = key === 'directory' ? [settings[key] ?? 'unset'].flat() : [settings[key] ?? 'unset'];
    if (values.length === 0 || !values.every((value) => typeof value === 'string' && value !== '')) {
      throw refuse(`"migrations.${key}" must be text.`);
    }
  }
  if (settings.extension && !/^\.?[cm]?[jt]s$/.test(String(settings.extension))) {
    throw refuse('"migrations.extension" must be one of: ts, mts, cts, js, mjs, cjs.');
  }
  return settings;
}
