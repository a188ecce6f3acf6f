import type { Knex } from 'knex';
import { dialects } from '../dialect';
import { limitConnecting } from '../dialect/connecting';
import type { Dialect } from '../dialect/dialect';
import { quoted, UsageError } from '../errors';
import { closeSurely } from './interrupt';
import { serversIn, type ConnectOptions, type ServerOptions } from './options';
import { follow, routeOf } from './route';

export type Source = string | Knex | ConnectOptions;

export interface Opened {
  readonly knex: Knex;
  readonly dialect: Dialect;
  /** Klein made the instance, as opposed to being handed it. */
  readonly owned: boolean;
  /** Each is Klein's own, and has made no connection yet. */
  readonly replicas?: readonly Opened[];
}

const URLS = 'postgres://…, mysql://…, mariadb://…, sqlite:path or sqlite::memory:';
const DRIVERS = dialects.map(({ driver }) => driver).join(', ');

export function open(source: Source, client?: string): Opened {
  // Settings given here would be passed over, `ssl` among them.
  if (typeof client === 'object' && client !== null) {
    throw new UsageError(
      "The second argument of connect() is a knex client's name. Put settings in the first: connect({ url, ssl: true }).",
    );
  }
  if (typeof source === 'function' && source.client) return adopt(source);
  if (typeof source === 'string') return createAll({ client, connection: source });
  if (typeof source === 'object' && source !== null) return createAll({ client, ...source });
  throw new UsageError(`Klein connects to a URL (${URLS}), a knex instance or a knex configuration.`);
}

function adopt(knex: Knex): Opened {
  const dialect = dialects.find(({ driver }) => driver === knex.client.driverName);
  if (dialect) return { knex, dialect, owned: false };
  throw new UsageError(
    `Klein cannot use a knex instance on the driver ${quoted(knex.client.driverName)}. Use one of: ${DRIVERS}.`,
  );
}

function createAll(options: ConnectOptions): Opened {
  const opened: Opened[] = [];
  try {
    for (const server of serversIn(options)) opened.push(create(server));
    const [primary, ...replicas] = opened;
    // The pool gives up on a connection that does not open, but leaves its socket to the driver.
    const patience = primary.knex.client.pool?.createTimeoutMillis;
    if (patience) limitConnecting(primary.dialect, primary.knex, patience);
    const other = replicas.find(({ dialect }) => dialect !== primary.dialect);
    if (!other) return { ...primary, replicas };
    throw new UsageError(`A replica of a ${primary.dialect.title} database cannot be on ${other.dialect.title}.`);
  } catch (error) {
    for (const { knex } of opened) knex.destroy().catch(ignore);
    throw error;
  }
}

function create({ ssl, tunnel, ...config }: ServerOptions): Opened {
  const url = typeof config.connection === 'string' ? config.connection.trim() : undefined;
  const protocol = /^(\w+):/.exec(url ?? '')?.[1].toLowerCase() ?? '';
  const fromUrl = dialects.find(({ protocols }) => protocols.includes(protocol));
  const dialect = fromUrl ?? dialectOfClient(config);
  if (!config.connection && !('connectionPool' in config)) {
    throw new UsageError('The knex configuration has no "connection". Is the variable that it is read from set?');
  }
  const connection = url && fromUrl ? fromUrl.parseUrl(url) : config.connection;
  // knex would print, with its stack, each error that Klein goes on to throw.
  const log = { warn: ignore, error: ignore, ...config.log };
  const route = routeOf(dialect, { ...config, ssl, tunnel });
  let knex: Knex | undefined;
  try {
    if (url?.includes('://') && typeof connection === 'string') assertUrl(url);
    const client = typeof config.client === 'function' ? config.client : dialect.driver;
    knex = dialect.open({ ...config, client, connection, log });
    follow(dialect, knex, route);
    closeSurely(dialect, knex);
    return { knex, dialect, owned: true };
  } catch (cause) {
    knex?.destroy().catch(ignore);
    if (cause instanceof UsageError) throw cause;
    const { message } = cause as Error;
    throw new UsageError(
      message.includes('npm install')
        ? `${dialect.title} needs the package ${dialect.driver}, which did not load. Run: npm install ${dialect.driver}`
        : `The database configuration is not valid: ${message}`,
      { cause },
    );
  }
}

function dialectOfClient({ client, dialect: name, connection }: Knex.Config): Dialect {
  const wanted = typeof client === 'function' ? client.prototype.driverName : (client ?? name ?? '');
  const dialect = dialects.find(({ clients }) => clients.includes(wanted));
  if (dialect) return dialect;
  if (wanted) throw new UsageError(`Klein does not support the client ${quoted(wanted)}. Use one of: ${DRIVERS}.`);
  throw new UsageError(
    typeof connection === 'string'
      ? `The database URL is not one of: ${URLS}`
      : `The knex configuration has no "client". Give one of: ${DRIVERS}.`,
  );
}

/** Drivers make what they can of a broken URL, and may then take part of a password for a host name. */
function assertUrl(url: string): void {
  if (URL.canParse(url.replace(/@\//, '@localhost/')) && !/^\w+:\/\/[^/?#@]*:[^@]*[/?#][^@=]*@/.test(url)) return;
  throw new UsageError(
    'The database URL is not valid. Characters such as / ? # in a password must be percent-encoded.',
  );
}

function ignore(): void {}
