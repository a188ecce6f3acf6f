import { extname } from 'node:path';
import { parseJson } from '../connection/json-file';
import { importModule, loadFailure } from '../connection/load-module';
import { isSettings } from '../connection/project';
import { readTextFile } from '../connection/text-file';
import { didYouMean, quoted, UsageError } from '../errors';
import { isSeenByGit } from '../migrate/git';
import { fileOf, type Place } from './folder';

export type StoreSettings = Record<string, unknown>;

/** Any other must be listed, so that a misspelt name does not get the shared settings. */
const USUAL_ENVIRONMENTS = ['development', 'test', 'production'];
const DEEPEST = 32;

/** `conf`, with `secrets` over it, and their entries for the environment over both. */
export async function readStoreSettings(place: Place): Promise<StoreSettings> {
  const { folder, env } = place;
  const { environments, ...shared } = merged(await read(place, 'conf'), await read(place, 'secrets'));
  if (environments === undefined) return shared;
  if (!isPlain(environments) || !Object.values(environments).every(isPlain)) {
    throw new UsageError(
      `"environments" in ${folder} must have an object of settings for each name: { "production": { … } }.`,
    );
  }
  const names = Object.keys(environments);
  if (names.includes(env)) return merged(shared, environments[env] as StoreSettings);
  if (USUAL_ENVIRONMENTS.includes(env)) return shared;
  throw new UsageError(
    `${folder} has no settings for the environment ${quoted(env)}.${didYouMean(env, names)} ` +
      'Add it to "environments", as {} if it needs none of its own.',
  );
}

export async function warningsOnSecrets(place: Place): Promise<string[]> {
  const path = fileOf(place, 'secrets');
  if (!path || !(await isSeenByGit(path))) return [];
  return [`git does not ignore ${path}. Add it to .gitignore and, if it is tracked, run "git rm --cached" on it.`];
}

async function read(place: Place, kind: 'conf' | 'secrets'): Promise<StoreSettings> {
  const path = fileOf(place, kind);
  if (!path) return {};
  const isJson = ['', '.json'].includes(extname(path));
  const value = isJson ? parsed(path) : await exported(path, kind === 'secrets');
  if (!isSettings(value)) throw new UsageError(`${path} must hold an object of settings, such as { "url": "…" }.`);
  // A file that forgets to export would leave the adapter on its default server.
  if (!isJson && Object.keys(value).length === 0 && !/\bexports?\b/.test(readTextFile(path)?.text ?? ''))
    throw new UsageError(`${path} exports nothing. Export an object of settings, or remove the file.`);
  return copied({ ...value }, path, 0) as StoreSettings;
}

function parsed(path: string): unknown {
  const file = readTextFile(path);
  if (!file) throw new UsageError(`${path} is a link to a file that does not exist. Correct it.`);
  if (file.text.trim() === '') throw new UsageError(`${path} is empty. For no settings, write {}.`);
  return parseJson(file.text, path, { isLossy: file.isLossy, isText: () => false });
}

async function exported(path: string, isSecret: boolean): Promise<unknown> {
  try {
    const loaded = (await importModule(path)) as { default?: unknown } | undefined;
    return await (loaded?.default ?? loaded);
  } catch (error) {
    // The error's stack quotes the line at fault, and its message may quote a word of it.
    const { name = 'an error', stack } = Object(error) as Partial<Error>;
    const line = /^:(\d+)/.exec(String(stack).split(path)[1] ?? '')?.[1];
    const failure = loadFailure(error);
    const reason = isSecret && !/^(line \d+ is not UTF-8|Cannot find (module|package))/.test(failure) ? name : failure;
    throw new UsageError(`${path} did not load${line ? `, at line ${line}` : ''}: ${reason}. Correct the file.`);
  }
}

/** A module is loaded once, so an adapter that changes its settings must be given a copy. */
function copied(value: unknown, path: string, depth: number): unknown {
  if (depth > DEEPEST)
    throw new UsageError(`The settings in ${path} are more than ${DEEPEST} levels deep. Flatten them.`);
  if (Array.isArray(value)) return value.map((item) => copied(item, path, depth + 1));
  if (!isPlain(value)) return value;
  if (Object.hasOwn(value, '__proto__')) throw new UsageError(`${path} has a setting "__proto__". Remove it.`);
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, copied(each, path, depth + 1)]));
}

/** Objects are merged. Any other value replaces the one below it, unless it is `undefined`, as an unset variable is. */
function merged(below: StoreSettings, above: StoreSettings): StoreSettings {
  const all = new Map(Object.entries(below));
  for (const [key, value] of Object.entries(above)) {
    const old = all.get(key);
    if (value !== undefined) all.set(key, isPlain(old) && isPlain(value) ? merged(old, value) : value);
  }
  return Object.fromEntries(all);
}

/** Not a Buffer, a client or another instance of a class. */
export function isPlain(value: unknown): value is StoreSettings {
  return isSettings(value) && Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}
