// The statement that describes tables. Each part is about the table `t`.
import { nameOf, namesOf } from './introspect';

const COLUMNS = `
  select a.attname as name, format_type(a.atttypid, a.atttypmod) as "sqlType", not a.attnotnull as nullable,
    pg_get_expr(d.adbin, d.adrelid, a.attgenerated <> '') as expression, a.attidentity as identity,
    a.attgenerated as generated, y.typtype as "typeKind", format_type(y.oid, null) as "typeName",
    y.typnamespace = 'pg_catalog'::regnamespace
      or exists (select from pg_depend where classid = 'pg_type'::regclass and objid = y.oid and deptype = 'e')
      as "isProvided",
    (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = y.oid) as labels,
    (select collname from pg_collation where oid = a.attcollation and oid <> own.typcollation) as collation,
    col_description(t.oid, a.attnum) is not null as "hasComment",
    coalesce(pg_get_expr(d.adbin, d.adrelid) = format('nextval(%L::regclass)', s.seqrelid::regclass), false) as "isSerial",
    (s.seqstart, s.seqincrement, s.seqmin, s.seqcycle) <> (1, 1, 1, false) as "countsOddly"
  from pg_attribute a join pg_type own on own.oid = a.atttypid
  join pg_type y on y.oid = case when own.typcategory = 'A' and own.typtype <> 'd' then own.typelem else own.oid end
  left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
  left join lateral (
    select q.* from pg_depend e join pg_sequence q on q.seqrelid = e.objid
    where e.classid = 'pg_class'::regclass and e.refclassid = 'pg_class'::regclass and e.refobjid = t.oid
      and e.refobjsubid = a.attnum limit 1) s on true
  where a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped order by a.attnum`;

// Through JSON, because servers before 15 have no indnullsnotdistinct.
const INDEXES = `
  select c.relname as name, i.indisunique as unique, k.contype as kind, k.condeferrable as "isDeferrable",
    ${namesOf('t.oid', '(i.indkey::int2[])[0:i.indnkeyatts - 1]')} as columns, i.indoption::int2[] as options,
    to_jsonb(i) -> 'indnullsnotdistinct' as "nullsNotDistinct", pg_get_expr(i.indpred, t.oid, true) as where,
    m.amname as method, i.indexprs is not null as "hasExpression", i.indnatts > i.indnkeyatts as "isCovering",
    i.indisvalid as "isValid", c.reloptions is not null as "hasSettings",
    exists (
      select from unnest(i.indkey::int2[], i.indclass::oid[], i.indcollation::oid[]) u (number, class, sorting)
      join pg_opclass o on o.oid = u.class join pg_attribute a on a.attrelid = t.oid and a.attnum = u.number
      where not o.opcdefault or u.sorting <> a.attcollation) as "comparesOddly"
  from pg_index i join pg_class c on c.oid = i.indexrelid join pg_am m on m.oid = c.relam
  left join pg_constraint k on k.conindid = c.oid and k.conrelid = t.oid and k.contype in ('p', 'u', 'x')
  where i.indrelid = t.oid`;

// A key to a partitioned table has a copy for each partition.
const FOREIGN_KEYS = `
  select f.conname as name, ${namesOf('f.conrelid', 'f.conkey')} as columns, ${nameOf('f.confrelid')} as table,
    ${namesOf('f.confrelid', 'f.confkey')} as references, f.confdeltype as "onDelete", f.confupdtype as "onUpdate",
    f.condeferrable as "isDeferrable", f.confmatchtype = 'f' as "matchesFully", f.convalidated as "isValid",
    to_jsonb(f) ->> 'confdelsetcols' is not null as "setsSome"
  from pg_constraint f where f.conrelid = t.oid and f.contype = 'f'
    and not exists (select from pg_constraint p where p.oid = f.conparentid and p.conrelid = t.oid)`;

// The first that lists a column's values is taken for its enum, and which that is must not depend on names.
const CHECKS = `
  select k.conname as name, pg_get_expr(k.conbin, t.oid, true) as sql, pg_get_expr(k.conbin, t.oid) as "fullSql",
    ${namesOf('t.oid', 'k.conkey')} as columns, k.convalidated as "isValid"
  from pg_constraint k where k.conrelid = t.oid and k.contype = 'c' order by 3, 1`;

const UNSUPPORTED = `
  select 'the trigger ' || tgname as phrase from pg_trigger where tgrelid = t.oid and not tgisinternal
  union all select 'the policy ' || polname from pg_policy where polrelid = t.oid
  union all select 'the rule ' || rulename from pg_rewrite where ev_class = t.oid
  union all select 'the inheritance from ' || inhparent::regclass::text from pg_inherits where inhrelid = t.oid
  union all select 'the row level security' where t.relrowsecurity
  union all select 'the partitioning' where t.relkind = 'p'
  union all select 'the option unlogged' where t.relpersistence = 'u'
  union all select 'the option ' || unnest(t.reloptions)
  union all select 'the comment on the table' where obj_description(t.oid, 'pg_class') is not null`;

const PARTS = [COLUMNS, INDEXES, FOREIGN_KEYS, CHECKS, UNSUPPORTED];

/** Takes a schema and a JSON list of names, either of which may be null. */
export const TABLES = `
  select ${nameOf('t.oid')}, ${PARTS.map((sql) => `(select coalesce(json_agg(x), '[]') from (${sql}) x)`).join(', ')}
  from pg_class t join pg_namespace home on home.oid = t.relnamespace,
    (select ?::text as schema, ?::text::json as names) wanted
  where t.relkind in ('r', 'p') and (not t.relispartition or wanted.names is not null)
    and coalesce(home.nspname = wanted.schema, pg_table_is_visible(t.oid) and (
      home.nspname = any(current_schemas(false)) or home.oid = pg_my_temp_schema() and wanted.names is not null))
    and (wanted.names is null or t.relname::text in (select json_array_elements_text(wanted.names)))`;
