import { knex, type Knex } from 'knex';

interface Settings {
  connectionString?: string;
  uri?: string;
  host?: string;
  port?: number | string;
  socketPath?: string;
  user?: string;
  database?: string;
}

type Done = (error: unknown, connection?: unknown) => void;

interface Connection {
  query(sql: string, done: Done): void;
}

/** Opens a pool whose connections each run `setup` first. Idle connections close, so a finished script can exit. */
export function openPool(config: Knex.Config, setup: string): Knex {
  const theirs = config.pool?.afterCreate;
  const afterCreate = (connection: Connection, done: Done): void =>
    connection.query(setup, (error) => (error || !theirs ? done(error, connection) : theirs(connection, done)));
  return knex({ ...config, pool: { min: 0, ...config.pool, afterCreate } });
}

export function describeServer(protocol: string, instance: Knex): string {
  const settings: Settings = instance.client.connectionSettings ?? {};
  const address = settings.connectionString ?? settings.uri;
  const url = address && URL.canParse(address) ? new URL(address) : undefined;
  const user = url?.username || settings.user;
  const host = url?.hostname || settings.socketPath || settings.host || 'localhost';
  const port = url?.port || settings.port;
  const database = url?.pathname.slice(1) || settings.database || '';
  return `${protocol}://${user ? `${user}@` : ''}${host}${port ? `:${port}` : ''}/${database}`;
}

/** Whether an error code is one of the operating system's for a server that cannot be reached. */
export function isNetworkCode(code: string): boolean {
  return /^(ECONN\w+|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|EHOSTUNREACH|ENETUNREACH|EPIPE)$/.test(code);
}

/** The URL of another database on the same server. `path` is already encoded. */
export function withPath(url: string, path: string): string {
  return url.replace(/^(\w+:\/\/[^/?#]*)[^?#]*/, (_, server: string) => `${server}/${path}`);
}
