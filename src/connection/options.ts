import type { Knex } from 'knex';
import type { SslOptions } from '../dialect/transport';
import { quoted, unknownName, UsageError } from '../errors';
import { isPlainObject } from '../record/plain';

/** An SSH server that can reach the database. It needs the package ssh2. */
export interface TunnelOptions {
  host: string;
  /** The default is 22. */
  port?: number;
  username: string;
  /** The server's public key, or its `SHA256:` fingerprint, or several. A server that shows another is refused. */
  hostKey: string | readonly string[];
  /** The content of a key file. */
  privateKey?: string | Buffer;
  passphrase?: string | undefined;
  password?: string | undefined;
  /** The path of an SSH agent's socket, such as `process.env.SSH_AUTH_SOCK`. */
  agent?: string | undefined;
}

/** How to reach one server: a knex configuration, in which `url` may stand for `connection`. */
export interface ServerOptions extends Knex.Config {
  url?: string | undefined;
  /** Requires TLS, and checks the server's certificate and name. It overrules what the URL says of TLS. */
  ssl?: boolean | SslOptions;
  /** The host in the URL is then the database's as the SSH server sees it. */
  tunnel?: TunnelOptions | false;
}

export interface ConnectOptions extends ServerOptions {
  /** Servers for reads. Each has the primary's settings, but for its address and those that it gives itself. */
  replicas?: readonly (string | ServerOptions)[];
  /** `false` keeps no prepared statement on any connection, the replicas' included. */
  prepare?: boolean;
}

/** The same options, with the address under knex's name for it. */
export function withConnection<T extends ServerOptions>(options: T): T {
  if (!('url' in options)) return options;
  const { url, ...rest } = options;
  if (url !== undefined && options.connection !== undefined) {
    throw new UsageError('The configuration has both "url" and "connection". Give one of them.');
  }
  if (options.connection === undefined && (typeof url !== 'string' || url.trim() === '')) {
    throw new UsageError('The "url" of a database must be a string. Is the variable that it is read from set?');
  }
  return { ...rest, connection: url ?? options.connection } as T;
}

/** The primary's options, and then each replica's. */
export function serversIn({ replicas = [], ...given }: ConnectOptions): ServerOptions[] {
  assertSpelt(given);
  if (given.prepare !== undefined && typeof given.prepare !== 'boolean') {
    throw new UsageError('The "prepare" option must be true or false.');
  }
  const primary = withConnection(given);
  const isServer = (replica: unknown): boolean =>
    typeof replica === 'string' ? replica.trim() !== '' : Boolean(Object(replica).url ?? Object(replica).connection);
  if (!Array.isArray(replicas) || !replicas.every(isServer)) {
    throw new UsageError(
      'The "replicas" option must be a list of URLs, or of objects with a "url". Are the variables that they are read from set?',
    );
  }
  if (replicas.length > 0 && 'connectionPool' in primary) {
    throw new UsageError('A "connectionPool" leads to one server, so it takes no "replicas". Give a "url" instead.');
  }
  const inherit = (replica: ServerOptions): ServerOptions => {
    assertSpelt(replica);
    if (((replica as ConnectOptions).prepare ?? given.prepare) !== given.prepare) {
      throw new UsageError('The "prepare" option holds for all servers. Give it beside "replicas", not in one.');
    }
    const own = Object.entries(withConnection(replica)).filter(([, value]) => value !== undefined);
    return { ...primary, ...Object.fromEntries(own) };
  };
  return [primary, ...replicas.map((replica) => inherit(typeof replica === 'string' ? { url: replica } : replica))];
}

const MISTAKEN = new Map([
  ['ssl', 'ssl'],
  ['tls', 'ssl'],
  ['sslmode', 'ssl'],
  ['ssh', 'tunnel'],
  ['tunel', 'tunnel'],
  ['replica', 'replicas'],
  ['prepare', 'prepare'],
  ['prepared', 'prepare'],
  ['preparedstatements', 'prepare'],
]);

/** knex passes over the settings that it does not know, which for these would mean connecting without them. */
export function assertSpelt(options: ServerOptions): void {
  for (const key of Object.keys(options)) {
    const meant = MISTAKEN.get(key.toLowerCase());
    if (meant && meant !== key) throw new UsageError(`Klein has no setting ${quoted(key)}. Did you mean "${meant}"?`);
  }
}

/** A misspelt setting must not leave a connection less safe than it was meant to be. */
export function assertKnown(option: string, given: unknown, known: readonly string[]): void {
  if (!isPlainObject(given)) throw new UsageError(`The "${option}" option takes an object with: ${known.join(', ')}.`);
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined) throw new UsageError(unknownName(`The "${option}" option`, 'setting', unknown, known));
}
