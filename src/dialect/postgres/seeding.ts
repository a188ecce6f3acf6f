import { bound, join, sql } from '../fragments';
import type { SeedingDialect } from '../seeding';

// An identity's sequence depends on its column. Any other is named by the column's default, and may have no owner.
const SEQUENCES = `
  with used as (
    select objid as sequence, refobjid as attrelid, refobjsubid as attnum from pg_depend
    where classid = 'pg_class'::regclass and refclassid = 'pg_class'::regclass and deptype = 'i'
    union
    select refobjid, adrelid, adnum from pg_depend join pg_attrdef d on d.oid = objid
    where classid = 'pg_attrdef'::regclass and refclassid = 'pg_class'::regclass
      and pg_get_expr(adbin, adrelid) ~ '^nextval[(][^()]*[)]$'
  )
  select seqrelid::regclass::text, attrelid::regclass::text, quote_ident(attname), seqincrement > 0, seqmin, seqmax
  from used join pg_sequence on seqrelid = sequence join pg_attribute using (attrelid, attnum)
  where atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'numeric'::regtype) and not seqcycle`;

// A sequence that the user may not move is another application's.
const VISIBLE = `pg_table_is_visible(attrelid) and has_table_privilege(attrelid, 'select')
  and has_sequence_privilege(seqrelid, 'select') and has_sequence_privilege(seqrelid, 'update')`;

export const seeding: SeedingDialect = {
  valuesKeyword: 'overriding system value values',
  joinsInserts: true,
  // Keys are checked at the end of a statement.
  async insertTogether(run, inserts) {
    const parts = inserts.map((insert, index) => sql`${`_seeded${index}`} as (${insert})`);
    await run(sql`with ${join(parts, ', ')} select 1`);
  },
  async moveSequences(run, table) {
    const which = table
      ? sql`attrelid = to_regclass(concat_ws('.', quote_ident(${bound(table.schema ?? null)}), quote_ident(${bound(table.name)})))`
      : VISIBLE;
    for (const row of (await run(sql`${SEQUENCES} and ${which}`)).rows as string[][]) {
      const [sequence, from, column] = row.slice(0, 3).map((name) => name.replaceAll('?', '\\?'));
      const [furthest, past] = row[3] === 't' ? ['max', '>'] : ['min', '<'];
      await run(sql`
        select setval(${bound(row[0])}::text::regclass, used::bigint) from ${sequence}, (
          select ${furthest}(${column}) as used from ${from}
          where ${column} between ${bound(row[4])}::bigint and ${bound(row[5])}::bigint
        ) _rows where used ${past} last_value or (used = last_value and not is_called)`);
    }
  },
};
