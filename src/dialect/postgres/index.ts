import { boundList, quoteWith, SHORT_LIST, tuple } from '../common';
import type { Dialect } from '../dialect';
import { describeServer, openPool } from '../server';
import { explain } from './errors';
import { execute } from './execute';
import { introspect, tableNames } from './introspect';
import { executePrepared } from './prepared';
import { bind, decoder, typeOfOid } from './values';

export const postgres: Dialect = {
  id: 'postgres',
  title: 'PostgreSQL',
  driver: 'pg',
  clients: ['pg', 'postgres', 'postgresql'],
  protocols: ['postgres', 'postgresql'],

  // knex cannot read a URL with a user and no host, as in postgres://app@/shop?host=/socket, and would ignore all of it.
  parseUrl: (url) => url.replace(/^(\w+:\/\/[^/]*@)\//, '$1localhost/'),
  // A default of now() in a column without a zone takes the session's.
  open: (config) => openPool(config, "set time zone 'UTC'"),
  describe: (knex) => describeServer('postgres', knex),

  execute,
  executePrepared,
  explain,

  introspect,
  tableNames,
  typeOf: (field) => typeOfOid(Number(field.type)),
  bind,
  decoder,

  quote: quoteWith('"'),
  // The json type has no equality.
  comparable: ({ sql, sqlType }) => (sqlType === 'json' ? `cast(${sql} as jsonb)` : sql),
  orderBy: (sql, direction, nulls) =>
    `${sql} ${direction}${(direction === 'asc') === (nulls === 'last') ? '' : ` nulls ${nulls}`}`,
  inList(operands, rows) {
    if (rows.length <= SHORT_LIST || operands.some(({ type }) => type.kind === 'array')) {
      return boundList(operands, rows);
    }
    const bindings = operands.map((_, index) => rows.map((row) => row[index]));
    if (operands.length === 1) return { sql: `${operands[0].sql} = any(?)`, bindings };
    // A cast to varchar(n) or numeric(p, s) would cut the values until they match.
    const arrays = operands.map(({ sqlType }) => sqlType.replace(/\(.*?\)/, '').replace(/^character$/, 'bpchar'));
    const lists = arrays.map((type) => `cast(? as ${type}[])`).join(', ');
    return { sql: `${tuple(operands.map(({ sql }) => sql))} in (select * from unnest(${lists}))`, bindings };
  },

  supportsReturning: () => true,
  returnsRowsInOrder: true,
  supportsDefaultKeyword: true,
  maxBindings: 65_535,
  emptyInsert: 'default values',
};
