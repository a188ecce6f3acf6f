import type { Failure } from '../dialect';
import { isNetworkCode } from '../server';

interface DriverError {
  code?: string;
  severity?: string;
  message?: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
}

const KINDS: Record<string, Failure['kind']> = {
  '23505': 'unique',
  '23503': 'foreignKey',
  '23001': 'foreignKey',
  '23502': 'notNull',
  '23514': 'check',
  '42P01': 'noTable',
  '42703': 'noColumn',
  '42883': 'noOperator',
  '42725': 'noOperator',
  '40P01': 'deadlock',
  '40001': 'serialization',
  '55P03': 'lockTimeout',
  '25P02': 'aborted',
};

export function explain(error: unknown): Failure {
  const { code = '', severity, message = '', detail = '', table, column, constraint } = error as DriverError;
  if (code === '3D000') return { kind: 'connection', isUnknownDatabase: true };
  // knex puts the statement before the message.
  const lost = !code && /(^| - )Connection terminated|is not queryable$/.test(message);
  if (lost || isNetworkCode(code) || /^(08(?!P01)|28|53300|25P03|57P0)/.test(code)) return { kind: 'connection' };
  // PgBouncer gives this code whenever it drops a client. From the server, it is mostly a wrong number of bindings.
  if (code === '08P01' && severity === 'FATAL') return { kind: 'connection' };
  const kind = KINDS[code] ?? 'other';
  return { kind, table, constraint, columns: column ? [column] : kind === 'unique' ? keyColumns(detail) : undefined };
}

/** Reads `Key (a, "B")=(1, 2) already exists.` */
function keyColumns(detail: string): string[] | undefined {
  const names = /^[^(]*\((.*?)\)=\(/.exec(detail)?.[1].match(/"(?:[^"]|"")*"|[^,\s][^,]*/g);
  return names?.map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
}
