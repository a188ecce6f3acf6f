import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { extname, join, resolve } from 'node:path';
import { loadEnvironment } from '../connection/environment';
import { isFolder } from '../connection/project';
import { didYouMean, quoted, UsageError } from '../errors';
import { EXTENSIONS, filesIn, isSql, type Migration } from '../migrate/files';
import { MIGRATIONS, readSettings, type Settings } from '../migrate/settings';
import type { StoreOptions } from './options';

/** Where a store's files are. Paths are absolute. */
export interface Place {
  readonly store: string;
  readonly root: string;
  readonly env: string;
  /** It may not exist yet. */
  readonly folder: string;
}

/** These also cover `secrets.example.js` and the like. */
const NO_MIGRATION = /^(conf|secrets|template|adapter)\./i;

const KINDS = {
  conf: ['', '.json', ...EXTENSIONS],
  secrets: ['', '.json', ...EXTENSIONS],
  template: ['', '.tpl', ...EXTENSIONS],
};

export function placeOf({ store, path, env: given }: StoreOptions): Place {
  const { root, env } = loadEnvironment(given);
  const folder = path === undefined ? usualFolder(store, readSettings(given)) : resolve(path);
  if (existsSync(folder) && !isFolder(folder))
    throw new UsageError(`${folder} is a file, so it cannot hold the store ${store}. Give a folder as --path.`);
  if (folder === root)
    throw new UsageError(
      `${folder} is the project, whose every script would be taken for a migration. Give the store a folder of its own.`,
    );
  const place = { store, root, env, folder };
  if (!fileOf(place, 'conf') && parentsOf(readSettings(given)).includes(folder))
    throw new UsageError(`${folder} is for SQL migrations. Give the store a folder of its own, such as one inside it.`);
  return place;
}

/** As `placeOf`, and a misspelt name must not pass for a store with nothing to migrate. */
export function existingPlaceOf(options: StoreOptions): Place {
  const place = placeOf(options);
  const { store, folder } = place;
  if (isFolder(folder)) return place;
  const hint = options.path === undefined ? didYouMean(store, namesIn(join(folder, '..'), isFolder)) : '';
  throw new UsageError(
    `The store ${quoted(store)} has no folder ${folder}.${hint} ` +
      `To start one, run: klein generate migration NAME ${flagsOf(options)}`,
  );
}

/** The flags that name the store, for a command in a message. */
export function flagsOf({ store, path }: StoreOptions): string {
  return `--store ${store}${path === undefined ? '' : ` --path ${path}`}`;
}

function usualFolder(store: string, settings: Settings): string {
  const folders = parentsOf(settings).map((parent) => join(parent, store));
  return folders.find(isFolder) ?? folders[0];
}

/** The folders of SQL migrations, and then the others in which a store may have been started. */
function parentsOf({ root, directories, namesDirectories }: Settings): string[] {
  const usual = namesDirectories ? MIGRATIONS.slice(0, 1) : MIGRATIONS;
  return [...directories.toReversed(), ...usual.map((path) => join(root, path))];
}

function namesIn(folder: string, isWanted: (path: string) => boolean): string[] {
  return isFolder(folder) ? readdirSync(folder).filter((name) => isWanted(join(folder, name))) : [];
}

/** The path of one of the folder's own files, if it is there. Of a source and its compiled form, it is the source. */
export function fileOf({ folder, env }: Place, kind: keyof typeof KINDS): string | undefined {
  const names = namesIn(folder, (path) => !isFolder(path));
  const found = KINDS[kind].map((extension) => kind + extension).filter((name) => names.includes(name));
  const isCompiled = (name: string): boolean => /js$/.test(name) && found.includes(name.replace(/js$/, 'ts'));
  const [first, second] = found.filter((name) => !isCompiled(name));
  if (second) throw new UsageError(`${folder} has both ${first} and ${second}. Keep one.`);
  if (kind !== 'template') refuseUnread(folder, names, { kind, env, isFound: Boolean(first) });
  return first && join(folder, first);
}

/** Settings that were passed over would leave the adapter on its default server. */
function refuseUnread(
  folder: string,
  names: readonly string[],
  { kind, env, isFound }: { kind: string; env: string; isFound: boolean },
): void {
  const forEnv = names.find((name) => name === `${kind}.${env}${extname(name)}`);
  if (forEnv)
    throw new UsageError(`${join(folder, forEnv)} is not read. Move its settings to "environments" in ${kind}.json.`);
  const near = new RegExp(
    `^${kind === 'conf' ? 'conf(ig)?' : 'secrets?'}\\.(json[5c]?|json\\.txt|ya?ml|toml|ini|[cm]?[jt]s)$`,
    'i',
  );
  const misnamed = !isFound && names.find((name) => near.test(name));
  if (misnamed) throw new UsageError(`${join(folder, misnamed)} is not read. Make it ${kind}.json, .js or .ts.`);
}

/** A store's migrations, in the order in which they run. `adapterPath` is none, wherever it is. */
export function migrationsIn({ folder }: Place, adapterPath?: string): Migration[] {
  const isAdapter = (path: string): boolean => adapterPath !== undefined && stemOf(path) === stemOf(adapterPath);
  const all = filesIn({ directories: [folder], knex: {} }).filter(
    ({ name, path }) => !NO_MIGRATION.test(name) && !isAdapter(path),
  );
  const sql = all.find(({ name }) => isSql(name));
  if (sql) throw new UsageError(`${sql.path} is SQL, which a store does not run. Move it out of the store's folder.`);
  return all;
}

function stemOf(path: string): string {
  const real = existsSync(path) ? realpathSync(path) : path;
  return real.slice(0, real.length - extname(real).length);
}
