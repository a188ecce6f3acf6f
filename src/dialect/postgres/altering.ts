import type { Altering } from '../altering';
import { isLongerText, respelt } from '../altering-common';

const SPELLINGS = [
  [/^(public|pg_catalog)\./, ''],
  [/^char(acter)? varying\b/, 'varchar'],
  [/^(character|bpchar)\b/, 'char'],
  [/^char$/, 'char(1)'],
  [/^int4?\b/, 'integer'],
  [/^int8\b/, 'bigint'],
  [/^int2\b/, 'smallint'],
  [/^bool\b/, 'boolean'],
  [/^decimal\b/, 'numeric'],
  [/^numeric\((\d+)\)/, 'numeric($1,0)'],
  [/^float8?(?=$|\[)/, 'double precision'],
  [/^float4\b/, 'real'],
  [/^(timestamp|time)(\(\d\))? with time zone/, '$1tz$2'],
  [/ without time zone/, ''],
  [/^(time\w*)\(6\)/, '$1'],
] as const;

const CHECKS = `
  select conname, pg_get_constraintdef(oid), convalidated from pg_constraint
  where contype = 'c' and conrelid = to_regclass(concat_ws('.', quote_ident(?), quote_ident(?)))`;

export const postgresAltering: Altering = {
  foldsNames: true,
  defaultSchema: 'current_schema()',
  blocksWrites: true,
  rebuildsTables: false,
  canonicalType: (type) => respelt(type, SPELLINGS),

  isWidening(from, to) {
    const [before, after] = [from, to].map((type) => /^numeric\((\d+),(\d+)\)$/.exec(type));
    if (!before) return isLongerText(from, to);
    return to === 'numeric' || (after !== null && after[2] === before[2] && Number(after[1]) >= Number(before[1]));
  },

  async checksOf(run, { schema, name }) {
    const { rows } = await run({ sql: CHECKS, bindings: [schema ?? null, name] });
    return rows.map((row) => ({ name: String(row[0]), sql: String(row[1]), isValidated: row[2] === 't' }));
  },
};
