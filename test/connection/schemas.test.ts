// The default schema and two tenants have the same tables, and rows with the same keys. A row's name tells its schema.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Knex } from 'knex';
import klein from '../../src';
import { each, failure } from '../support/suite';
import { createTenant, dropSchema, schemaName, serversWithSchemas, TENANT_TABLES } from '../support/tenants';

it('says that SQLite has no schemas', async () => {
  const Klein = klein.create().connect('sqlite::memory:');
  const work = jest.fn();
  expect(() => Klein.model('users').inSchema('a')).toThrow(/SQLite has no schemas/);
  expect(() => Klein.withSchema('a', work)).toThrow(klein.UsageError);
  expect(work).not.toHaveBeenCalled();
  await Klein.disconnect();
});

for (const server of serversWithSchemas)
  describe(server.name, () => {
    const [A, B] = [schemaName('a'), schemaName('B-2')];
    let url: string, drop, admin: klein.Klein, knex: Knex, HOME: string;
    let Klein: klein.Klein, Users: klein.Model, Posts: klein.Model;

    const labelled = () => Object.entries({ home: HOME, a: A, b: B });
    const names = async (schema, table = 'users') => (await knex(`${schema}.${table}`).pluck('name')).sort();
    const contents = (schema) => Promise.all(TENANT_TABLES.map((table) => knex(`${schema}.${table}`)));
    const source = async (query) => (await query.first()).get('name');
    /** Fails if `work` changes anything outside A. */
    const onlyInA = async (work) => {
      const before = [await contents(HOME), await contents(B)];
      await work();
      expect([await contents(HOME), await contents(B)]).toEqual(before);
    };

    beforeAll(async () => {
      ({ url, drop } = await server.createDatabase());
      ({ knex } = admin = klein.create().connect(url));
      HOME = server.id === 'postgres' ? 'public' : new URL(url).pathname.slice(1);
      await knex.schema.createTable('plans', (table) => {
        table.increments();
        table.string('name');
        table.string('secret');
      });
      await knex('plans').insert({ id: 100, name: 'gold', secret: 'cost' });
      for (const schema of [A, B]) await knex.raw('create schema ??', [schema]);
      for (const [, schema] of labelled()) await createTenant(knex, schema, HOME);
      await knex.schema.withSchema(B).alterTable('users', (table) => table.string('nickname'));
    });
    beforeEach(async () => {
      for (const [name, schema] of labelled()) {
        for (const table of TENANT_TABLES) await knex(`${schema}.${table}`).delete();
        await knex(`${schema}.users`).insert({ id: 100, name, planId: 100 });
        await knex(`${schema}.posts`).insert({ id: 100, name, userId: 100 });
        await knex(`${schema}.tags`).insert({ id: 100, name });
        await knex(`${schema}.tags_users`).insert({ tagId: 100, userId: 100 });
      }
      Klein = klein.create().connect(url);
      [Users, Posts] = [Klein.model('users'), Klein.model('posts')];
    });
    afterEach(() => Klein.disconnect());
    afterAll(async () => {
      for (const schema of [A, B]) await dropSchema(knex, schema);
      await admin.disconnect().then(drop);
    });

    it('keeps apart the SQL and the prepared statements that one connection repeats in each schema', async () => {
      const single = klein.create().connect({ url, pool: { max: 1 } });
      const Shared = single.model('users');
      const visit = async (visits) => {
        const saved = await Shared.save((await Shared.find(100))!.set('visits', visits));
        const found = (await Shared.where({ visits }).first())!;
        return [saved, found].map((user) => [user.get('name'), user.get('visits'), user.has('nickname')]);
      };
      try {
        let visits = 0;
        for (let round = 0; round < 5; round++) {
          for (const [name, schema] of labelled()) {
            const expected = [name, ++visits, name === 'b'];
            const seen = await (name === 'home' ? visit(visits) : single.withSchema(schema, () => visit(visits)));
            expect(seen).toEqual([expected, expected]);
          }
        }
        const stored = await Promise.all([HOME, A, B].map((schema) => knex(`${schema}.users`).pluck('visits')));
        expect(stored.flat()).toEqual([13, 14, 15]);
        if (server.id === 'postgres') expect(await single.knex('pg_prepared_statements')).toHaveLength(9);
      } finally {
        await single.disconnect();
      }
    });

    it('reads a schema in every way, wherever in the chain it is named', async () => {
      const reads = async (query) => {
        const user = await query.include('posts.user', 'tags').find(100);
        const streamed: any[] = [];
        for await (const one of query.include('posts').stream()) streamed.push(one, ...one.get('posts'));
        return new Set([
          ...each([user, ...user.get('posts'), user.getIn(['posts', 0, 'user']), ...user.get('tags'), ...streamed]),
          await query.max('name'),
          ...(await query.join('posts').pluck('posts.name')),
          ...(await query.query().pluck('name')),
          ...each(await query.findMany([100])),
          ...each(await query.distinct('name').all()),
          ...each((await query.paginate()).records),
          ...each((await query.cursor()).records),
          ...each((await query.include({ posts: (posts) => posts.limit(1) }).first()).get('posts')),
          ...each((await query.load(await query.reload(user), 'tags')).get('tags')),
        ]);
      };
      expect(await reads(Users.inSchema(A))).toEqual(new Set(['a']));
      expect(await reads(Users.where({ id: 100 }).inSchema(A).inSchema(B))).toEqual(new Set(['b']));
      expect(await Klein.withSchema(A, () => reads(Users))).toEqual(new Set(['a']));
      expect(await reads(Users.inSchema(HOME))).toEqual(new Set(['home']));
      expect(await reads(Users)).toEqual(new Set(['home']));
    });

    it('follows conditions and counts through relations', async () => {
      await knex(`${A}.posts`).insert({ id: 101, userId: 100 });
      const inA = Users.inSchema(A);
      expect(await inA.whereHas('posts', (posts) => posts.where({ name: 'a' })).count()).toBe(1);
      expect(await inA.where({ 'tags.name': 'home' }).count()).toBe(0);
      expect((await inA.withCount('posts as total').firstOrFail()).get('total')).toBe(2);
    });

    it('names the schema in each statement, and sets nothing on the connection', async () => {
      const sent: string[] = [];
      Klein.on('query', ({ sql }) => void sent.push(sql.replaceAll('`', '"')));
      await Users.inSchema(A).all();
      expect(sent.at(-1)).toBe(`select * from "${A}"."users"`);
      expect(sent.filter((sql) => !/^\s*select/.test(sql))).toEqual([]);
      expect(String(Users.inSchema(A).limit(1)).replaceAll('`', '"')).toBe(`select * from "${A}"."users" limit 1`);
    });

    it('has findOrCreate, upsert and a limited update keep to the schema', async () => {
      const inA = Klein.model('users', { version: 'visits' }).inSchema(A);
      await onlyInA(async () => {
        await inA.findOrCreate({ name: 'home' }, { email: 'e' });
        await inA.upsert([{ email: 'e', name: 'new' }], { on: 'email' });
        await inA.where({ id: 100 }).limit(1).update({ name: 'old' });
      });
      expect([await names(A), await inA.pluck('visits')]).toEqual([
        ['new', 'old'],
        [1, 1],
      ]);
    });

    it('knows the columns of each schema', async () => {
      await Users.inSchema(A).save({ id: 100, visits: 1 });
      expect((await Users.inSchema(B).save({ id: 100, nickname: 'Bee' })).get('nickname')).toBe('Bee');
      expect(await Users.inSchema(B).schema()).toHaveProperty('nickname');
      expect(await Users.inSchema(B).query().columnInfo()).toHaveProperty('nickname');
      expect(await Klein.model(`${B}.users`).schema()).toHaveProperty('nickname');
      expect(await Users.inSchema(A).schema()).not.toHaveProperty('nickname');
    });

    it('saves and destroys a graph there', () =>
      onlyInA(async () => {
        const inA = Users.inSchema(A);
        const ada = await inA.create({ name: 'Ada', posts: [{ name: 'Notes' }], tags: [{ name: 'new' }] });
        await inA.save(ada.setIn(['posts', 0, 'name'], 'Sketch'));
        expect(await names(A, 'posts')).toEqual(['Sketch', 'a']);
        expect(await names(A, 'tags')).toEqual(['a', 'new']);
        await inA.destroy([ada, await inA.findOrFail(100)], { cascade: true });
        expect([await names(A), await names(A, 'posts')]).toEqual([[], []]);
      }));

    it('changes sets of rows there', () =>
      onlyInA(async () => {
        const inA = Klein.model('users', { softDelete: true }).inSchema(A);
        expect(await inA.whereHas('posts').update({ name: 'changed' })).toBe(1);
        expect(await inA.order('id').limit(1).increment({ visits: 2 })).toBe(1);
        expect([await inA.delete(), await inA.count(), await inA.restore()]).toEqual([1, 0, 1]);
        expect(await Posts.inSchema(A).whereHas('user').delete()).toBe(1);
        expect(await knex(`${A}.users`).select('name', 'visits')).toEqual([{ name: 'changed', visits: 2 }]);
      }));

    it('takes the calls of hooks along', () =>
      onlyInA(async () => {
        const log = (name) => async () => void (await Klein.model('logs').create({ name }));
        const Logged = Klein.model('users', { hooks: { afterSave: log('saved'), afterDestroy: log('destroyed') } });
        await Logged.inSchema(A).destroy(await Logged.inSchema(A).create({ name: 'Ada' }));
        expect(await names(A, 'logs')).toEqual(['destroyed', 'saved']);
      }));

    it('upserts and finds or creates there', () =>
      onlyInA(async () => {
        const inA = Users.inSchema(A);
        const ada = await inA.findOrCreate({ email: 'ada@example.com' }, { name: 'Ada' });
        const rows = [
          { email: 'ada@example.com', name: 'Augusta' },
          { email: 'bea@example.com', name: 'Bea' },
        ];
        expect(each(await inA.upsert(rows, { on: 'email' }), 'id')[0]).toBe(ada.get('id'));
        expect(await names(A)).toEqual(['Augusta', 'Bea', 'a']);
      }));

    it('takes rules, afterLoad and afterCommit along, also when the commit is outside the schema', async () => {
      const seen: string[] = [];
      const look = (who) => async () => void seen.push(`${who} ${await source(Posts)}`);
      const Watched = Klein.model('users', {
        validate: { name: look('rule') },
        hooks: { afterLoad: look('load'), afterCommit: look('commit') },
      });
      await Klein.atomic(async () => {
        await Watched.inSchema(A).create({ name: 'Ada' });
        await Watched.inSchema(B).create({ name: 'Bea' });
      });
      expect(seen.splice(0).filter((line) => !line.startsWith('load'))).toEqual([
        'rule a',
        'rule b',
        'commit a',
        'commit b',
      ]);
      await Watched.inSchema(A).validate({ name: 'Ada' });
      for await (const user of Watched.inSchema(B).stream({ batchSize: 1 })) expect(user.has('nickname')).toBe(true);
      expect(seen).toEqual(['rule a', 'load b', 'load b']);
    });

    it('spans schemas with one transaction, on a pool of one', async () => {
      Klein.connect({ url, pool: { max: 1 } });
      const error = await failure(() =>
        Klein.withSchema(A, () =>
          Klein.atomic(async () => {
            await Users.create({ name: 'Ada' });
            await Users.inSchema(B).create({ name: 'Bea', posts: [{}] });
            expect(each(await Users.join('posts').lock().all()).sort()).toEqual(['Ada', 'a']);
            throw new Error('Undo');
          }),
        ),
      );
      expect(error.message).toBe('Undo');
      await Klein.transaction((transaction) => Users.inSchema(B).create({ name: 'Kept' }, { transaction }));
      expect([await names(A), await names(B)]).toEqual([['a'], ['Kept', 'b']]);
    });

    it('keeps concurrent requests apart on shared connections', async () => {
      Klein.connect({ url, pool: { max: 2 } });
      const request = async (label: string) => {
        await nextTurn();
        await Users.create({ name: label, posts: [{ name: label }] });
        const users = await Users.include('posts').all();
        expect(new Set(each([...users, ...users.flatMap((user) => user.get('posts'))]))).toEqual(new Set([label]));
      };
      await Promise.all(
        Array.from({ length: 60 }, (_, index) => {
          const [label, schema] = labelled()[index % 3];
          return label === 'home' ? request(label) : Klein.withSchema(schema, () => request(label));
        }),
      );
      for (const [label, schema] of labelled()) expect(await names(schema, 'posts')).toEqual(Array(21).fill(label));
    });

    it('lets the innermost schema win, and leaves other instances and the body of a loop alone', async () => {
      await Klein.withSchema(A, async () => {
        expect(await Klein.withSchema(B, () => source(Users))).toBe('b');
        expect(await source(admin.model('users'))).toBe('home');
        for await (const user of Users.inSchema(B).stream())
          expect([user.get('name'), await source(Users)]).toEqual(['b', 'a']);
      });
      const stream = Klein.withSchema(A, () => Users.stream());
      expect((await Klein.withSchema(B, () => stream.next())).value?.get('name')).toBe('a');
      await stream.return();
    });

    it('qualifies the tables that knex builders name', async () => {
      const inA = Users.inSchema(A);
      const subquery = Klein.knex('posts').select('name');
      const queries = [
        inA.where((builder) => builder.whereIn('name', (inner) => inner.select('name').from('posts'))),
        inA.whereIn('name', subquery),
        inA.where(klein.raw('name in ?', [subquery])),
        inA.modify((builder) => builder.join('posts as p', 'p.name', 'users.name')),
        inA.modify((builder) => builder.join({ p: 'posts' }, 'p.name', 'users.name')),
        inA.modify((builder) => builder.join(Klein.knex.ref('posts').as('p'), 'p.name', 'users.name')),
        inA.where((builder) => builder.whereIn('name', (inner) => inner.select('name').from(Klein.knex.ref('posts')))),
        inA.modify((builder) =>
          builder.with('mine', subquery).whereIn('name', (inner) => inner.select('name').from('mine')),
        ),
      ];
      for (const query of queries) expect(each(await query.all())).toEqual(['a']);
      expect(await subquery).toEqual([{ name: 'home' }]);
    });

    it('keeps the schema of a builder that is given a transaction', async () => {
      const inA = Users.inSchema(A);
      await Klein.transaction(async (transaction) => {
        await Posts.inSchema(A).create({ name: 'uncommitted', userId: 100 }, { transaction });
        const joined = (builder) => builder.transacting(transaction).join('posts', 'posts.userId', 'users.id');
        for (const builder of [inA.query(), inA.query().clone()]) {
          expect((await joined(builder).pluck('posts.name')).sort()).toEqual(['a', 'uncommitted']);
        }
        expect(await inA.modify(joined).count({ transaction })).toBe(2);
      });
    });

    it('sends Klein.sql and Klein.knex as they are written', () =>
      Klein.withSchema(A, async () => {
        expect(each((await Klein.sql('select name from users')).rows)).toEqual(['home']);
        expect(each((await Klein.sql('select name from ??', [`${A}.users`])).rows)).toEqual(['a']);
        expect(await Klein.knex('users').pluck('name')).toEqual(['home']);
        expect(await Klein.atomic((transaction) => transaction('users').pluck('name'))).toEqual(['home']);
        expect(await Users.query().pluck('name')).toEqual(['a']);
      }));

    it('keeps the schema of query() when that is a subquery elsewhere', async () => {
      const ofA = Posts.inSchema(A).query().select('name');
      expect(await Klein.knex(`${A}.users`).whereIn('name', ofA).pluck('name')).toEqual(['a']);
      expect(
        await Users.inSchema(B)
          .where((builder) => builder.whereIn('name', ofA))
          .count(),
      ).toBe(0);
      expect(await Users.inSchema(B).whereIn('name', ofA).count()).toBe(0);
    });

    it('reads views from the schema, and refuses one whose raw SQL cannot follow', async () => {
      Klein.view('bylines', (k) => k('posts').join('users', 'users.name', 'posts.name').select('posts.name'));
      const Outer = Klein.view('outer_bylines', (k) => k.select('name').from('bylines'));
      expect([await source(Outer.inSchema(A)), await source(Outer.inSchema(B)), await source(Outer)]).toEqual([
        'a',
        'b',
        'home',
      ]);
      expect(await Outer.inSchema(A).query().pluck('name')).toEqual(['a']);
      const Redefined = Klein.view('outer_bylines', (k) => k('tags').select('id'));
      expect((await Redefined.inSchema(A).firstOrFail()).toJS()).toEqual({ id: 100 });
      const Raw = Klein.view('raws', (k) => k.raw('select name from posts'));
      expect((await failure(() => Raw.inSchema(A).all())).message).toMatch(/names the table posts in raw SQL/);
    });

    it('reaches a shared table by its full name, with its own model', async () => {
      const Plans = Klein.model('plans', { hidden: ['secret'] });
      const Members = Klein.model('users', { relations: { plan: { belongsTo: 'plan', table: `${HOME}.plans` } } });
      const user = await Members.inSchema(A).include('plan').firstOrFail();
      expect(JSON.parse(JSON.stringify(user)).plan).toEqual({ id: 100, name: 'gold' });
      await Members.inSchema(A).create({ name: 'Ada', plan: await Plans.findOrFail(100) });
      expect(await Members.inSchema(A).where({ planId: 100 }).count()).toBe(2);
      expect(await Klein.withSchema(A, () => source(Klein.model(`${B}.users`)))).toBe('b');
    });

    it('refuses a record of another schema, but copies it with create', async () => {
      const [fromA, fromHome] = [await Users.inSchema(A).findOrFail(100), await Users.findOrFail(100)];
      const wrong = [
        () => Users.save(fromA.set('name', 'leak')),
        () => Users.inSchema(B).save(fromA),
        () => Users.inSchema(B).destroy(fromHome),
        () => Users.inSchema(B).upsert(fromA, { on: 'id' }),
        () => Users.reload(fromA),
        () => Users.load(fromA, 'posts'),
        () => Posts.inSchema(B).create({ user: fromA }),
      ];
      await onlyInA(async () => {
        for (const call of wrong) expect((await failure(call)).code).toBe('WRONG_SCHEMA');
      });
      await Users.inSchema(B).create(fromA.delete('id'));
      await Users.inSchema(HOME).save(fromHome.set('name', 'same'));
      expect([await names(B), await names(HOME)]).toEqual([['a', 'b'], ['same']]);
    });

    it('never falls back to the default schema', async () => {
      expect(await failure(() => Users.inSchema('klein_nowhere').all())).toMatchObject({ code: 'UNKNOWN_SCHEMA' });
      const { message } = await failure(() => Klein.model('plans').inSchema(A).all());
      expect(message).toContain(`has no table "plans" in the schema "${A}"`);
    });

    it.each([undefined, null, 7, ['a'], '', 'a.b', 'a b', 'a"b', 'a?', 'a\0', 'x'.repeat(65)].map((name) => [name]))(
      'refuses the name %j',
      (name: any) => {
        expect(() => Users.inSchema(name)).toThrow(klein.UsageError);
        expect(() => Klein.withSchema(name, () => 1)).toThrow(klein.UsageError);
      },
    );

    it('refuses to read a relation elsewhere than its owner', async () => {
      const { message } = await failure(() => Users.include({ posts: (posts) => posts.inSchema(A) }).all());
      expect(message).toMatch(/outer query/);
    });

    it('maps the names of schemas and tables, and finds a model by another spelling', async () => {
      Klein.connect({ url, wrapIdentifier: (name, wrap) => wrap(name === 'tenantA' ? A : name) });
      const User = Klein.model('User').inSchema('tenantA');
      expect(each((await User.include('posts').firstOrFail()).get('posts'))).toEqual(['a']);
      expect(await source(User.modify((builder) => builder.whereNotNull('name')))).toBe('a');
      expect(User.tableName).toBe('users');
    });

    it('reads a schema on a replica', async () => {
      Klein.connect({ url, replicas: [url] });
      await Users.inSchema(A).count();
      let onPrimary = 0;
      Klein.knex.on('query', () => onPrimary++);
      expect([await source(Users.inSchema(A)), onPrimary]).toEqual(['a', 0]);
      expect([await source(Users.inSchema(A).primary()), onPrimary]).toEqual(['a', 1]);
    });

    it('remembers the tables of the 500 schemas that were used last', async () => {
      let sent = 0;
      Klein.on('query', () => void sent++);
      const costAfter = async (others: number) => {
        for (let index = 0; index < others; index++) String(Users.inSchema(`other${index}`));
        sent = 0;
        expect(await source(Users.inSchema(A))).toBe('a');
        return sent;
      };
      const first = await costAfter(0);
      expect([await costAfter(499), await costAfter(500)]).toEqual([1, first]);
      expect(first).toBeGreaterThan(1);
    });

    if (server.id !== 'mysql') return;

    it('says that a view is broken, and not that it is missing', async () => {
      await knex.raw('create table doomed (id int)');
      await knex.raw('create view bv as select id from doomed');
      await knex.raw('drop table doomed');
      const error = await failure(() => Klein.model('bv').all());
      expect(error.message).toMatch(/has "bv", but it cannot be read. If it is a view/);
      expect(error.cause.errno).toBe(1356);
    });
  });
