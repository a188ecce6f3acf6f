import { findConfig } from '../../../src/connection/config';
import { expressionOf } from '../../../src/dialect/mysql/catalogue-text';
import { readStructure } from '../../../src/migrate/schema/read';
import { withTarget } from '../../../src/migrate/target';
import { onEachDatabase } from '../../support/suite';

onEachDatabase({}, (db) => {
  const read = (names?: string[]) =>
    withTarget(findConfig({ url: db.url }), ({ database }) => readStructure(database.session(), names));
  const one = async (name: string) => (await read([name]))[0];
  const columnsOf = (table) => Object.fromEntries(table.columns.map(({ name, ...rest }) => [name, rest]));
  const run = async (script: string) => {
    for (const statement of script.split(';\n')) await db.knex.raw(statement);
  };
  const only = (id: typeof db.id, name: string, work: () => Promise<void>) => db.id === id && test(name, work);

  test('reads what knex makes', async () => {
    await db.table('teams', (t) => {
      t.increments();
      t.integer('league').notNullable();
      t.unique(['league', 'id'], { indexName: 'teams_place' });
    });
    await db.table('Users', (t) => {
      t.string('code', 8);
      t.integer('year');
      t.primary(['year', 'code'], 'users_key');
      t.enu('role', ['admin', 'Member, too']).notNullable().defaultTo('admin');
      t.decimal('rate', 10, 2).index('by_rate');
      t.json('settings');
      t.integer('team').unsigned();
      t.integer('league');
      t.foreign(['league', 'team'], 'plays_for').references(['league', 'id']).inTable('teams').onDelete('cascade');
      t.check('rate > 1', [], 'paid');
    });
    const [users, teams] = await read(['teams', 'Users', 'absent', 'absent.too']);
    const by = (postgres, mysql, sqlite) => ({ postgres, mysql, sqlite })[db.id];
    expect(teams.columns[0]).toStrictEqual({
      name: 'id',
      sqlType: by('integer', 'int unsigned', 'integer'),
      nullable: false,
      autoIncrement: 'counter',
    });
    expect(teams.indexes).toStrictEqual([
      { name: 'teams_place', columns: ['league', 'id'], unique: true, ...by({ isConstraint: true }, {}, {}) },
    ]);
    expect(users).toEqual({
      name: 'Users',
      columns: [
        { name: 'code', sqlType: by('character varying(8)', 'varchar(8)', 'varchar(8)'), nullable: false },
        { name: 'year', sqlType: by('integer', 'int', 'integer'), nullable: false },
        {
          name: 'role',
          sqlType: by('text', "enum('admin','Member, too')", 'text'),
          nullable: false,
          defaultSql: by("'admin'::text", "'admin'", "'admin'"),
          values: ['admin', 'Member, too'],
          valuesCheck: by('Users_role_check', undefined, undefined),
        },
        { name: 'rate', sqlType: expect.stringMatching(/\(10,2\)$/), nullable: true },
        { name: 'settings', sqlType: 'json', nullable: true },
        { name: 'team', sqlType: by('integer', 'int unsigned', 'integer'), nullable: true },
        { name: 'league', sqlType: by('integer', 'int', 'integer'), nullable: true },
      ],
      primaryKey: { name: by('users_key', undefined, 'users_key'), columns: ['year', 'code'] },
      indexes: [{ name: 'by_rate', columns: ['rate'], unique: false }],
      foreignKeys: [
        {
          name: 'plays_for',
          columns: ['league', 'team'],
          table: 'teams',
          references: ['league', 'id'],
          onDelete: 'cascade',
          onUpdate: 'no action',
        },
      ],
      checks: [{ name: 'paid', sql: by('rate > 1::numeric', '`rate` > 1', 'rate > 1') }],
      unsupported: [],
    });
  });

  test('keeps odd names, and passes over views and names in another case', async () => {
    const quote = (name: string) => {
      const mark = db.id === 'mysql' ? '`' : '"';
      return mark + name.replaceAll(mark, mark + mark) + mark;
    };
    const [table, column] = ['it\'s "a".b', 'check (`x`), "y"'];
    await run(`create table ${quote(table)} (${quote(column)} integer, twice integer generated always as (${quote(column)} * 2) stored);
      create index ${quote('an index')} on ${quote(table)} (${quote(column)} desc, twice);
      create view seen as select 1 as n`);
    const found = await one(table);
    expect(found.indexes).toEqual([
      { name: 'an index', columns: [column, 'twice'], descending: [column], unique: false },
    ]);
    expect(found.columns[1].generated).toEqual({ sql: `${quote(column)} * 2`, stored: true });
    expect(await read(['seen', table.toUpperCase()])).toEqual([]);
    expect((await read()).map(({ name }) => name)).toEqual([table]);
  });

  only('postgres', 'reads identities, enum types, arrays and other schemas, and lists the rest', async () => {
    await run(`create type "Mood" as enum ('sad', 'it''s ok');
      create domain age as integer check (value > 0);
      create sequence tickets;
      create schema audit;
      create table audit.events (id bigint generated always as identity (increment 2) primary key);
      create table notes (
        id integer generated by default as identity, mood "Mood", moods "Mood"[], tags varchar(3)[] default null,
        size varchar(2) check (size in ('s', 'xl')), title text collate "C", age age, ticket int default nextval('tickets'),
        event bigint constraint happened references audit.events on update restrict deferrable, span int4range,
        constraint apart exclude using gist (span with &&));
      create unique index live on notes (title) nulls not distinct where ticket > 0;
      create index lowered on notes (lower(title));
      create index tagged on notes using gin (tags);
      create index covering on notes (id) include (title);
      create index patterned on notes (title text_pattern_ops);
      create index late on notes (id desc nulls last);
      comment on table notes is 'x'`);
    const [events, notes] = await read(['notes', 'audit.events']);
    expect(events).toMatchObject({
      name: 'audit.events',
      columns: [{ autoIncrement: 'identity always' }],
      unsupported: ['the options of the sequence of the column id'],
    });
    const values = ['sad', "it's ok"];
    expect(columnsOf(notes)).toMatchObject({
      id: { autoIncrement: 'identity', nullable: false },
      mood: { sqlType: '"Mood"', enumType: '"Mood"', values },
      moods: { sqlType: '"Mood"[]', enumType: '"Mood"', values },
      size: { sqlType: 'character varying(2)', values: ['s', 'xl'] },
      title: { collation: 'C' },
      ticket: { defaultSql: "nextval('tickets'::regclass)" },
    });
    expect(columnsOf(notes).tags).toStrictEqual({ sqlType: 'character varying(3)[]', nullable: true });
    expect(notes.indexes).toEqual([
      { name: 'live', columns: ['title'], unique: true, nullsNotDistinct: true, where: 'ticket > 0' },
    ]);
    expect(notes.foreignKeys).toMatchObject([{ table: 'audit.events', references: ['id'], onUpdate: 'restrict' }]);
    expect(notes.unsupported).toEqual([
      'the "deferrable" of the foreign key happened',
      'the comment on the table',
      'the covering index covering',
      'the definition of the domain age, for the column age',
      'the exclusion constraint apart',
      'the expression index lowered',
      'the gin index tagged',
      'the index late, which places nulls',
      'the index patterned, which has an operator class or a collation',
      'the sequence in the default of the column ticket',
    ]);
  });

  only('postgres', 'reads a partition only when it is named', async () => {
    await run(`create table sales (id int primary key) partition by range (id);
      create table sales_1 partition of sales for values from (0) to (9)`);
    const sales = (await read()).filter(({ name }) => name.startsWith('sales'));
    expect(sales).toMatchObject([{ name: 'sales', unsupported: ['the partitioning'] }]);
    expect(await one('sales_1')).toMatchObject({ primaryKey: { columns: ['id'] } });
  });

  only('mysql', 'reads collations and clauses, and lists the rest', async () => {
    await run(`create table notes (
        id bigint auto_increment primary key, done boolean default true, title nvarchar(9) default 'it''s', body text,
        face enum('😀', 'b'), n int zerofill comment 'it''s', parent bigint, other bigint,
        at timestamp(3) not null default current_timestamp(3) on update current_timestamp(3),
        key start (body(4)), fulltext key words (body), key by_other (other),
        constraint up foreign key (parent) references notes (id) on delete restrict,
        constraint aside foreign key (other) references notes (id) on delete set null) comment 'x';
      create trigger touch before insert on notes for each row set new.done = false`);
    const notes = await one('notes');
    expect(columnsOf(notes)).toMatchObject({
      id: { sqlType: 'bigint', autoIncrement: 'counter' },
      done: { sqlType: 'tinyint(1)' },
      title: { sqlType: 'varchar(9)', collation: 'utf8mb3_general_ci', defaultSql: "'it''s'" },
      n: { sqlType: 'int(10) unsigned zerofill', keptSql: "comment 'it''s'" },
      at: { defaultSql: expect.stringMatching(/^current_timestamp\(3\)$/i), keptSql: 'on update current_timestamp(3)' },
    });
    expect(notes.indexes).toEqual([{ name: 'by_other', columns: ['other'], unique: false }]);
    expect(notes.foreignKeys.map(({ onDelete }) => onDelete)).toEqual(['set null', 'no action']);
    expect(notes.unsupported).toEqual([
      'the "on update current_timestamp(3)" of the column at',
      'the comment on the column n',
      'the comment on the table',
      'the fulltext index words',
      'the prefix index start',
      'the trigger touch',
      'whatever the server shows as "?" in the type or default of the column face',
    ]);
  });

  only('mysql', 'reads a binary default past its zero byte', async () => {
    await run("create table bytes (a varbinary(3) default x'610062')");
    const table = await withTarget(findConfig({ url: db.url }), ({ database }) => database.session().table('bytes'));
    const { defaultSql } = table.info.columns[0];
    expect(await db.knex.first(db.knex.raw(`hex(${defaultSql}) as bytes`))).toEqual({ bytes: '610062' });
  });

  only('mysql', 'reads a view with a binary default for a user who may not see its definition', async () => {
    const url = Object.assign(new URL(db.url), { password: '' });
    url.username = url.pathname.slice(1);
    const user = `${url.username}@'${url.hostname}'`;
    await run(`create table marks (a varbinary(3) default 'a');
      create view shown as select * from marks;
      create user ${user}`);
    try {
      await run(`grant select on shown to ${user}`);
      expect(await db.connect({ connection: url.href }).model('shown').count()).toBe(0);
    } finally {
      await run(`drop user ${user}`);
    }
  });

  only('mysql', "does not take an enum's label for bytes", async () => {
    await run("create table forms (a enum('binary', '0x41') default '0x41')");
    expect((await one('forms')).columns[0].defaultSql).toBe("'0x41'");
  });

  only('sqlite', 'reads names, checks and collations from the stored text, and lists the rest', async () => {
    await run(`create table Parent (Id integer, constraint pk primary key (id autoincrement));
      create table notes ( -- unique (
        id INTEGER primary key, [check] NUMERIC ( 10 , 2 ) default -1.5 constraint "above" check ([check] > 0 /* ) */ -- why
          and [check] <> ')'),
        title text collate NOCASE constraint one_title unique on conflict replace, loose, made default (date('now')),
        size text default 'check (' check (SIZE in ('s', 'it''s')), a constraint first references parent on delete set null,
        b references gone, c int default null,
        unique (a, b) constraint last foreign key (C) references PARENT (ID) deferrable initially deferred, check (a in (1, 2)));
      create index live on notes (title) where (a > 0) and b is null;
      create index lowered on notes (lower(title));
      create index folded on notes (size collate nocase);
      create trigger touch after insert on NOTES begin select 1; end;
      create table firm (id text primary key) strict, without rowid`);
    const [parent, firm, notes] = await read(['notes', 'Parent', 'firm']);
    expect(parent).toMatchObject({ columns: [{ autoIncrement: 'counter' }], primaryKey: { name: 'pk' } });
    expect(firm.unsupported).toEqual(['the option strict', 'the option without rowid']);
    expect(columnsOf(notes)).toStrictEqual({
      id: { sqlType: 'integer', nullable: false },
      check: { sqlType: 'numeric(10,2)', nullable: true, defaultSql: '-1.5' },
      title: { sqlType: 'text', nullable: true, collation: 'nocase' },
      loose: { sqlType: '', nullable: true },
      made: { sqlType: '', nullable: true, defaultSql: "(date('now'))" },
      size: { sqlType: 'text', nullable: true, defaultSql: "'check ('", values: ['s', "it's"] },
      a: { sqlType: '', nullable: true },
      b: { sqlType: '', nullable: true },
      c: { sqlType: 'int', nullable: true },
    });
    expect(notes.checks).toEqual([{ sql: 'a in (1, 2)' }, { name: 'above', sql: "[check] > 0 and [check] <> ')'" }]);
    expect(notes.indexes).toEqual([
      { columns: ['a', 'b'], unique: true, isConstraint: true },
      { name: 'live', columns: ['title'], unique: false, where: '(a > 0) and b is null' },
      { name: 'one_title', columns: ['title'], unique: true, isConstraint: true },
    ]);
    expect(notes.foreignKeys).toMatchObject([
      { name: 'first', columns: ['a'], table: 'Parent', references: ['Id'], onDelete: 'set null' },
      { name: 'last', columns: ['c'], table: 'Parent', references: ['Id'], onDelete: 'no action' },
    ]);
    expect(notes.unsupported).toEqual([
      'the "deferrable initially deferred" of C',
      'the "on conflict replace" of title',
      'the collated index folded',
      'the expression index lowered',
      'the foreign key to gone, which has no primary key',
      'the trigger touch',
    ]);
  });
});

test.each([
  ["(json_type(`paths`) = _utf8mb4\\'A)\\')", "json_type(`paths`) = 'A)'"],
  ["concat(`Ã©`,_latin1\\'é\\',_utf8mb3\\'Ã©\\\\\\'\\')", "concat(`é`,'é','é''')"],
  ["(_latin1\\'a\\' collate latin1_bin) = _binary\\'a\\'", "(_latin1'a' collate latin1_bin) = _binary'a'"],
  ['(`a` > 0) and (`b` > 0)', '(`a` > 0) and (`b` > 0)'],
  ["(`a` in (-(1.5),_utf8mb4\\'-(1)\\'))", "`a` in (-1.5,'-(1)')"],
  ['lower(`a`)', 'lower(`a`)'],
])("makes SQL of %s, as MySQL 8's catalogue spells an expression", (spelt, sql) => {
  expect(expressionOf(spelt, { isMariaDb: 0 })).toBe(sql);
});
