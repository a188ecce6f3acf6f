import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Knex } from 'knex';
import { didYouMean, quoted, UsageError } from '../errors';
import { loadFailure, loadModule } from './load-module';
import { assertSpelt, withConnection, type ConnectOptions } from './options';
import { isSettings } from './project';

export interface Knexfile {
  readonly path: string;
  /** One configuration, or one for each environment. */
  readonly exported: Record<string, unknown>;
}

const SHARED = ['migrations', 'seeds', 'wrapIdentifier', 'postProcessResponse', 'tenants'] as const;

export function knexfilePath(root: string): string | undefined {
  return ['ts', 'js', 'mjs', 'cjs'].map((extension) => join(root, `knexfile.${extension}`)).find(existsSync);
}

export function loadKnexfile(root: string): Knexfile | undefined {
  const path = knexfilePath(root);
  if (!path) return undefined;
  const exported = exportOf(path);
  if (isSettings(exported) && typeof exported.then === 'function') {
    Promise.resolve(exported).catch(() => undefined);
    throw new UsageError(
      `${path} gives a promise, and connecting is synchronous. Export an object; its "connection" may be an async function.`,
    );
  }
  if (isSettings(exported) && Object.keys(exported).length > 0) return { path, exported };
  throw new UsageError(`${path} exports no configuration. Export a knex configuration, or one for each environment.`);
}

function exportOf(path: string): unknown {
  try {
    const loaded = loadModule(path) as { default?: unknown } | undefined;
    const exported = loaded?.default ?? loaded;
    return typeof exported === 'function' ? exported() : exported;
  } catch (cause) {
    throw new UsageError(`${path} did not load: ${loadFailure(cause)}. Correct the file.`, { cause });
  }
}

/** The configuration for an environment. There is none if the file holds only settings such as `migrations`. */
export function connectionIn({ path, exported }: Knexfile, env: string): ConnectOptions | undefined {
  const config = [exported[env], exported].find(namesDatabase);
  if (config) return config;
  if (typeof exported[env] === 'string') return { connection: exported[env] };
  const environments = Object.keys(exported).filter((key) => namesDatabase(exported[key]));
  const hasSettings = SHARED.some((key) => settingIn({ path, exported }, env, key));
  if (environments.length === 0 && hasSettings) return undefined;
  throw new UsageError(
    `${path} has no database for the environment ${quoted(env)}.${didYouMean(env, environments)} ` +
      `Add one with a "client" and a "connection"` +
      (environments.length > 0 ? `, or choose one of: ${environments.join(', ')}.` : '.'),
  );
}

/**
 * The configuration for a URL from elsewhere. An entry for that very URL holds as a whole. Any other may be for
 * another kind of database, so it gives only its identifier mappers, on which the names in the schema depend.
 * One that names no database is meant for this URL, and also says how to reach it.
 */
export function configAround(url: string, knexfile: Knexfile, env: string): ConnectOptions {
  const own = [knexfile.exported[env], knexfile.exported].find(namesDatabase);
  if (own && connectsTo(own, url)) return withConnection(own);
  const entry: ConnectOptions = { ...knexfile.exported, ...Object(knexfile.exported[env]) };
  const isForUrl = !('connection' in entry || 'url' in entry);
  if (isForUrl) assertSpelt(Object.fromEntries(Object.entries(entry).filter(([, value]) => !namesDatabase(value))));
  const { ssl, tunnel } = isForUrl ? entry : {};
  return {
    connection: url,
    ...(ssl !== undefined && { ssl }),
    ...(tunnel !== undefined && { tunnel }),
    wrapIdentifier: settingIn(knexfile, env, 'wrapIdentifier') as Knex.Config['wrapIdentifier'],
    postProcessResponse: settingIn(knexfile, env, 'postProcessResponse') as Knex.Config['postProcessResponse'],
  };
}

/** An environment that the file leaves to a URL is still the same project, so it borrows development's settings. */
export function settingIn({ exported }: Knexfile, env: string, key: (typeof SHARED)[number]): unknown {
  return Object(isSettings(exported[env]) ? exported[env] : exported.development)[key] ?? exported[key];
}

export function connectsTo({ connection, url: own }: ConnectOptions, url: string): boolean {
  const { connectionString, uri } = Object(connection);
  return [own, connection, connectionString, uri].includes(url);
}

function namesDatabase(value: unknown): value is ConnectOptions {
  return isSettings(value) && ['client', 'dialect', 'connection', 'url'].some((key) => key in value);
}
