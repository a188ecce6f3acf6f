// Pulls models from a hand-made schema and builds it again from them. The two are compared by the database's own
// catalogue and not by readStructure, which would hide whatever it fails to read.
import type { Knex } from 'knex';
import { provideKlein } from '../../support/models';
import { useProject, withEachDatabase } from '../../support/project';

const project = useProject();

const SCRIPTS = {
  postgres: `
    create type "Mood" as enum ('sad', 'it''s ok');
    create table "Team s" (
      id int generated always as identity, "Code" char(3) collate "C" not null default 'a?', captain bigint,
      constraint "PK team" primary key (id), constraint one_code unique ("Code"));
    create table players (
      id bigserial primary key, team int not null references "Team s" on delete cascade, "order" smallint default -1,
      mood "Mood" default 'sad', moods "Mood"[], size varchar(2) constraint sized check (size in ('s', 'xl')),
      fee numeric(8, 3) default 1.5 check (fee > 0), twice numeric generated always as (fee * 2) stored,
      "createdAt" timestamp(0) default now(), seen timestamptz, uid uuid default gen_random_uuid(), ratio real,
      tags text[] not null default '{}', data jsonb default '{"a": "b\\\\c"}', photo bytea, address inet, span interval,
      coach bigint references players on update restrict, constraint asked check (data ? 'a' or size in ('s')),
      unique nulls not distinct (team, "order"));
    alter table "Team s" add constraint led foreign key (captain) references players on delete set null;
    create unique index live on players (size, fee desc) where seen is null and mood <> 'sad';
    create table shirts (
      number smallint, team int, id text, primary key (team, number),
      foreign key (team, number) references players (team, "order") on update cascade);
    create table log (
      line text constraint a check (line in ('b', 'c')) constraint b check (line in ('a', 'b')),
      event int references audit.events);
    create index log_again on log (line);
    create index log_line on log (line)`,
  mysql: `
    create table \`Team s\` (
      id int unsigned auto_increment primary key, Code char(3) collate utf8mb4_bin not null default 'a',
      captain bigint, name nvarchar(40) default 'who?', constraint one_code unique (Code));
    create table players (
      id bigint auto_increment primary key, team int unsigned not null, \`order\` smallint default -1,
      mood enum('sad', 'It''s ok') default 'sad', days set('mo', 'tu'), fee decimal(8, 3) default 1.5,
      twice decimal(9, 3) as (fee * 2) stored, createdAt datetime default current_timestamp, seen timestamp(6) null,
      ratio float, tiny tinyint unsigned, fit boolean not null default true, bits bit(3) default b'101', born year,
      data json, story mediumtext, photo varbinary(9), path varchar(9) default 'b\\\\c', coach bigint,
      constraint paid check (fee > 0), unique key (team, \`order\`), key down (path, fee desc),
      foreign key (coach) references players (id) on update no action, constraint plays foreign key (team) references \`Team s\` (id) on delete cascade);
    alter table \`Team s\` add constraint led foreign key (captain) references players (id) on delete set null;
    create table shirts (
      number smallint, team int unsigned, id text, primary key (team, number),
      constraint worn foreign key (team, number) references players (team, \`order\`) on delete no action);
    create table log (line varchar(9), key log_again (line), key log_line (line))`,
  sqlite: `
    create table [Team s] (
      id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, Code CHAR(3) collate nocase not null default 'a?' unique,
      captain INTEGER constraint led references players on delete set null);
    create table players (
      id integer not null primary key, team integer not null references [Team s] on delete cascade,
      "order" smallint default -1, size text constraint sized check (size in ('s', 'it''s')), fee NUMERIC(8,3) default 1.5 check (fee > 0),
      twice real as (fee * 2) stored, createdAt datetime default current_timestamp, day date default (date('now')),
      loose, photo blob default x'00ff', path text default 'b\\c', coach int references players (id) on update restrict,
      constraint one_place unique (team, "order"), constraint asked check (path <> '?'));
    create unique index live on players (size, fee desc) where day is null;
    create table shirts (
      number smallint not null, team integer not null, id text, constraint pk primary key (team, number),
      foreign key (team, number) references players (team, "order") on update cascade);
    create table tags (id int not null primary key);
    create table log (line text);
    create index log_again on log (line);
    create index log_line on log (line)`,
};

/** What no model makes, and both databases need. */
const GROUND = { postgres: 'create schema audit; create table audit.events (id int primary key)' };

const OWN = "not like 'schema_migrations%'";

/** Each gives one line for each fact. */
const CATALOGUES: Record<keyof typeof SCRIPTS, (knex: Knex) => Promise<unknown[]>> = {
  async postgres(knex) {
    const { rows } = await knex.raw(`
      select concat_ws(' ', c.relname, attnum, attname, format_type(atttypid, atttypmod), attnotnull, attidentity,
        attgenerated, attcollation::regcollation, pg_get_expr(adbin, adrelid)) as line
      from pg_class c join pg_attribute on attrelid = c.oid left join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
      where relnamespace = 'public'::regnamespace and relkind = 'r' and attnum > 0 and relname ${OWN}
      union all select concat_ws(' ', conrelid::regclass, conname, pg_get_constraintdef(oid)) from pg_constraint
      where connamespace = 'public'::regnamespace and conname ${OWN}
      union all select indexdef from pg_indexes where schemaname = 'public' and tablename ${OWN}
      union all select concat_ws(' ', sequencename, data_type) from pg_sequences where sequencename ${OWN}
      union all select concat_ws(' ', enumtypid::regtype, enumsortorder, enumlabel) from pg_enum`);
    return rows.map(({ line }) => line);
  },
  async mysql(knex) {
    const [tables] = await knex.raw(
      `select table_name as name from information_schema.tables where table_schema = database() and table_name ${OWN}`,
    );
    const shown = await Promise.all(tables.map(({ name }) => knex.raw('show create table ??', [name])));
    return shown.flatMap(([[{ Table, 'Create Table': sql }]]) =>
      sql.split(/,?\n/).map((line, place) => `${Table} ${line.startsWith('  `') ? place : ''} ${line}`),
    );
  },
  async sqlite(knex) {
    const lines = (select: string) => `${select} and t.type = 'table' and t.name ${OWN} and t.name not like 'sqlite%'`;
    const rows = await knex.raw(
      [
        `select json_array(t.name, cid, c.name, lower(replace(c.type, ' ', '')), "notnull", lower(dflt_value), pk, hidden) as line
         from sqlite_master t, pragma_table_xinfo(t.name) c where true`,
        `select json_array(t.name, seq, "table", "from", on_update, on_delete)
         from sqlite_master t, pragma_foreign_key_list(t.name) where true`,
        `select json_array(t.name, iif(origin = 'c', i.name, origin), "unique", partial, seqno, c.name, "desc", lower(coll))
         from sqlite_master t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) c where true`,
        `select json_array(t.name, sql like '%autoincrement%', length(sql) - length(replace(lower(sql), 'check', '')))
         from sqlite_master t where true`,
      ]
        .map(lines)
        .join(' union all '),
    );
    return rows.map(({ line }) => line);
  },
};

withEachDatabase(project, (db) => {
  const prepare = (knex: Knex) => GROUND[db.id] && knex.raw(GROUND[db.id]);

  test('pulled models differ in nothing from their database, and build the same schema in an empty one', async () => {
    provideKlein(project);
    await prepare(db.knex);
    const script = SCRIPTS[db.id].replaceAll('?', db.id === 'postgres' ? '\\?' : '?');
    for (const statement of script.split(';\n')) await db.knex.raw(statement);
    const catalogue = async (knex: Knex) => (await CATALOGUES[db.id](knex)).sort();
    const original = await catalogue(db.knex);
    expect(original.length).toBeGreaterThan(30);

    expect((await project.json('db pull')).warnings).toEqual([]);
    expect((await project.json('generate migration nothing --auto')).files).toEqual([]);

    const empty = await project.database(db.server);
    await prepare(empty.knex);
    process.env.DATABASE_URL = empty.url;
    await project.klein('generate migration everything --auto');
    await project.klein('db migrate');
    expect(await catalogue(empty.knex)).toEqual(original);
    expect((await project.json('generate migration nothing --auto')).files).toEqual([]);

    await project.klein('db rollback');
    expect(await catalogue(empty.knex)).toEqual([]);
  });
});
