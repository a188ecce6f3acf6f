import { dirname, join } from 'node:path';
import type { ServerAdmin } from '../admin';
import { withPath } from '../server';

const SSL_MODES = { nothing: 'require', issuer: 'verify-ca', identity: 'verify-full' };

const socketName = (port: number): string => `.s.PGSQL.${port}`;

export const postgresAdmin: ServerAdmin = {
  isFile: false,
  lobbies: ['postgres', 'template1'],
  reserved: ['postgres', 'template0', 'template1'],
  schemasAreDatabases: false,
  isReservedSchema: (name) => /^(pg_|information_schema$|\$user$)/.test(name),

  address({ client }) {
    const parameters = new client.driver.Client(client.connectionSettings).connectionParameters;
    const { host, port, user, password, database, ssl, options } = parameters;
    const path = [client.searchPath ?? []].flat().map((name: string) => `"${name.replaceAll('"', '""')}"`);
    // The server splits its options at spaces.
    const searchPath = path.length > 0 && `-c search_path=${path.join().replace(/[\s\\]/g, '\\$&')}`;
    const { checkServerIdentity, key } = Object(ssl);
    return {
      host,
      port,
      socket: host.startsWith('/') ? join(host, socketName(port)) : undefined,
      user,
      password: password ?? undefined,
      database,
      // The driver hides the key from a spread.
      ssl: ssl ? { ...Object(ssl), key, verifyIdentity: !checkServerIdentity } : undefined,
      env: { PGOPTIONS: [options, searchPath].filter(Boolean).join(' ') || undefined },
    };
  },
  withDatabase(settings, database) {
    const { connectionString: url } = settings;
    return {
      ...settings,
      database,
      ...(typeof url === 'string' && { connectionString: withPath(url, encodeURI(database)) }),
    };
  },

  isStarting(error) {
    const { code = '', message = '' } = Object(error);
    // PgBouncer has one code for all that goes wrong, a bad password included.
    if (code === '08P01')
      return /server login has been failing|cannot connect|_timeout|no more connections/.test(message);
    return /^(57P0[123]|53300)$/.test(code) || /^(Connection terminated|timeout expired)/.test(message);
  },
  // Of two that make the same thing at once, the later fails on the catalog's unique index.
  isDuplicate: (error) => ['42P04', '42P06', '42710', '23505'].includes(Object(error).code),

  create: (database) => `create database ${database}`,
  drop: (database) => [`drop database if exists ${database} with (force)`],
  mayCreate: 'select 1 from pg_roles where rolname = current_user and (rolcreatedb or rolsuper)',
  extensions: {
    list: 'select name, installed_version from pg_available_extensions',
    install: (extension) => `create extension if not exists ${extension} cascade`,
  },

  socketName,
  clients: ({ host, port, socket, user, password, database, tls, env }) => [
    {
      command: 'psql',
      args: [],
      env: {
        ...env,
        // The driver ignores these two, and they would lead psql to another server.
        PGSERVICE: undefined,
        PGHOSTADDR: undefined,
        PGHOST: socket ? dirname(socket) : host,
        PGPORT: String(port),
        PGUSER: user,
        PGPASSWORD: password,
        PGDATABASE: database,
        PGSSLMODE: tls ? SSL_MODES[tls.checks] : 'disable',
        // With a root certificate, "require" checks the issuer after all.
        PGSSLROOTCERT: tls?.checks === 'nothing' ? undefined : tls?.ca,
        PGSSLCERT: tls?.cert,
        PGSSLKEY: tls?.key,
      },
    },
  ],
};
