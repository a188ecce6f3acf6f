import { anchored, defaultUrl } from '../dialect/files';
import { quoted, UsageError } from '../errors';
import { loadEnvironment } from './environment';
import { configAround, connectionIn, connectsTo, loadKnexfile } from './knexfile';
import { withConnection, type ConnectOptions } from './options';

/** How a command treats a server that is still starting. */
export interface Patience {
  /** In seconds. */
  readonly wait?: number;
  readonly log?: (line: string) => void;
}

export interface ConfigOptions extends Patience {
  /** Default: `NODE_ENV`, else `development`. */
  readonly env?: string;
  /** Takes the place of the search. */
  readonly url?: string;
  /** Takes the place of `log`. */
  readonly logWait?: (line: string) => void;
}

export interface FoundConfig extends Patience {
  readonly source: ConnectOptions;
  /** Where the database was found: a variable's name, a knexfile's path, `--url` or `the default`. */
  readonly origin: string;
}

/** Looks for the database in the environment and .env, then in a knexfile, and last takes the default file. */
export function findConfig(options: ConfigOptions = {}): FoundConfig {
  return { ...locate(options), wait: options.wait, log: options.logWait ?? options.log };
}

function locate(options: ConfigOptions): FoundConfig {
  const { root, env, url } = loadEnvironment(options.env);
  const knexfile = loadKnexfile(root);
  const at = (address: string, origin: string): FoundConfig => ({
    source: knexfile ? configAround(address, knexfile, env) : { connection: address },
    origin,
  });
  if (options.url !== undefined) return at(options.url, '--url');

  const variable = env === 'test' ? 'TEST_DATABASE_URL' : 'DATABASE_URL';
  const fromVariable = url(variable);
  if (fromVariable) return at(fromVariable, variable);

  const config = knexfile && connectionIn(knexfile, env);
  const live = env === 'test' && process.env.DATABASE_URL;
  if (config && live && config === knexfile.exported && connectsTo(config, live)) {
    throw new UsageError(
      `${knexfile.path} gives the test environment DATABASE_URL, which tests never fall back to. ` +
        'Set TEST_DATABASE_URL, or add a "test" entry.',
    );
  }
  if (config) return { source: anchored(withConnection(config), root) as ConnectOptions, origin: knexfile.path };

  if (env === 'production') {
    throw new UsageError(`No database is configured for production. Set DATABASE_URL, or add a knexfile to ${root}.`);
  }
  if (!/^[\w.-]+$/.test(env)) {
    throw new UsageError(`The environment ${quoted(env)} cannot name a file. Use letters, digits, - and _.`);
  }
  return at(defaultUrl(root, env), 'the default');
}

/** The test database, where it is to be kept in step with the main one. An explicit URL stands alone. */
export function findMirror(options: ConfigOptions): FoundConfig | undefined {
  const { env, url } = loadEnvironment(options.env);
  const isMirrored = options.url === undefined && env !== 'production' && env !== 'test' && url('TEST_DATABASE_URL');
  return isMirrored ? findConfig({ ...options, env: 'test' }) : undefined;
}
