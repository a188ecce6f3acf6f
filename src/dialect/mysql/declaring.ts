import { UsageError } from '../../errors';
import type { DeclaringDialect, PlainType } from '../declaring';
import { literal } from './catalogue-text';

const TYPES: Record<PlainType, string> = {
  text: 'text',
  uuid: 'char(36)',
  boolean: 'tinyint(1)',
  tinyint: 'tinyint',
  smallint: 'smallint',
  integer: 'int',
  bigInteger: 'bigint',
  increments: 'int unsigned',
  bigIncrements: 'bigint unsigned',
  double: 'double',
  date: 'date',
  time: 'time',
  json: 'json',
  jsonb: 'json',
  binary: 'blob',
};

export const mysqlDeclaring: DeclaringDialect = {
  sqlType(column) {
    if (column.type === 'vector') {
      throw new UsageError('Klein has no vector columns on MySQL. Use PostgreSQL with pgvector, or SQLite.');
    }
    if (column.type === 'string') return `varchar(${column.length})`;
    if (column.type === 'decimal') return `decimal(${column.precision},${column.scale})`;
    if (column.type === 'datetime') return column.precision ? `datetime(${column.precision})` : 'datetime';
    if (column.type === 'enum') return `enum(${column.values.map(literal).join(',')})`;
    return TYPES[column.type] + (column.unsigned ? ' unsigned' : '');
  },
  defaultSql(value, kind, sqlType) {
    if (kind === 'boolean') return value ? '1' : '0';
    if (kind === 'decimal') return withScale(String(value), Number(/^decimal.*,\s*(\d+)/i.exec(sqlType)?.[1] ?? 0));
    if (['integer', 'bigint', 'float'].includes(kind)) return String(value);
    if (kind === 'timestamp') {
      const digits = Number(/\d/.exec(sqlType)?.[0] ?? 0);
      const whole = (value as Date).toISOString().replace('T', ' ').replace('Z', '000');
      return literal(whole.slice(0, digits ? 20 + digits : 19));
    }
    const constant = kind === 'binary' ? `x'${(value as Buffer).toString('hex')}'` : literal(String(value));
    return asDefault(constant, sqlType);
  },
  now: (sqlType) => `current_timestamp(${/\d/.exec(sqlType)?.[0] ?? ''})`,
  namesConstraints: true,
  namesPrimaryKey: 'never',
  indexesForeignKeys: true,
  sameActions: { restrict: 'no action' },
  supportsNullsNotDistinct: false,
  supportsPartialIndexes: false,
  supportsIdentity: false,
  countsOutsideKey: true,
};

/** MySQL takes a default for these types only as an expression. */
export function asDefault(constant: string, sqlType: string): string {
  return /(text|blob|json)$/.test(sqlType) ? `(${constant})` : constant;
}

function withScale(numeral: string, scale: number): string {
  const [whole, fraction = ''] = numeral.split('.');
  return scale === 0 || /e/i.test(numeral) ? numeral : `${whole}.${fraction.padEnd(scale, '0')}`;
}
