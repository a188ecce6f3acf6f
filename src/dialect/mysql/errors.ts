import type { Failure } from '../dialect';
import { isNetworkCode } from '../server';

interface DriverError {
  code?: string;
  errno?: number;
  fatal?: boolean;
  sqlMessage?: string;
  /** The server's certificate, if it was made out to another host. */
  cert?: { subject?: { CN?: string } };
}

const NEEDS_SAFE_LOGIN =
  'MySQL wants the password itself, and this connection is not encrypted. Use TLS (the option "ssl"), or the ' +
  "server's socket (socketPath=/var/run/mysqld/mysqld.sock in the URL's query). On a network that you trust, " +
  'allowPublicKeyRetrieval=true in the query will do. If the same login has just worked elsewhere, check the password.';

const NAMES_NO_HOST =
  'the certificate is the one that MySQL made for itself, which names no host. Add "verifyIdentity: false" to "ssl", ' +
  'or use ssl-mode=verify-ca in the URL.';

const REFUSED_TIME = /^Incorrect datetime value: '(\d{4})-[\d :.-]+' for column .*[`']([^`']+)[`'] at row \d+$/;

// By number, because the driver knows only MySQL's names, and MariaDB gives some numbers another meaning.
export function explain(error: unknown): Failure {
  const { code = '', errno, fatal, sqlMessage: message = '', cert } = error as DriverError;
  if (code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED') return { kind: 'connection', explanation: NEEDS_SAFE_LOGIN };
  if (/^MySQL_Server_.*_Auto_Generated/.test(cert?.subject?.CN ?? ''))
    return { kind: 'connection', explanation: NAMES_NO_HOST };
  switch (errno) {
    case 1062:
      return { kind: 'unique', constraint: /for key '(?:[^']*\.)?([^']*)'$/.exec(message)?.[1] };
    case 1216:
    case 1217:
    case 1451:
    case 1452: {
      const [, table, constraint, columns] =
        /\.`(.*?)`, CONSTRAINT `(.*?)` FOREIGN KEY \(`(.*?)`\)/.exec(message) ?? [];
      return { kind: 'foreignKey', table, constraint, columns: columns?.split('`, `') };
    }
    case 1048:
    case 1364:
      return { kind: 'notNull', columns: /'(.*?)' /.exec(message)?.slice(1) };
    case 3819:
    case 4025:
      return { kind: 'check', constraint: /[`'](.*?)[`']/.exec(message)?.[1] };
    case 1292: {
      const [, year, column] = REFUSED_TIME.exec(message) ?? [];
      return Number(year) >= 2038 ? { kind: 'pastTimestamp', columns: [column] } : { kind: 'other' };
    }
    case 1146:
      return { kind: 'noTable' };
    case 1054:
      return { kind: 'noColumn' };
    case 1210:
      return {
        kind: /^Incorrect arguments to ([<>=]+|between|sum|avg|min|max)$/i.test(message) ? 'noOperator' : 'other',
      };
    case 4078:
    case 4079:
      return { kind: message.startsWith('Illegal parameter data type') ? 'noOperator' : 'other' };
    case 1213:
      return { kind: 'deadlock', endsTransaction: true };
    case 1180:
      // A failure during COMMIT. 149 is the storage engine's number for a deadlock.
      return { kind: /\b149\b/.test(message) ? 'deadlock' : 'other', endsTransaction: true };
    case 1020:
      return { kind: 'serialization', endsTransaction: true };
    case 1205:
    case 3572:
      return { kind: 'lockTimeout' };
    case 1047:
      // A Galera node that is not in step with its cluster.
      return { kind: message.includes('WSREP') ? 'connection' : 'other' };
    case 1049:
      return { kind: 'connection', isUnknownDatabase: true };
    case 1040:
    case 1044:
    case 1045:
    case 1053:
    case 1698:
    case 1927:
      return { kind: 'connection' };
    default:
      return { kind: fatal || isNetworkCode(code) ? 'connection' : 'other' };
  }
}
