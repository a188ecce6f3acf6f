import { List, Map } from 'immutable';
import { camelize, underscore } from 'inflection';
import Klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { dataStatements, each, failure, onEachDatabase } from '../support/suite';

const { op, raw, NotFoundError, UsageError } = Klein;

const camelKeys = (row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [camelize(key, true), value]));
const snakeCase = {
  wrapIdentifier: (name, quote) => quote(underscore(name)),
  postProcessResponse: (result) => (Array.isArray(result) ? result.map(camelKeys) : result),
};

onEachDatabase({ schema: blog }, (db) => {
  let Users, Posts, Teams, Projects, ada, bob, cy, di;
  const shown = (query) => String(query).replaceAll('`', '"');

  beforeEach(async () => {
    ({ Users, Posts, Teams, Projects } = blogModels(db.Klein));
    const [red, blue] = await Teams.create([{ name: 'Red' }, { name: 'Blue' }]);
    [ada, bob, cy, di] = await Users.create([
      {
        name: 'Ada',
        age: 36,
        role: 'admin',
        email: 'a@x.com',
        teamId: red.get('id'),
        settings: { size: 10, theme: 'dark' },
      },
      { name: 'Bob', age: 17, teamId: blue.get('id'), settings: { size: 9, tags: ['x', 'y'] } },
      { name: 'Cy', age: null, role: 'Admin' },
      { name: 'Di', age: 36, teamId: red.get('id'), settings: { size: null, theme: 'dark' } },
    ]);
    await Posts.create(
      [
        ['a1', ada],
        ['a2', ada],
        ['b1', bob],
      ].map(([title, user]) => ({ title, userId: user.get('id') })),
    );
  });

  describe('select and omit', () => {
    test('read just the fields that are asked for, and add up', async () => {
      const first = async (query) => (await query.order('id').first()).toJS();
      expect(await first(Users.select('name'))).toEqual({ name: 'Ada' });
      expect(await first(Users.select(['name'], List(['users.age'])).select('name'))).toEqual({ name: 'Ada', age: 36 });
      expect(await first(Users.omit('email').omit(['settings']))).toEqual(
        ada.delete('email').delete('settings').toJS(),
      );
      expect(await first(Users.select('name', 'age').omit('age'))).toEqual({ name: 'Ada' });
    });

    test('give names to columns, JSON paths and SQL, and sort by those', async () => {
      const aliases = { born: 'createdAt', tags: 'settings.tags', second: 'settings.tags.1', loud: raw('upper(name)') };
      expect((await Users.select('*', aliases).order('loud').offset(1).first()).toJS()).toEqual({
        ...bob.toJS(),
        born: bob.get('createdAt'),
        tags: ['x', 'y'],
        second: 'y',
        loud: 'BOB',
      });
    });

    test('take no SQL as text, and no name that a database would change', async () => {
      for (const query of [
        () => Users.select('count(*)'),
        () => Users.select('name as x'),
        () => Users.select({ x: { toSQL: 'x' } }),
        () => Users.select(raw('1')),
        () => Users.select(),
        () => Users.select({ ['x'.repeat(64)]: 'name' }),
        () => Users.select({ 'x?': 'name' }),
        () => Users.select('name').omit('name'),
        () => Users.omit('pasword'),
        () => Users.omit(undefined),
      ]) {
        expect(await failure(() => query().all())).toBeInstanceOf(UsageError);
      }
      const name = 'x" from `users`; --';
      expect((await Users.select({ [name]: 'name' }).find(ada.get('id'))).toJS()).toEqual({ [name]: 'Ada' });
    });

    test('leave the fields that were not read alone on save', async () => {
      const partial = await Users.select('id', 'name', { loud: raw('upper(name)') }).find(ada.get('id'));
      await Users.save(partial.set('name', 'Eve').set('age', null), { touch: false });
      expect(await Users.reload(ada)).toEqual(ada.merge({ name: 'Eve', age: null }));
    });

    test('never insert or change a row through a record that was read without its key', async () => {
      for (const query of [Users.select('name'), Users.omit('id'), Users.select({ n: 'name' })]) {
        const record = await query.first();
        await expect(Users.save(record.set('age', 1))).rejects.toThrow('loaded without a key');
        await expect(Users.save(record.set('id', bob.get('id')))).rejects.toThrow('loaded without a key');
        await expect(Users.destroy(record)).rejects.toThrow('has its key');
        await expect(Users.reload(record)).rejects.toThrow('has its key');
      }
      expect(await Users.order('id').all()).toEqual(List([ada, bob, cy, di]));
    });

    test("keep another value from posing as a record's column", async () => {
      await expect(Users.select({ team: 'settings' }).all()).rejects.toThrow('has a relation "team"');
      await expect(Users.select({ id: 'teamId' }).all()).rejects.toThrow('has a column "id"');
      await expect(Users.join('team').select({ id: 'team.id' }).all()).rejects.toThrow('has a column "id"');
      expect(await Users.join('team').select({ name: 'team.name' }).order('users.name').page(1, 1).values()).toEqual([
        { name: 'Red' },
      ]);
    });

    test('work beside modify and query', async () => {
      const query = Users.select('name').modify((knex) => knex.select('age').where('age', 17));
      expect((await query.all()).toJS()).toEqual([{ name: 'Bob', age: 17 }]);
      expect(await Users.select('name').where({ age: 17 }).query()).toEqual([{ name: 'Bob' }]);
    });

    test('follow a column whose type a migration changed', async () => {
      await db.table('things', (table) => (table.increments(), table.string('value')));
      const Things = db.Klein.model('things');
      await Things.create({ value: 'x' });
      expect(await Things.pluck('value')).toEqual(['x']);
      await db.knex.schema.alterTable('things', (table) => table.dropColumn('value'));
      await db.knex.schema.alterTable('things', (table) => table.boolean('value').defaultTo(true));
      expect(await Things.pluck('value')).toEqual([true]);
    });
  });

  describe('distinct', () => {
    test('tells apart long values that differ only at the end', async () => {
      const long = 'x'.repeat(1500);
      await Users.create([...'aba'].map((last) => ({ name: 'Long', settings: { note: long + last } })));
      for (const path of ['settings', 'settings.note']) {
        expect(await Users.where({ name: 'Long' }).distinct(path).count()).toBe(2);
      }
    });

    test('tells apart long binary values likewise', async () => {
      await db.table('files', (table) => (table.increments(), table.binary('bytes')));
      const Files = db.Klein.model('files');
      await Files.create([...'aba'].map((last) => ({ bytes: Buffer.from(last.padStart(1500)) })));
      expect(await Files.distinct('bytes').order('id').pluck('id')).toEqual([1, 2]);
    });

    test('leaves out repeated rows, and tells case apart', async () => {
      expect((await Users.select('age').distinct().order('age').all()).toJS()).toEqual([
        { age: 17 },
        { age: 36 },
        { age: null },
      ]);
      expect((await Users.distinct().pluck('role')).sort()).toEqual(['Admin', 'admin', 'member']);
      expect(await Users.distinct('age').order('age desc').pluck('age')).toEqual([null, 36, 17]);
      expect((await Users.distinct().pluck('settings.theme')).sort()).toEqual(['dark', null]);
      expect(await Users.select('role').distinct().count()).toBe(3);
      expect(await Users.select('role').distinct().offset(3).exists()).toBe(false);
      expect(await Users.distinct().count()).toBe(4);
    });

    test('pages without overlap', async () => {
      const query = Users.select('role', { theme: 'settings.theme' }).distinct();
      const pages = await Promise.all([1, 2, 3, 4].map((page) => query.page(page, 1).values()));
      expect(new Set(pages.map((page) => JSON.stringify(page[0]))).size).toBe(4);
    });

    test('keeps the first row for each value of a field', async () => {
      expect(each(await Users.distinct('age').order('name desc').all())).toEqual(['Di', 'Cy', 'Bob']);
      expect(await Users.distinct('age').order('name').pluck('name')).toEqual(['Ada', 'Bob', 'Cy']);
      expect(await Users.distinct('age').whereNot({ name: 'Ada' }).order('name').pluck('name')).toEqual([
        'Bob',
        'Cy',
        'Di',
      ]);
      expect(await Users.distinct('role').count()).toBe(3);
      expect(await Users.distinct('settings.theme').order('name').pluck('name')).toEqual(['Ada', 'Bob']);
      expect(await Users.distinct('age').sum('age')).toBe(53);
      expect(await Users.distinct('age', 'settings.theme').offset(1).count()).toBe(2);
    });

    test('refuses what merged rows do not have', async () => {
      await expect(Users.select('role').distinct().order('age').all()).rejects.toThrow('not selected');
      await expect(Users.distinct().sum('age')).rejects.toThrow('countDistinct');
    });
  });

  test('limit and offset take whole numbers, also as text', async () => {
    expect(await Users.order('name').limit('2').offset('1').pluck('name')).toEqual(['Bob', 'Cy']);
    expect(await Users.order('name').offset(3).pluck('name')).toEqual(['Di']);
    expect(await Users.limit(0).first()).toBeNull();
    for (const count of [-1, 1.5, '1; --', null, undefined, [1]]) {
      expect(() => Users.limit(count)).toThrow(UsageError);
      expect(() => Users.offset(count)).toThrow(UsageError);
    }
  });

  test('sorts by a path into JSON: numbers as numbers, and what is missing as null', async () => {
    expect(await Users.order('settings.size, name').pluck('name')).toEqual(['Bob', 'Ada', 'Cy', 'Di']);
    expect(await Users.order('settings.size desc nulls last, name').pluck('name')).toEqual(['Ada', 'Bob', 'Cy', 'Di']);
  });

  test('a number in a path picks an item of an array or a key of an object, and nothing of a scalar', async () => {
    await Users.create([['x'], { 0: 'y' }, 'z'].map((é, age) => ({ name: 'Odd', age, settings: { é } })));
    expect(await Users.where({ name: 'Odd' }).order('age').pluck('settings.é.0')).toEqual(['x', 'y', null]);
    expect(await Users.order('settings.0.0.0.0').limit(1).pluck('settings.0.0.0.0')).toEqual([null]);
    await expect(Users.order('settings.0.0.0.0.é').all()).rejects.toThrow('at most 4 keys');
  });

  describe('join', () => {
    test('adds no row for a join row that leads nowhere', async () => {
      await db.table('follows', (table) => (table.integer('fanId'), table.integer('idolId')));
      const [fanId, idolId] = each([ada, bob], 'id');
      await db.knex('follows').insert([idolId, null, -1].map((id) => ({ fanId, idolId: id })));
      const idols = { hasAndBelongsToMany: 'users', through: 'follows', primaryKey: 'fanId', foreignKey: 'idolId' };
      const query = db.Klein.model('users', { relations: { users: idols } }).join('users');
      expect(await query.order('name').pluck('users.name')).toEqual(['Bob', null, null, null]);
    });

    test('sorts and selects along relations, and keeps rows that have none', async () => {
      expect(each(await Users.join('team').order('team.name, name').all())).toEqual(['Bob', 'Ada', 'Di', 'Cy']);
      const post = await Posts.join('user.team')
        .select('title', 'user.settings.size', { at: 'user.team.createdAt' })
        .findBy({ title: 'a1' });
      const at = (await Teams.findBy({ name: 'Red' })).get('createdAt');
      expect(post).toEqual(Map({ title: 'a1', 'user.settings.size': 10, at }));
    });

    test('gives a row for each related row, or with distinct one for each parent', async () => {
      const query = Users.join('posts').order('name, posts.title desc');
      expect(await query.pluck('posts.title')).toEqual(['a2', 'a1', 'b1', null, null]);
      expect(await query.count()).toBe(5);
      expect(await query.distinct('id').pluck('posts.title')).toEqual(['a2', 'b1', null, null]);
      expect(await Users.join('posts').distinct().order('id').all()).toEqual(List([ada, bob, cy, di]));
    });

    test('takes a condition on a joined relation to be about the joined row', async () => {
      const query = Users.join('posts').order('name');
      expect(await query.where({ 'posts.title': 'a2' }).pluck('posts.title')).toEqual(['a2']);
      expect(await query.where({ 'posts.title': 'a2' }).orWhere({ name: 'Cy' }).pluck('name')).toEqual(['Ada', 'Cy']);
      expect(await query.where({ 'posts.title': null }).count()).toBe(0);
      expect(await query.where({ 'posts.user.team.name': 'Blue' }).pluck('name')).toEqual(['Bob']);
      expect(await query.where({ 'posts.userId': op.column('id') }).count()).toBe(3);
      expect(await query.whereHas('posts', { title: 'a2' }).count()).toBe(2);
    });

    test('goes through a join table, and back to its own', async () => {
      await Projects.create([
        { name: 'P', users: [ada, bob] },
        { name: 'Q', users: [ada] },
      ]);
      expect(await Users.join('projects').order('name, projects.name').pluck('projects.name')).toEqual([
        'P',
        'Q',
        'P',
        null,
        null,
      ]);
      const mates = Users.where({ name: 'Ada' }).join('team.users').order('team.users.name');
      expect(await mates.pluck('team.users.name')).toEqual(['Ada', 'Di']);
    });

    test("follows a foreign key with no definition, and keeps to a relation's scope", async () => {
      expect(await db.connect().model('posts').join('user.team').order('title').pluck('user.team.name')).toEqual([
        'Red',
        'Red',
        'Blue',
      ]);
      const relations = {
        seconds: { hasMany: 'posts', scope: { title: 'a2' } },
        latest: { hasOne: 'post', scope: (posts) => posts.order('title desc') },
      };
      const Scoped = db.Klein.model('users', { relations });
      expect(await Scoped.join('seconds').order('name').pluck('seconds.title')).toEqual(['a2', null, null, null]);
      expect(await Scoped.join('latest').order('name').pluck('latest.title')).toEqual(['a2', 'b1', null, null]);
    });

    test('works beside include and modify', async () => {
      const query = Users.join('team')
        .include('posts')
        .modify((knex) => knex.where('team.name', 'Blue'));
      expect(each((await query.first()).get('posts'), 'title')).toEqual(['b1']);
    });

    test('names what is wrong', async () => {
      await expect(Users.join('taem').all()).rejects.toThrow('Did you mean "team"?');
      await expect(db.connect().model('posts').join('usr').all()).rejects.toThrow('Did you mean "user"?');
      await expect(Users.order('team.name').all()).rejects.toThrow('join() the relation');
      await expect(Users.join('team').order('team.nmae').all()).rejects.toThrow('teams has no column "nmae"');
      expect(() => Users.join('team.users.'.repeat(50))).toThrow('at most 20');
      expect(() => Users.join('team').query()).toThrow('has to read the schema');
    });
  });

  describe('finders', () => {
    test('findBy gives the first match, and wants a condition', async () => {
      expect(await Users.order('name desc').findBy({ age: 36 })).toEqual(di);
      expect(await Users.findBy({ age: op.gt(99) })).toBeNull();
      for (const given of [{}, undefined, { id: undefined }, { email: { $ne: null } }, 'name']) {
        await expect(Users.findBy(given)).rejects.toThrow(UsageError);
      }
    });

    test('findOrFail and firstOrFail fail without showing the value', async () => {
      expect(await Users.findOrFail(ada.get('id'))).toEqual(ada);
      expect(await Users.order('name').firstOrFail()).toEqual(ada);
      for (const work of [() => Projects.findOrFail('secret'), () => Users.where({ name: 'secret' }).firstOrFail()]) {
        const error = await failure(work);
        expect(error).toBeInstanceOf(NotFoundError);
        expect(error.message).not.toContain('secret');
      }
    });

    test('findMany keeps the order of the keys, unless the query has one', async () => {
      const ids = [cy.get('id'), -1, String(ada.get('id')), '1 apple', null, cy.get('id'), bob.get('id')];
      expect(await Users.findMany(ids)).toEqual(List([cy, ada, bob]));
      expect((await Users.select('name').limit(2).findMany(List(ids))).toJS()).toEqual([
        { name: 'Cy' },
        { name: 'Ada' },
      ]);
      expect(each(await Users.order('name').whereNotNull('age').findMany(new Set(ids)))).toEqual(['Ada', 'Bob']);
      expect((await Users.include('posts').findMany(ids)).map((user) => user.get('posts').size).toJS()).toEqual([
        0, 2, 1,
      ]);
      expect(await Users.findMany([])).toEqual(List());
      for (const given of [1, [undefined], [{ $gt: 0 }]])
        await expect(Users.findMany(given)).rejects.toThrow(UsageError);
    });

    test('findMany gives each record once, though a join repeats its row', async () => {
      const ids = [bob.get('id'), ada.get('id')];
      expect(each(await Users.join('posts').findMany(ids))).toEqual(['Bob', 'Ada']);
      const latest = Users.join('posts').select({ title: 'posts.title' }).order('posts.title desc');
      expect(each(await latest.findMany(ids), 'title')).toEqual(['b1', 'a2']);
    });

    test('findMany takes 100,000 keys, and keys of several columns', async () => {
      const absent = Array.from({ length: 100_000 }, (_, i) => -i);
      expect(await Users.findMany([...absent, di.get('id')])).toEqual(List([di]));
      const [p, q] = each(await Projects.create([{ users: [ada, bob] }, { users: [ada, bob] }]), 'id');
      const keys = [
        { userId: bob.get('id'), projectId: q },
        { userId: ada.get('id'), projectId: p },
      ];
      const found = await db.Klein.model('projects_users').findMany([
        ...keys,
        ...absent.slice(0, 200).map((id) => [id, p]),
      ]);
      expect(found.toJS()).toEqual(keys);
    });

    test('exists asks for one row, and keeps to an offset', async () => {
      const sent = await db.statements(async () => expect(await Users.order('name').exists()).toBe(true));
      expect(sent).toEqual(['select 1 as _row from "users" limit 1']);
      expect(await Users.where({ age: 1 }).exists()).toBe(false);
      expect(await Users.offset(4).exists()).toBe(false);
      expect(await Users.whereHas('posts', { title: 'b1' }).exists()).toBe(true);
    });

    test('pluck and values give what a record would hold', async () => {
      expect(await Users.order('id').limit(1).pluck('settings')).toEqual([ada.get('settings')]);
      expect(await Users.order('id').limit(1).values('name', ['createdAt'])).toEqual([
        { name: 'Ada', createdAt: ada.get('createdAt') },
      ]);
      expect(await Users.order('id').limit(1).values()).toEqual([ada.toObject()]);
      const loud = Users.select({ loud: raw('upper(name)') })
        .order('loud desc')
        .limit(1);
      expect([await loud.pluck('loud'), await loud.pluck('age')]).toEqual([['DI'], [36]]);
      await db.Klein.transaction(async (transaction) => {
        await Users.create({ name: 'Eve' }, { transaction });
        expect(await Users.values('name', { transaction })).toHaveLength(5);
      });
    });

    test('values leaves out hidden fields unless they are named', async () => {
      const Hidden = db.Klein.model('users', { hidden: ['email'] }).where({ name: 'Ada' });
      expect((await Hidden.values())[0]).not.toHaveProperty('email');
      expect((await Hidden.select('*').values())[0]).not.toHaveProperty('email');
      expect(await Hidden.values('users.email')).toEqual([{ email: 'a@x.com' }]);
      expect(await Hidden.select('email').values()).toEqual([{ email: 'a@x.com' }]);
    });
  });

  describe('delete', () => {
    const left = () => Posts.order('title').pluck('title');

    test('keeps to a limit and an offset', async () => {
      expect(await Posts.limit(0).delete()).toBe(0);
      expect(await Posts.order('title').offset(2).delete()).toBe(1);
      expect(await Posts.order('title desc').limit(1).delete()).toBe(1);
      expect(await left()).toEqual(['a1']);
    });

    test('keeps to a join', async () => {
      expect(await Posts.join('user').order('user.age').limit(1).delete()).toBe(1);
      expect(await Posts.join('user').where({ 'user.name': 'Bob' }).delete()).toBe(0);
      expect(await left()).toEqual(['a1', 'a2']);
    });

    test('keeps to one row for each value', async () => {
      expect(await Posts.distinct('userId').order('title desc').delete()).toBe(2);
      expect(await left()).toEqual(['a1']);
    });

    test('refuses a query that gives something other than whole rows', async () => {
      const queries = [
        Posts.select('title'),
        Posts.omit('title'),
        Posts.distinct(),
        Posts.group('userId'),
        Posts.having({ n: 1 }),
      ];
      for (const query of queries) await expect(query.delete()).rejects.toThrow('acts on whole rows');
      expect(await left()).toHaveLength(3);
    });
  });

  test('toString shows each clause without the database', async () => {
    const sent = await db.statements(() => {
      expect(shown(Users.select('role').distinct().limit(2))).toBe('select distinct "role" from "users" limit 2');
      expect(shown(Users.omit('email'))).toBe('select * except ("email") from "users"');
      expect(shown(Users.join('team').order('team.name'))).toBe(
        'select "users".* from "users" left join "team" on … order by "team"."name" asc',
      );
      expect(shown(Users.distinct('role'))).toContain('partition by "role"');
      expect(shown(Users.group('role').having({ n: 1 }))).toContain('group by "role"');
    });
    expect(dataStatements(sent)).toEqual([]);
  });

  test('keeps to the identifier mappers of a knex instance', async () => {
    await db.table('price_lists', (table) => (table.increments('list_id'), table.decimal('unit_price', 8, 2)));
    const Lists = db.connect(snakeCase).model('priceLists');
    await Lists.create([{ unitPrice: 1 }, { unitPrice: 1 }, { unitPrice: 2 }]);
    expect(await Lists.select({ netPrice: 'unitPrice' }).order('netPrice desc').limit(1).values()).toEqual([
      { netPrice: '2.00' },
    ]);
    expect(
      await Lists.group('unitPrice')
        .having({ rowCount: 2 })
        .aggregate({ rowCount: { count: 'listId' } }),
    ).toEqual([{ unitPrice: '1.00', rowCount: 2 }]);
    const { next } = await Lists.order('unitPrice').cursor({ limit: 2 });
    expect((await Lists.order('unitPrice').cursor({ after: next })).records.toJS()).toEqual([
      { listId: 3, unitPrice: '2.00' },
    ]);
  });
});
