import type { Knex } from 'knex';
import { anchored, defaultUrl } from '../dialect/files';
import { quoted, UsageError } from '../errors';
import { loadEnvironment } from './environment';
import { connectionIn, loadKnexfile } from './knexfile';

export interface ConfigOptions {
  /** Default: `NODE_ENV`, else `development`. */
  readonly env?: string;
  /** Takes the place of the search. */
  readonly url?: string;
}

export interface FoundConfig {
  /** A URL or a knex configuration. */
  readonly source: string | Knex.Config;
  /** Where the source was found: a variable's name, a knexfile's path, `--url` or `the default`. */
  readonly origin: string;
  readonly env: string;
  readonly root: string;
}

/** Looks for the database in the environment and .env, then in a knexfile, and last takes the default file. */
export function findConfig(options: ConfigOptions = {}): FoundConfig {
  const { root, env, url } = loadEnvironment(options.env);
  if (options.url !== undefined) return { source: options.url, origin: '--url', env, root };

  const variable = env === 'test' ? 'TEST_DATABASE_URL' : 'DATABASE_URL';
  const fromVariable = url(variable);
  if (fromVariable) return { source: fromVariable, origin: variable, env, root };

  const knexfile = loadKnexfile(root);
  const config = knexfile && connectionIn(knexfile, env);
  if (config) return { source: anchored(config, root), origin: knexfile.path, env, root };

  if (env === 'production') {
    throw new UsageError(`No database is configured for production. Set DATABASE_URL, or add a knexfile to ${root}.`);
  }
  if (!/^[\w.-]+$/.test(env)) {
    throw new UsageError(`The environment ${quoted(env)} cannot name a file. Use letters, digits, - and _.`);
  }
  return { source: defaultUrl(root, env), origin: 'the default', env, root };
}
