import { dirname, join } from 'node:path';
import { knex } from 'knex';
import Klein from '../../src';
import { relay } from '../support/relay';
import { failure, onEachDatabase } from '../support/suite';

/** Often enough for a statement to be prepared, and then run by its name. */
async function often(work: () => Promise<any>) {
  for (let run = 0; run < 4; run++) await work();
  return work();
}

onEachDatabase({}, (db) => {
  let instance, Notes;
  const connect = (config = {}) => db.connect({ pool: { max: 1 }, ...config });
  const find = () => Notes.find(1);
  const alter = (change) => db.knex.schema.alterTable('notes', change);

  beforeEach(async () => {
    await db.table('notes', (table) => {
      table.increments();
      table.string('title');
      table.integer('rank');
      table.float('weight');
    });
    await db.knex('notes').insert({ title: 'a', rank: 1 });
    instance = connect();
    Notes = instance.model('notes');
  });

  test('a repeated statement gives what the database holds now, and is reported once each time', async () => {
    await often(find);
    await db.knex('notes').update({ title: 'b' });
    const sent: unknown[] = [];
    instance.knex.on('query', ({ bindings }) => sent.push(bindings[0]));
    expect((await find()).get('title')).toBe('b');
    expect(await Notes.find(2)).toBeNull();
    expect(sent).toEqual([1, 2]);
  });

  describe.each([
    ['outside a transaction', (work) => work()],
    ['inside a transaction', (work) => instance.atomic(work)],
  ])('after a migration, %s,', (_, run) => {
    test.each([
      ['an added column', (table) => table.boolean('done').defaultTo(true), { rank: 1, weight: null, done: true }],
      ['a renamed column', (table) => table.renameColumn('rank', 'place'), { place: 1, weight: null }],
      ['a dropped column', (table) => table.dropColumn('rank'), { weight: null }],
      ['a retyped column', (table) => table.string('rank').alter(), { rank: '1', weight: null }],
    ])('a repeated read follows %s', async (_, change, fields) => {
      await often(find);
      await often(() => run(find));
      await alter(change);
      for (let again = 0; again < 5; again++)
        expect((await run(find)).toJS()).toEqual({ id: 1, title: 'a', ...fields });
    });

    test('a repeated write is made once', async () => {
      const create = () => Notes.create({ title: 'b' });
      await often(create);
      await alter((table) => table.boolean('done').defaultTo(true));
      expect((await run(create)).toJS()).toMatchObject({ id: 7, done: true });
      expect(await db.count('notes')).toBe(7);
    });
  });

  test('a value keeps the digits that a widened column has room for', async () => {
    const weigh = () => Notes.where({ id: 1 }).update({ weight: 0.123456789012 });
    const count = () => Notes.where({ weight: 0.123456789012 }).count();
    await often(weigh);
    await often(count);
    await alter((table) => table.double('weight').alter());
    await weigh();
    expect(await db.knex('notes').pluck('weight')).toEqual([0.123456789012]);
    expect(await count()).toBe(1);
  });

  test('"prepare" is true or false, for all servers at once', () => {
    expect(() => connect({ prepare: 'no' })).toThrow('must be true or false');
    expect(() => connect({ prepared: false })).toThrow('Did you mean "prepare"?');
    expect(() => connect({ replicas: [{ url: db.url, prepare: false }] })).toThrow('holds for all servers');
  });

  const numbered = (number: number) => Notes.where(Klein.raw(`id < ${number} + ?`, [2])).all();

  if (db.id === 'postgres') {
    const named = async ({ knex } = instance) => knex('pg_prepared_statements').pluck('name');

    test('a repeated statement is named once, by a hash', async () => {
      await often(find);
      await often(() => Notes.find(2));
      const { rows } = await instance.knex.raw(
        'select *, generic_plans + custom_plans as runs from pg_prepared_statements',
      );
      expect(rows).toMatchObject([{ name: expect.stringMatching(/^klein_[\da-f]{32}_/), runs: '8' }]);
    });

    test('none is named with prepare: false, also on an instance of your own, nor in a transaction', async () => {
      const own = Klein.create().connect(
        knex({ client: 'pg', connection: db.url, pool: { min: 0, max: 1 }, prepare: false } as any),
      );
      try {
        for (const each of [connect({ prepare: false }), own]) {
          await often(() => each.model('notes').find(1));
          expect(await named(each)).toEqual([]);
        }
      } finally {
        await own.disconnect();
      }
      await instance.atomic(() => often(find));
      expect(await named()).toEqual([]);
    });

    test('a connection keeps a hundred at most', async () => {
      for (let number = 0; number < 110; number++) await often(() => numbered(number));
      expect(await named()).toHaveLength(100);
      expect((await often(() => numbered(0))).size).toBe(1);
      expect(await named()).toHaveLength(100);
    });

    test.each(['deallocate all', 'discard all'])('calls go on after %s, and name nothing more', async (sql) => {
      const create = () => Notes.create({ title: 'b' });
      await often(create);
      await instance.knex.raw(sql);
      expect((await often(create)).get('id')).toBe(11);
      expect(await named()).toEqual([]);
    });

    test('a write that fails as an outdated statement would is not sent again', async () => {
      const create = (title) => Notes.create({ title });
      await db.knex.raw(`
        create or replace function refuse() returns trigger language plpgsql as $$
        begin
          if new.title <> 'b' then raise sqlstate '0A000'; end if;
          return new;
        end $$;
        create trigger refuse before insert on notes for each row execute function refuse()`);
      await often(() => create('b'));
      expect((await failure(() => create('c'))).cause.code).toBe('0A000');
      // Each run takes a number from the sequence, which no rollback gives back.
      expect((await create('b')).get('id')).toBe(8);
    });

    test('a statement that fails when it is first named can be named later', async () => {
      const divide = (by) => Notes.where(Klein.raw('rank / ? = 1', [by])).all();
      await divide(1);
      await divide(1);
      expect((await failure(() => divide(0))).cause.code).toBe('22012');
      expect((await often(() => divide(1))).size).toBe(1);
      expect(await named()).toHaveLength(1);
    });

    test('a repeated statement follows a column whose enum type is replaced and dropped', async () => {
      await db.knex.raw("create type old_mood as enum ('calm'); alter table notes add mood old_mood default 'calm'");
      const calm = () => Notes.where({ mood: 'calm' }).all();
      const create = () => Notes.create({ mood: 'calm' });
      await often(calm);
      await often(create);
      await db.knex.raw(`
        create type new_mood as enum ('calm', 'glad');
        alter table notes alter mood drop default, alter mood type new_mood using mood::text::new_mood;
        drop type old_mood`);
      expect((await create()).get('id')).toBe(7);
      expect((await calm()).size).toBe(7);
    });

    test('a repeated write is not held to the check of a domain that its column has left', async () => {
      await db.knex.raw(
        'create domain positive as integer check (value > 0); alter table notes alter rank type positive',
      );
      await often(() => Notes.create({ rank: 1 }));
      await db.knex.raw('alter table notes alter rank type integer');
      expect((await Notes.create({ rank: -1 })).toJS()).toMatchObject({ id: 7, rank: -1 });
    });

    test('a repeated read follows a new table that hides its own', async () => {
      await db.knex.raw('create schema ahead');
      const searching = connect({ searchPath: ['ahead', 'public'] });
      const read = () => searching.model('notes').find(1);
      try {
        await often(read);
        await db.knex.raw("create table ahead.notes (like notes); insert into ahead.notes values (1, 'ahead')");
        expect((await read()).get('title')).toBe('ahead');
      } finally {
        await db.knex.raw('drop schema ahead cascade');
      }
    });

    test('with several schemas in the path, a table that cannot be hidden has its statements named', async () => {
      const first = connect({ searchPath: ['public', 'information_schema'] });
      await often(() => first.model('notes').find(1));
      await often(() => first.model('notes').create({ title: 'b' }));
      expect(await named(first)).toHaveLength(2);
      const qualified = connect({ searchPath: ['information_schema', 'public'] });
      await often(() => qualified.model('public.notes').find(1));
      expect(await named(qualified)).toHaveLength(1);
    });

    test("the literal 'now' is the time of each run", async () => {
      const fresh = () => Notes.where(Klein.raw("'now' = now() and id = ?", [1])).all();
      expect((await often(fresh)).size).toBe(1);
    });

    test('a statement that reads a second table follows its migrations', async () => {
      await db.table('codes', (table) => table.integer('code'));
      await db.knex('codes').insert({ code: 7 });
      const coded = () => Notes.where(Klein.raw('exists (select 1 from codes where code = ?)', ['007'])).all();
      expect((await often(coded)).size).toBe(1);
      await db.knex.raw('alter table codes alter code type text');
      expect((await coded()).size).toBe(0);
    });

    test('none is named behind a pooler', async () => {
      const pooler = await relay(db.url, async (client, server) => {
        server.on('data', (data: Buffer) => {
          const backendKey = data.indexOf('K\0\0\0\x0c');
          if (backendKey >= 0) data.writeInt32BE(1, backendKey + 5);
        });
        return [client, server.pause()];
      });
      const pooled = connect({ connection: pooler.url });
      try {
        expect((await often(() => pooled.model('notes').find(1))).get('title')).toBe('a');
        expect(await named(pooled)).toEqual([]);
      } finally {
        await pooled.disconnect();
        await pooler.close();
      }
    });

    test("the driver's pipeline mode and query_timeout work", async () => {
      const piped = connect({ client: 'pg', connection: { connectionString: db.url, pipeline: true } });
      expect(await often(() => piped.model('notes').find(1))).toEqual(await find());
      const hasty = connect({ client: 'pg', connection: { connectionString: db.url, query_timeout: 500 } });
      const slow = hasty.model('notes').where(Klein.raw('pg_sleep(?) is null', [0.8]));
      await expect(slow.all()).rejects.toThrow('Query read timeout');
    });
  }

  if (db.id === 'mysql') {
    test("none counts against the server's max_prepared_stmt_count", async () => {
      await often(find);
      const [[{ Value }]] = await instance.knex.raw("show session status like 'Com_stmt_prepare'");
      expect(Value).toBe('0');
    });

    const parsers = require(join(dirname(require.resolve('mysql2')), 'lib/parsers/parser_cache'));

    test("what is kept of a statement holds no row's bytes", async () => {
      await Notes.count();
      const { getParser } = parsers;
      const made: object[] = [];
      const spy = jest.spyOn(parsers, 'getParser').mockImplementation(
        (...given) =>
          class extends getParser(...given) {
            constructor(fields) {
              super(fields);
              made.push(this);
            }
          },
      );
      await often(find).finally(() => spy.mockRestore());
      expect(made.length).toBeGreaterThan(0);
      expect(made.flatMap(Object.values)).toEqual([]);
    });

    test("a repeated statement's columns are read once, and again when they change", async () => {
      const parser = jest.spyOn(parsers, 'getParser');
      try {
        await find();
        expect(parser).toHaveBeenCalled();
        parser.mockClear();
        await often(find);
        expect(parser).not.toHaveBeenCalled();
        await alter((table) => table.renameColumn('weight', 'height'));
        expect((await often(find)).toJS()).toEqual({ id: 1, title: 'a', rank: 1, height: null });
      } finally {
        parser.mockRestore();
      }
    });
  }

  if (db.id === 'sqlite') {
    async function compilations({ knex }, work: () => Promise<unknown>) {
      const connection = await knex.client.acquireConnection();
      await knex.client.releaseConnection(connection);
      const prepare = jest.spyOn(connection, 'prepare');
      await work();
      const { length } = prepare.mock.calls;
      prepare.mockRestore();
      return length;
    }

    test('a statement is compiled once, or each time with prepare: false', async () => {
      await find();
      expect(await compilations(instance, () => often(find))).toBe(0);
      const plain = connect({ prepare: false });
      await plain.model('notes').find(1);
      expect(await compilations(plain, () => often(() => plain.model('notes').find(1)))).toBe(5);
    });

    test('a connection keeps the hundred that it ran last', async () => {
      for (let number = 0; number <= 100; number++) await numbered(number);
      expect(await compilations(instance, () => numbered(1))).toBe(0);
      expect(await compilations(instance, () => numbered(0))).toBe(1);
    });

    test('a migration that was rolled back is not taken for the next', async () => {
      await often(find);
      await failure(() =>
        instance.transaction(async (transaction) => {
          await transaction.raw('alter table notes rename column rank to undone');
          await often(() => Notes.find(1, { transaction }));
          throw new Error('Undo.');
        }),
      );
      await db.knex.raw('alter table notes rename column rank to place');
      expect((await find()).get('place')).toBe(1);
    });

    test('a write that is refused at its end is undone, and leaves no transaction open', async () => {
      await db.knex.raw('alter table notes add parent integer references notes deferrable initially deferred');
      await instance.knex.raw('pragma foreign_keys = on');
      await often(() => Notes.create({ parent: 1 }));
      expect(await failure(() => Notes.create({ parent: 99 }))).toBeInstanceOf(Klein.ForeignKeyViolationError);
      expect(await failure(() => Notes.create({ id: 1 }))).toBeInstanceOf(Klein.UniqueViolationError);
      await Notes.create({ parent: 1 });
      expect(await db.count('notes')).toBe(7);
    });

    test.each([
      ['update pairs set number = word', [0, 0]],
      ["insert into pairs (id, number) values (3, 3), ('x', 4) on conflict do nothing", [0, 0]],
      ['insert into pairs (id, number) values (3, 3), (1, 4)', [0, 0]],
      ['insert or fail into pairs (id, number) values (3, 3), (1, 4)', [0, 0, 3]],
    ])('a write that fails at its second row leaves what a lone statement would: %s', async (sql, numbers) => {
      await instance.sql('create temp table pairs (id integer primary key, number integer, word text) strict');
      await instance.sql("insert into pairs values (1, 0, '5'), (2, 0, 'x')");
      expect(await failure(() => instance.sql(`${sql} returning *`))).toBeInstanceOf(Klein.KleinError);
      expect(await instance.knex('pairs').orderBy('id').pluck('number')).toEqual(numbers);
    });

    test('a temporary table that hides another is read with its own columns', async () => {
      await often(find);
      await instance.knex.raw("create temp table notes as select 1 as id, 'b' as label");
      expect((await find()).toJS()).toEqual({ id: 1, label: 'b' });
    });
  }
});
