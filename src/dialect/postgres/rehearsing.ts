import { UsageError } from '../../errors';
import type { Rehearsing } from '../rehearsing';
import { withLiterals } from '../rehearsing-common';

interface Query {
  text: string;
  values?: unknown[];
  submit?: unknown;
}

type Callback = (error: unknown, result?: unknown) => void;

/** Volatile, but they only look. */
const HARMLESS = /^(random|clock_timestamp|timeofday|gen_random_\w+|gen_salt|uuid_generate_\w+|uuidv\d|pg_\w+_size)$/;

export const postgresRehearsing: Rehearsing = {
  standIn: (answer) => ({
    query(given: string | Query, callback?: Callback) {
      const query = typeof given === 'string' ? { text: given } : given;
      if (query.submit) throw new UsageError('A stream cannot be rehearsed');
      const { text: sql, values: bindings = [] } = query;
      const send = (connection: unknown, text: string): Promise<unknown> =>
        Object(connection).query({ ...query, text });
      // knex tells rows from a count by the command.
      const command = /^\s*(insert|update|delete)\b/i.exec(sql)?.[1].toUpperCase() ?? 'SELECT';
      const result = answer({ sql, bindings, send }).then(
        (real) => real ?? { command, rowCount: 0, rows: [], fields: [] },
      );
      return typeof callback === 'function' ? void result.then((value) => callback(null, value), callback) : result;
    },
  }),

  beginReadOnly: 'begin read only',
  isRefusedWrite: (error) => Object(error).code === '25006',

  // Only a volatile function may have effects, and some, such as pg_terminate_backend, have them in any transaction.
  async haveEffects(run, functions) {
    const sql = "select 1 from pg_proc where proname = any(?) and provolatile = 'v' limit 1";
    const doubtful = functions.filter((name) => !HARMLESS.test(name));
    return doubtful.length > 0 && (await run({ sql, bindings: [doubtful] })).rows.length > 0;
  },

  spell(_, sql, bindings) {
    const { prepareValue } = require('pg/lib/utils');
    const literal = (value: unknown): string => {
      if (value === null || ['number', 'bigint', 'boolean'].includes(typeof value)) return String(value);
      const text = Buffer.isBuffer(value) ? `\\x${value.toString('hex')}` : String(prepareValue(value));
      return `'${text.replaceAll("'", "''")}'`;
    };
    return withLiterals(sql, { id: 'postgres' }, /\$\d+/g, (mark) => {
      const index = Number(mark.slice(1)) - 1;
      return index < bindings.length ? literal(bindings[index] ?? null) : undefined;
    });
  },
};
