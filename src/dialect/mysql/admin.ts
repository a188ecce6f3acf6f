import type { ServerAdmin } from '../admin';
import { withPath } from '../server';

const SSL_MODES = { nothing: 'REQUIRED', issuer: 'VERIFY_CA', identity: 'VERIFY_IDENTITY' };

const RESERVED = ['information_schema', 'mysql', 'performance_schema', 'sys'];

/** Too many connections, a Galera node that is still joining, and a server that is shutting down. */
const STARTING = [1040, 1047, 1053];

export const mysqlAdmin: ServerAdmin = {
  isFile: false,
  lobbies: ['information_schema'],
  reserved: RESERVED,
  schemasAreDatabases: true,
  isReservedSchema: (name) => RESERVED.includes(name.toLowerCase()),

  address({ client }) {
    const settings = client.connectionSettings;
    const config = new client.driver.ConnectionConfig({ ...settings, password: settings.password });
    const { host, port, socketPath, user, password, database, ssl } = config;
    return {
      host,
      port: Number(port),
      socket: socketPath,
      user,
      password,
      database,
      ssl: ssl ? { ...ssl, verifyIdentity: ssl.verifyIdentity === true } : undefined,
    };
  },
  withDatabase(settings, database) {
    const { uri } = settings;
    return {
      ...settings,
      database,
      ...(typeof uri === 'string' && { uri: withPath(uri, encodeURIComponent(database)) }),
    };
  },

  isStarting: (error) => STARTING.includes(Object(error).errno) || Object(error).code === 'PROTOCOL_CONNECTION_LOST',
  isDuplicate: (error) => Object(error).errno === 1007,

  // MariaDB's default is latin1 before 11.6.
  create: (database) => `create database ${database} character set utf8mb4`,
  // By default a drop waits a day or more for an open transaction, and all other statements wait behind it.
  drop: (database) => ['set session lock_wait_timeout = 10', `drop database if exists ${database}`],
  mayCreate: 'select 1',

  socketName: () => 'mysql.sock',
  clients({ host, port, socket, user, password, database, tls }) {
    const settings = {
      ...(socket ? { protocol: 'socket', socket } : { protocol: 'tcp', host, port }),
      user,
      database,
      'default-character-set': 'utf8mb4',
      'ssl-ca': tls?.checks === 'nothing' ? undefined : tls?.ca,
      'ssl-cert': tls?.cert,
      'ssl-key': tls?.key,
    };
    // An option file's password would overrule the variable.
    const args = [
      '--no-defaults',
      ...Object.entries(settings).flatMap(([name, value]) => (value ? `--${name}=${value}` : [])),
    ];
    const env = { MYSQL_PWD: password, MYSQL_HOST: undefined };
    // MariaDB's client falls back to plain text unless it also checks the name.
    const verify = tls?.checks === 'nothing' ? '--skip-ssl-verify-server-cert' : '--ssl-verify-server-cert';
    return [
      { command: 'mariadb', args: [...args, ...(tls ? ['--ssl', verify] : ['--skip-ssl'])], env },
      { command: 'mysql', args: [...args, ...(tls ? [`--ssl-mode=${SSL_MODES[tls.checks]}`] : [])], env },
    ];
  },
};
