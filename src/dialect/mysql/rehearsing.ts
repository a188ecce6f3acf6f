import { UsageError } from '../../errors';
import type { Rehearsing } from '../rehearsing';

interface Query {
  sql: string;
  values?: unknown[];
}

type Callback = (error: unknown, rows?: unknown, fields?: unknown) => void;

const WITH_EFFECTS = new Set(['get_lock', 'sleep', 'benchmark', 'nextval', 'setval']);

export const mysqlRehearsing: Rehearsing = {
  standIn: (answer) => ({
    config: {},
    query(given: string | Query, ...rest: unknown[]) {
      const query = typeof given === 'string' ? { sql: given } : given;
      const callback = rest.at(-1) as Callback;
      if (typeof callback !== 'function') throw new UsageError('A stream cannot be rehearsed');
      const bindings = (Array.isArray(rest[0]) ? rest[0] : query.values) ?? [];
      const send = (connection: unknown, sql: string): Promise<unknown> =>
        Object(connection)
          .promise()
          .query({ ...query, sql }, bindings);
      const givesRows = /^[\s(]*(select|show|with|describe|explain)\b/i.test(query.sql);
      const nothing = givesRows ? [[], []] : [{ affectedRows: 0, insertId: 0 }];
      answer({ sql: query.sql, bindings, send }).then((real) => callback(null, ...((real ?? nothing) as [])), callback);
    },
  }),

  beginReadOnly: 'start transaction read only',
  isRefusedWrite: (error) => Object(error).errno === 1792,
  haveEffects: async (_, functions) => functions.some((name) => WITH_EFFECTS.has(name)),

  spell: ({ client }, sql, bindings) => client.driver.format(sql, bindings, false, client.connectionSettings.timezone),
};
