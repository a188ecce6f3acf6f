import { keepsValues } from '../../../src/dialect/ddl-types';
import { servers } from '../../support/databases';
import { failure } from '../../support/suite';
import { useDatabase } from './auto-support';

const id = 'increments';

describe.each(servers)('$name', (server) => {
  const db = useDatabase(server);
  const only = (...ids: string[]) => (ids.includes(server.id) ? test : () => undefined);
  const texts = async (sql: string) => (await db.sql(sql)).map((row) => row.map(String));
  const all = async (...statements: string[]) => {
    for (const sql of statements) await db.sql(sql);
  };
  /** Migrates, checks, and rolls back to the same structure. */
  const thereAndBack = async (
    models: Record<string, object>,
    check: () => Promise<unknown> = async () => undefined,
  ) => {
    const byName = async () => (await db.structure()).map((table) => ({ ...table, columns: new Set(table.columns) }));
    const before = await byName();
    const proposal = await db.become(models);
    await check();
    await db.run(proposal.down);
    expect(await byName()).toEqual(before);
    return proposal;
  };

  test('writes new tables with the builder, parents first', async () => {
    const { up, down, warnings } = await thereAndBack({
      posts: { columns: { id, userId: { references: 'users', onDelete: 'cascade' } } },
      users: { columns: { id, name: { type: 'string', length: 80, required: true, default: 'x', unique: true } } },
    });
    expect(up).toEqual(
      expect.arrayContaining([
        "await knex.schema.createTable('users', (table) => {",
        "  table.increments('id');",
        "  table.string('name', 80).notNullable().defaultTo('x');",
        "  table.unique('name');",
        "  table.foreign('userId').references('id').inTable('users').onDelete('cascade');",
      ]),
    );
    expect(up.join()).not.toContain('raw');
    expect(down.filter((line) => line.includes('dropTable'))).toHaveLength(2);
    expect(warnings).toEqual([]);
  });

  test('makes every type as it is declared', async () => {
    const defaults = {
      string: 'now',
      text: "it's\n  two lines \\ ${x} `?",
      uuid: '0190163d-8694-739b-aea5-966c26f8ad91',
      boolean: true,
      tinyint: 1,
      smallint: -1,
      integer: -5,
      bigInteger: '9007199254740993',
      double: 0.1,
      decimal: '1.50',
      datetime: new Date('2020-01-02T03:04:05.678Z'),
      date: '2020-01-02',
      time: '03:04:05',
      json: { a: "it's" },
      jsonb: [1, 2],
      binary: Buffer.from('ab'),
    };
    const column = ([type, value]) => [`a_${type}`, { type, default: value }];
    const plain = Object.entries(defaults).filter(([type]) => type !== 'text');
    await db.become({
      built: { columns: Object.fromEntries([...plain.map(column), ['id', 'uuid']]) },
      'raw one': { columns: Object.fromEntries(Object.entries(defaults).map(column)) },
    });
    await db.sql('insert into "raw one" (a_tinyint) values (2)');
    expect(await texts('select a_text from "raw one"')).toEqual([[defaults.text]]);
  });

  test('never guesses a rename, and marks what is lost', async () => {
    await db.become({ users: { columns: { id, name: { type: 'string', required: true }, bio: 'string' } } });
    await db.sql("insert into users (name, bio) values ('Ann', 'Hi')");
    const { up, warnings } = await thereAndBack({
      users: { columns: { id, title: 'string', bio: { type: 'string', length: 9 } } },
    });
    expect(up.join('\n')).toContain('// LOSES DATA: users.name is dropped, with its values.');
    expect(warnings.join('\n')).toMatch(/users\.bio changes from .*255.* to .*9/);
    expect(warnings.join('\n')).toContain('renamedFrom');
    expect(await texts('select name, bio from users')).toEqual([['', 'Hi']]);
  });

  only('postgres', 'mysql')('does not cut a value to fit a shorter type', async () => {
    await db.become({ users: { columns: { id, name: 'string' } } });
    await db.sql("insert into users (name) values ('Annabel')");
    await failure(() => db.become({ users: { columns: { id, name: { type: 'string', length: 3 } } } }));
    expect(await texts('select name from users')).toEqual([['Annabel']]);
  });

  test('leaves a table without a model alone, though what it points at is renamed', async () => {
    await db.become({ users: { columns: { id: 'integer' } } });
    await all(
      'create table notes (owner integer, constraint notes_owner foreign key (owner) references users (id))',
      'insert into users values (1)',
      'insert into notes values (1)',
    );
    const people = { renamedFrom: 'users', columns: { code: { type: 'integer', primary: true, renamedFrom: 'id' } } };
    const { up } = await thereAndBack({ people }, async () => {
      expect((await db.structure())[0].foreignKeys).toMatchObject([{ table: 'people', references: ['code'] }]);
    });
    expect(up).toHaveLength(2);
    const { message } = await failure(() =>
      db.propose({ users: { columns: { code: { type: 'uuid', primary: true } } } }),
    );
    expect(message).toContain('notes points at users (id), which would change');
  });

  test('finds no difference in spelling, order, or names that the model does not give', async () => {
    await all(
      `create table users (age integer default 5, role varchar(9), twice integer generated always as (age * 2) stored,
        constraint mine unique (role), constraint adult check (age between 1 and 200), check (role in ('a', 'b')))`,
    );
    const columns = {
      role: { sqlType: 'VARCHAR(9)', unique: true, check: "role IN ('a','b')" },
      twice: { type: 'integer', generated: 'age*2' },
      age: { type: 'integer', default: 5, check: 'age BETWEEN 1  AND 200' },
    };
    expect((await db.propose({ users: { columns } }))?.up).toBeUndefined();
    expect(await db.structure()).toHaveLength(1);
    const indexes = [{ columns: 'role', unique: true, name: 'other' }];
    await thereAndBack(
      { users: { columns: { ...columns, role: { ...columns.role, unique: false } }, indexes } },
      async () => {
        expect((await db.structure())[0].indexes).toMatchObject([{ name: 'other' }]);
      },
    );
  });

  test('refuses SQL that the database does not take, and leaves nothing behind', async () => {
    await db.become({ users: { columns: { id } } });
    const { message } = await failure(() => db.propose({ users: { columns: { id }, checks: ['agee > 0'] } }));
    expect(message).toMatch(/^The declaration of users could not be tried out .*agee/);
    expect(await db.structure()).toHaveLength(1);
  });

  test('changes a primary key, and counts on from the rows that are there', async () => {
    const columns = { a: { type: 'integer', required: true }, b: { type: 'integer', required: true } };
    await db.become({ pairs: { columns, primaryKey: ['a', 'b'] } });
    await db.sql('insert into pairs values (7, 1)');
    await thereAndBack({ pairs: { columns: { ...columns, a: 'increments' } } }, async () => {
      await db.sql('insert into pairs (b) values (2)');
      expect(await texts('select a from pairs order by a')).toEqual([['7'], ['8']]);
    });
    await thereAndBack({ pairs: { columns: { id, ...columns } } }, async () => {
      expect(await texts('select id from pairs order by id')).toEqual([['1'], ['2']]);
    });
  });

  test('makes a generated column anew when what it is made from changes', async () => {
    await db.become({
      items: { columns: { id, n: 'integer', twice: { type: 'integer', generated: 'n * 2', index: true } } },
    });
    await db.sql('insert into items (n) values (4)');
    const columns = {
      id,
      m: { type: 'bigInteger', renamedFrom: 'n' },
      twice: { type: 'integer', generated: 'm * 3', index: true },
    };
    const { warnings } = await thereAndBack({ items: { columns } }, async () => {
      expect(await texts('select twice from items')).toEqual([['12']]);
    });
    expect(warnings).toEqual([]);
    const plain = await db.propose({ items: { columns: { id, n: 'integer', twice: 'integer' } } });
    expect(plain!.warnings).toEqual([expect.stringContaining('loses data: items.twice stops being generated')]);
  });

  test('finds no difference in an enum that has a second list of labels', async () => {
    await db.become({ t: { columns: { e: { type: 'enum', values: ['b', 'c'], check: "e in ('a', 'b')" } } } });
  });

  test('refuses a foreign key to what is not unique, or would no longer be, unless the server takes it', async () => {
    const users = (unique: boolean) => ({ columns: { id, code: { type: 'integer', unique } } });
    const posts = {
      columns: { code: 'integer' },
      foreignKeys: [{ columns: 'code', table: 'users', references: 'code' }],
    };
    if (server.id === 'mysql' && (await texts("show variables like 'restrict_fk%'"))[0]?.[1] !== 'ON') {
      await db.become({ users: { columns: { id, code: { type: 'integer', index: true } } }, posts });
      return;
    }
    const refusal = async () => (await failure(() => db.propose({ users: users(false), posts }))).message;
    expect(await refusal()).toContain('points at users (code), which would not be unique');
    await db.become({ users: users(true), posts });
    expect(await refusal()).toContain('would not be unique');
  });

  only('mysql')('marks the values that restating a column changes', async () => {
    await db.sql('create table t (id int primary key, at timestamp null, name text)');
    const columns = {
      id: { type: 'integer', autoIncrement: true },
      at: { sqlType: 'timestamp', required: true },
      name: { type: 'text', collation: 'ascii_bin' },
    };
    const { up } = (await db.propose({ t: { columns } }))!;
    expect(up.filter((line) => line.includes('LOSES DATA'))).toEqual(
      ['renumbers', 'the present time', 'character set ascii'].map((text) => expect.stringContaining(text)),
    );
    const counted = { ...columns, id: 'integer', n: { type: 'increments', unique: true } };
    expect((await failure(() => db.propose({ t: { columns: counted } }))).message).toContain('in one statement');
  });

  only('mysql')("compares a column's collation with that of its own table", async () => {
    await db.sql('create table t (name text) collate ascii_bin');
    const [[usual]] = await texts('select @@collation_database');
    const t = (collation: string) => ({ columns: { name: { type: 'text', collation } } });
    expect(await db.propose({ t: t('ascii_bin') })).toBeUndefined();
    expect(await db.propose({ t: t(usual) })).toBeDefined();
    const { down, warnings } = await thereAndBack({ t: t('utf8mb4_bin') });
    expect(warnings).toEqual([]);
    expect(down.join()).toContain('takes the character set ascii');
  });

  test('frees the names that a renamed table kept, when a new table needs them', async () => {
    const columns = { id, email: { type: 'string', unique: true }, bossId: { references: 'bosses' } };
    const bosses = { columns: { id } };
    await db.become({ bosses, users: { columns } });
    await db.become({ bosses, people: { columns, renamedFrom: 'users' } });
    await thereAndBack({ bosses, people: { columns }, users: { columns } });
  });

  only('postgres')('refuses to put a key back without what no model can declare', async () => {
    await db.sql('create table users (id integer primary key, boss integer references users deferrable)');
    const users = (type: string) => ({ columns: { id: type, boss: { references: 'users', index: false } } });
    expect(await db.propose({ users: users('integer') })).toBeUndefined();
    expect((await failure(() => db.propose({ users: users('bigInteger') }))).message).toContain(
      'would lose the "deferrable"',
    );
  });

  only('postgres')("converts values between kinds, and takes a type in any of the server's spellings", async () => {
    await db.sql(
      'create table t (id serial primary key, a text, b integer, c varchar(9), d timestamptz, e text, f int4)',
    );
    await db.sql(`insert into t values (1, '12', 1, 'x', '2020-01-01 12:00Z', '{"a": 1}', 0)`);
    const columns = {
      id: { sqlType: 'serial' },
      a: 'integer',
      b: 'boolean',
      c: { sqlType: 'text[]' },
      d: 'date',
      e: 'jsonb',
    };
    await db.become({ t: { columns: { ...columns, f: { sqlType: 'int' } } } });
    expect(await texts('select a + 1, b::text, c[1], d, e from t')).toEqual([
      ['13', 'true', 'x', '2020-01-01', '{"a": 1}'],
    ]);
  });

  test('refuses a foreign key that points at nothing', async () => {
    await db.sql('create table users (code integer primary key)');
    const refusal = async (references: string) =>
      (await failure(() => db.propose({ posts: { columns: { userId: { type: 'integer', references } } } }))).message;
    expect(await refusal('usres')).toContain('Did you mean "users"?');
    expect(await refusal('users')).toContain('has no column "id"');
  });

  only('sqlite')('a copy loses nothing that another migration has added since it was written', async () => {
    await db.become({ users: { columns: { id, name: { type: 'string', unique: true }, old: 'text' } } });
    const { up } = (await db.propose({ users: { columns: { id, name: { type: 'text', unique: true } } } }))!;
    await all('create index theirs on users (name, id)', 'alter table users add column users integer');
    expect((await failure(() => db.run(up))).message).toContain('without its column users');
    await db.sql('alter table users drop column users');
    await db.run(up);
    expect((await db.structure())[0].indexes.map(({ name }) => name)).toEqual(['theirs', 'users_name_unique']);
  });

  test('refuses a model that declares a view', async () => {
    await db.sql('create view things as select 1 as id');
    expect((await failure(() => db.propose({ things: { columns: { id } } }))).message).toContain('not a plain table');
  });

  only('postgres')('makes, relabels and drops an enum type', async () => {
    const mood = (...values: string[]) => ({ type: 'enum', enumType: 'mood', values, default: values[0] });
    const made = await db.become({
      a: { columns: { mood: mood('ok', 'sad') } },
      b: { columns: { mood: mood('ok', 'sad') } },
    });
    await db.sql("insert into a values ('sad')");
    const changed = { columns: { mood: mood('glad', 'sad') } };
    await thereAndBack({ a: changed, b: changed }, async () =>
      expect(await texts('select * from a')).toEqual([['sad']]),
    );
    expect((await failure(() => db.propose({ a: changed }))).message).toContain('other values than another column');
    await db.run(made.down);
    expect(await db.sql('select from pg_enum')).toEqual([]);
  });

  only('postgres')('moves between identities, and widens a counter with its sequence', async () => {
    await db.become({ users: { columns: { id } } });
    await db.sql('insert into users default values');
    await thereAndBack({ users: { columns: { id: { type: 'integer', autoIncrement: 'identity always' } } } });
    await db.become({ users: { columns: { id: 'bigIncrements' } } });
    expect(await texts('insert into users default values returning id')).toEqual([['2']]);
    expect(await texts('select seqtypid::regtype from pg_sequence')).toEqual([['bigint']]);
  });

  only('mysql')('keeps what restating a column would lose', async () => {
    await db.sql(
      "create table users (age int comment 'years' check (age > 0), at datetime on update current_timestamp)",
    );
    const at = { type: 'datetime', precision: 0, required: true };
    await thereAndBack(
      { users: { columns: { age: { type: 'integer', required: true, check: 'age > 0' }, at } } },
      async () => {
        const [[, ddl]] = await texts('show create table users');
        expect(ddl).toMatch(/COMMENT 'years'/);
        expect(ddl).toMatch(/ON UPDATE/);
      },
    );
    await thereAndBack({ users: { columns: { age: 'integer', at } } });
  });

  only('mysql')('keeps the letters and bytes of defaults, formulas and checks through a change and back', async () => {
    const t = (required: boolean) => ({
      columns: {
        note: { type: 'text', default: "l'été 日本", required },
        bytes: { sqlType: 'varbinary(3)', defaultSql: "x'610027'", required },
        größe: { type: 'string', check: "`größe` <> 'ü'", default: 'a', required },
        label: { type: 'string', length: required ? 300 : 280, generated: "concat(`größe`, 'é')" },
      },
    });
    const check = async () => {
      await all('delete from t', 'insert into t () values ()');
      expect(await texts('select note, hex(bytes), label from t')).toEqual([["l'été 日本", '610027', 'aé']]);
      expect((await failure(() => db.sql("update t set größe = 'ü'"))).code).toBe('CHECK_VIOLATION');
    };
    await db.become({ t: t(false) });
    await thereAndBack({ t: t(true) }, check);
    await check();
  });

  only('mysql')('keeps the reference system of a column that it restates, where the server has one', async () => {
    await db.sql('create table t (at point /*!80003 srid 4326 */)');
    await thereAndBack({ t: { columns: { at: { sqlType: 'point', required: true } } } }, async () => {
      const [[[, ddl]], [[version]]] = [await texts('show create table t'), await texts('select version()')];
      expect(ddl.includes('SRID 4326')).toBe(!version.includes('MariaDB'));
    });
  });

  test('brings back required columns of long types into rows that are there', async () => {
    const long = ['text', 'json', 'binary'].map((type) => [`a_${type}`, { type, required: true }]);
    await db.become({ t: { columns: { id, n: 'integer', ...Object.fromEntries(long) } } });
    await thereAndBack({ t: { columns: { id, n: 'integer' } } }, () => db.sql('insert into t (n) values (1)'));
    expect(await texts('select n, a_text from t')).toEqual([['1', '']]);
  });

  only('sqlite')('keeps children, triggers, views, other indexes and the counter through a copy', async () => {
    const posts = { columns: { id, userId: { references: 'users', onDelete: 'cascade' } } };
    await db.become({ users: { columns: { id, name: 'string', seen: 'integer' } }, posts });
    await all(
      'create index users_lower on users (lower(name))',
      'create view names as select name from users',
      'create trigger greet after insert on users begin update users set seen = 1 where id = new.id; end',
      "insert into users (name) values ('Ann'), ('Bob')",
      'delete from users where id = 2',
      'insert into posts values (1, 1)',
    );
    await thereAndBack({ users: { columns: { id, name: 'text', seen: 'integer' } } });
    await db.sql("insert into users (name) values ('Cy')");
    expect(await texts('select id, seen from users')).toEqual([
      ['1', '1'],
      ['3', '1'],
    ]);
    expect(await texts('select count(*) from posts, names')).toEqual([['2']]);
  });

  only('sqlite')('fails where a copy would break a view', async () => {
    await all('create table users (a integer, b text) strict', 'create view bs as select b from users');
    await thereAndBack({ users: { columns: { a: { type: 'integer', required: true }, b: 'text' } } });
    const { message } = await failure(() => db.become({ users: { columns: { a: 'text' } } }));
    expect(message).toContain('error in view bs');
  });

  only('sqlite')('refuses a copy that would lose a clause, and says so if only down needs one', async () => {
    await db.sql('create table users (a integer not null on conflict ignore, b integer not null)');
    const a = { type: 'integer', required: true };
    expect((await failure(() => db.propose({ users: { columns: { a, b: 'text' } } }))).message).toContain(
      'on conflict ignore',
    );
    const { down, warnings } = await db.become({ users: { columns: { a } } });
    expect(warnings.join()).toContain('"down" could not be written');
    expect((await failure(() => db.run(down))).message).toContain('by hand');
  });
});

test.each([
  ['integer', 'bigint', true],
  ['int unsigned', 'int', false],
  ['int unsigned', 'bigint', true],
  ['smallint', 'int unsigned', false],
  ['varchar(10)', 'text', true],
  ['text', 'character varying(255)', false],
  ['character varying(99999)', 'character varying(70000)', false],
  ['text', 'character varying(70000)', false],
  ['character varying(70000)', 'text', true],
  ['mediumtext', 'text', false],
  ['binary(16)', 'binary(20)', false],
  ['decimal(10,2)', 'decimal(10,2) unsigned', false],
  ['numeric(10,2)', 'numeric(12,4)', true],
  ['numeric(10,2)', 'numeric(10,4)', false],
  ['datetime(3)', 'datetime', false],
  ['timestamp(3) with time zone', 'timestamp with time zone', true],
  ['timestamp with time zone', 'timestamp without time zone', false],
  ['double precision', 'real', false],
  ['text', 'uuid', false],
])('from %s to %s, every value is kept: %s', (from, to, keeps) => {
  const column = (sqlType: string) => ({ name: 'a', sqlType, nullable: true });
  expect(keepsValues({ from: column(from), to: column(to) })).toBe(keeps);
});
