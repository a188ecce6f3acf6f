import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { knex } from 'knex';
import klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { each, failure, onEachDatabase } from '../support/suite';

const SIZE = 40;
const small = { batchSize: 3 };
const ages = Array.from({ length: SIZE }, (_, age) => age);

async function collect(stream, body: (record) => unknown = () => undefined) {
  const records: any[] = [];
  for await (const record of stream) {
    records.push(record);
    await body(record);
  }
  return records;
}

onEachDatabase({ schema: blog }, (db) => {
  let Klein: klein.Klein, Users;
  const inUse = () => Klein.knex.client.pool.numUsed();
  /** 64,000 rows, with no key. */
  const many = (instance = Klein) =>
    instance.view('many', (knex) =>
      knex.from({ a: 'users' }).crossJoin(knex.raw('users b')).crossJoin(knex.raw('users c')).select('a.age'),
    );

  beforeEach(async () => {
    Klein = db.connect({ pool: { min: 0, max: 1 } });
    ({ Users } = blogModels(Klein, { users: { hidden: ['email'] } }));
    await Users.create(
      ages.map((age) => ({
        age,
        name: age % 3 ? `n${age % 7}` : null,
        email: `${age}@`,
        settings: { age },
        posts: [{ title: `t${age}` }],
      })),
    );
  });

  test.each([1, 3, 8, SIZE, undefined])('gives what all() gives, in batches of %s', async (batchSize) => {
    const queries = [
      Users.include('posts', 'team').order('name desc, id'),
      Users.order(klein.raw('?? % 5, id', ['age'])).page(2, 15),
      Users.where({ 'posts.title': 't7' }),
      Users.join('posts').select('id', 'posts.title').order('id'),
      Users.select('name').distinct().order('name'),
      Users.where({ age: -1 }).include('posts'),
    ];
    for (const query of queries) {
      const records = await collect(query.stream({ batchSize }));
      expect(records.map((record) => record.toJS())).toEqual((await query.all()).toJS());
      expect(JSON.stringify(records)).not.toContain('@');
    }
  });

  test('is one statement, and one more for each batch and relation', async () => {
    const query = blogModels(db.Klein).Users.include('posts');
    await query.first();
    expect(await db.statements(() => collect(query.stream({ batchSize: 10 })))).toHaveLength(5);
  });

  test.each([
    ['on a pool of one', (work) => work({})],
    ['inside atomic', (work) => Klein.atomic(() => work({}))],
    ['in a given transaction', (work) => Klein.transaction((transaction) => work({ transaction }))],
  ])('sees each row once, as it was, while its loop writes %s', async (_, around) => {
    const seen = await around((options) =>
      collect(Users.order('age').stream({ ...small, ...options }), async (user) => {
        await (options.transaction ?? Klein.knex)('users')
          .where({ age: SIZE - 1 })
          .update({ name: 'changed' });
        await Users.save(user.set('age', user.get('age') + 100), options);
        await Users.create({ age: 1000 }, options);
      }),
    );
    expect(each(seen, 'age')).toEqual(ages);
    expect(each(seen)).not.toContain('changed');
    expect(await Users.where('age', '>=', 100).count()).toBe(2 * SIZE);
  });

  test('does not see what another connection commits meanwhile', async () => {
    const seen = await collect(Users.order('id').stream(small), async (user) => {
      if (user.get('age') !== 0) return;
      // SQLite's driver would block the process while it waits for the stream's lock.
      if (db.id === 'sqlite') await Users.first();
      await db.knex('users').update({ age: -1 });
    });
    expect(each(seen, 'age')).toEqual(ages);
  });

  test('may be nested in another, or run beside it', async () => {
    const inner: number[] = [];
    await collect(Users.limit(10).stream(small), async () => inner.push((await collect(Users.stream(small))).length));
    expect(inner).toEqual(Array(10).fill(SIZE));
    const both = await Promise.all([collect(Users.stream(small)), collect(Readable.from(Users.stream(small)))]);
    expect(both.map(({ length }) => length)).toEqual([SIZE, SIZE]);
  });

  test('keeps every kind of value through its temporary file', async () => {
    await db.table('things', (table) => {
      table.increments();
      table.bigInteger('big');
      table.binary('bytes');
      table.text('text');
    });
    const Things = Klein.model('things');
    const things = await Things.create(
      ages.map((age) => ({ big: '9007199254740993', bytes: Buffer.from([age, 0]), text: '😀'.repeat(age * 99) })),
    );
    const streamed = await Klein.atomic(() => collect(Things.order('id').stream(small)));
    expect(streamed.map((thing) => thing.toJS())).toEqual(things.toJS());
  });

  test('frees the connection when the loop breaks or throws', async () => {
    for (const query of [Users, many()]) {
      for await (const record of query.stream(small)) if (record) break;
      expect(inUse()).toBe(0);
      const error = new Error('mine');
      expect(await failure(() => collect(query.stream(small), () => Promise.reject(error)))).toBe(error);
      expect(inUse()).toBe(0);
      expect(await Users.count()).toBe(SIZE);
    }
  });

  test('frees the connection when it is dropped, and can still be finished', async () => {
    const stream = many().stream();
    await stream.next();
    while (inUse() > 0) await sleep(10);
    await Klein.disconnect();
    expect(await collect(stream)).toHaveLength(SIZE ** 3 - 1);
  });

  test('leaves a transaction usable, however it ends', async () => {
    await failure(() =>
      Klein.atomic(async () => {
        for await (const user of Users.lock().stream(small)) if (user) break;
        await Users.stream(small).next();
        await Users.create({});
        expect(await collect(Users.stream(small))).toHaveLength(SIZE + 1);
        throw new Error('undo');
      }),
    ).then((error) => expect(error.message).toBe('undo'));
    expect(await Users.count()).toBe(SIZE);
  });

  test('does not commit a transaction that Klein was connected to', async () => {
    const transaction = await db.knex.transaction();
    await transaction('users').update({ age: -1 });
    expect(each(await collect(klein.create().connect(transaction).model('users').stream(small)), 'age')).toContain(-1);
    await transaction.rollback();
    expect(await Users.where({ age: -1 }).count()).toBe(0);
  });

  test('follows a migration', async () => {
    await db.table('hats', (table) => table.increments());
    const Hats = Klein.model('hats');
    await Hats.create(ages.map(() => ({})));
    await Klein.knex.schema.alterTable('hats', (table) => table.boolean('isWarm').defaultTo(true));
    expect(each(await collect(Hats.stream(small)), 'isWarm')).toEqual(ages.map(() => true));
  });

  test('reports a failure at the caller, and frees the connection', async () => {
    const error = await failure(() => collect(Users.where(klein.raw('no_such_function(id)')).stream()));
    expect(error).toBeInstanceOf(klein.KleinError);
    expect(error.stack).toContain('stream.test.ts');
    expect([inUse(), await Users.count()]).toEqual([0, SIZE]);

    expect((await failure(() => collect(Users.lock().stream()))).message).toContain('Klein.atomic()');
    expect((await failure(() => collect(Users.include('psots').stream()))).message).toContain('no relation "psots"');
    expect((await failure(() => Klein.transaction(() => collect(Users.stream())))).code).toBe('TRANSACTION_NOT_JOINED');
    for (const batchSize of [0, 1.5, '5', 1e9]) expect(() => Users.stream({ batchSize })).toThrow('whole number');
    expect(() => Users.stream({ size: 1 })).toThrow('has no option "size"');
  });

  test("outlasts the pool's timeout for a query in its loop", async () => {
    const Hasty = db.connect({ pool: { min: 0, max: 1 } });
    const Many = many(Hasty);
    await Promise.all([Many.first(), Hasty.model('users').first()]);
    const stream = Many.stream({ batchSize: 10 });
    await stream.next();
    Hasty.knex.client.pool.acquireTimeoutMillis = 20;
    expect(await Hasty.model('users').count()).toBe(SIZE);
    await stream.return();
  });

  if (db.id === 'mysql') {
    test('reads UTC on a session in another zone, and leaves it as it was', async () => {
      await db.table('events', (table) => table.timestamp('at'));
      const at = new Date('2024-03-10T01:02:03Z');
      await Klein.model('events').create({ at });
      const afterCreate = (connection, done) => connection.query("set time_zone = '+09:00'", done);
      const own = knex({ client: 'mysql2', connection: db.url, pool: { min: 0, max: 1, afterCreate } });
      const Own = klein.create().connect(own);
      try {
        expect(each(await collect(Own.model('events').stream()), 'at')).toEqual([at]);
        expect((await own.raw('select @@time_zone as zone'))[0]).toEqual([{ zone: '+09:00' }]);
        for await (const record of many(Own).stream()) if (record) break;
        expect(await Own.model('users').count()).toBe(SIZE);
      } finally {
        await own.destroy();
      }
    });
  }

  if (db.id !== 'sqlite') {
    test('fails, and does not end as if complete, when its connection is lost', async () => {
      const id = db.id === 'postgres' ? 'pg_backend_pid()' : 'connection_id()';
      const wide = many().select({ session: klein.raw(id), filler: klein.raw("repeat('x', 2000)") });
      const stream = wide.stream();
      const session = Number(((await stream.next()).value as any).get('session'));
      await db.knex.raw(db.id === 'postgres' ? 'select pg_terminate_backend(?)' : 'kill ?', [session]);
      expect(await failure(() => collect(stream))).toBeInstanceOf(klein.ConnectionError);
      expect(await Users.count()).toBe(SIZE);
    });
  }
});
