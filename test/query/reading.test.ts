import { List, Map, Set } from 'immutable';
import Klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { dataStatements, each, failure, onEachDatabase } from '../support/suite';

const { raw, UsageError } = Klein;

onEachDatabase({ schema: blog }, (db) => {
  let Users, Projects, Teams, ada, bob;
  const names = async (query) => each(await query.order('id').all());

  beforeEach(async () => {
    ({ Users, Projects, Teams } = blogModels(db.Klein));
    [ada, bob] = await Users.create([
      { name: 'Ada', age: 36, role: 'admin', email: 'ada@example.com' },
      { name: 'Bob', age: 17 },
      { name: 'Cy', age: null },
      { name: 'Di', age: 36 },
    ]);
  });

  describe('conditions', () => {
    test('take an object, a Map, a pair, an operator, a callback or raw SQL', async () => {
      expect(await names(Users.where({ age: 36, role: 'member' }))).toEqual(['Di']);
      expect(await names(Users.where(Map({ age: 17 })))).toEqual(['Bob']);
      expect(await names(Users.where('users.name', 'Cy'))).toEqual(['Cy']);
      expect(await names(Users.where('age', '>', 17))).toEqual(['Ada', 'Di']);
      expect(await names(Users.where('age', '<', 17.5))).toEqual(['Bob']);
      expect(await names(Users.where('age', '<>', 36))).toEqual(['Bob']);
      expect(await names(Users.where('age', 'between', [10, 20]))).toEqual(['Bob']);
      expect(await names(Users.where((knex) => knex.where('age', 17)))).toEqual(['Bob']);
      expect(await names(Users.where(raw('length(??) = ?', ['name', 2])))).toEqual(['Cy', 'Di']);
    });

    test('take null to mean IS NULL', async () => {
      expect(await names(Users.where({ age: null }))).toEqual(['Cy']);
      expect(await names(Users.whereNull('age'))).toEqual(['Cy']);
      expect(await names(Users.whereNotNull('age'))).toEqual(['Ada', 'Bob', 'Di']);
      expect(await names(Users.whereIn('age', [17, null]))).toEqual(['Bob', 'Cy']);
      expect(await names(Users.whereNotIn('age', [17, null]))).toEqual(['Ada', 'Di']);
    });

    test('take lists of any kind, empty ones and subqueries', async () => {
      expect(await names(Users.whereIn('name', List(['Ada'])).whereIn('age', Set([36])))).toEqual(['Ada']);
      expect(await names(Users.whereIn('age', []))).toEqual([]);
      expect(await names(Users.whereNotIn('age', []))).toHaveLength(4);
      expect(await names(Users.whereIn('id', Users.where({ age: 17 }).query().select('id')))).toEqual(['Bob']);
    });

    test('take 100,000 values', async () => {
      const ids = [...Array.from({ length: 100_000 }, (_, i) => -i), bob.get('id')];
      expect(await names(Users.whereIn('id', ids))).toEqual(['Bob']);
      expect(await names(Users.whereNotIn('name', [...ids.map(String), 'Ada']))).toEqual(['Bob', 'Cy', 'Di']);
    });

    test('match like with case and ilike without', async () => {
      expect(await names(Users.where('name', 'like', 'a%'))).toEqual([]);
      expect(await names(Users.where('name', 'like', 'A_a'))).toEqual(['Ada']);
      expect(await names(Users.where('name', 'ilike', 'a%'))).toEqual(['Ada']);
    });

    test('keep an or inside its own parentheses', async () => {
      const either = (knex) => knex.where('name', 'Ada').orWhere('name', 'Bob');
      expect(await names(Users.where({ age: 36 }).where(either))).toEqual(['Ada']);
      expect(await names(Users.where({ age: 36 }).modify(either))).toEqual(['Ada']);
      expect(await names(Users.where({ age: 36 }).where(raw("name = 'Ada' or name = 'Bob'")))).toEqual(['Ada']);
    });

    test('refuse undefined, structures and unknown names, and send no query', async () => {
      const sent = await db.statements(async () => {
        for (const work of [
          () => Users.where({ id: undefined }).first(),
          () => Users.where('id', undefined).first(),
          () => Users.whereIn('id', [undefined]).first(),
          () => Users.find(undefined),
          () => Users.find({ id: 1 }),
          () => Users.where({ email: { $ne: null } }).first(),
          () => Users.where({ email: ['a', 'b'] }).first(),
          () => Users.where('email', '>', { toSQL: 'x' }).first(),
          () => Users.where('age', '= 1 or 1 =', 1).first(),
          () => Users.where({ 'id" or "id': 1 }).first(),
          () => Users.where('1 = 1').first(),
        ]) {
          expect(await failure(work)).toBeInstanceOf(UsageError);
        }
      });
      expect(dataStatements(sent)).toEqual([]);
      await expect(Users.where({ nmae: 'x' }).all()).rejects.toThrow('has no column "nmae". Did you mean "name"?');
    });

    test('match nothing by coercion', async () => {
      expect(await names(Users.where({ email: 0 }))).toEqual([]);
      expect(await names(Users.where({ email: false }))).toEqual([]);
      expect(await Users.find(`${ada.get('id')} apple`)).toBeNull();
      expect(await Users.find('99999999999999999999')).toBeNull();
      expect(await Projects.find('not-a-uuid')).toBeNull();
      expect(await Users.find(String(ada.get('id')))).toEqual(ada);
    });
  });

  describe('order', () => {
    test('takes a column and a direction, or a list as text, and adds up', async () => {
      expect(each(await Users.order('name', 'desc').all())).toEqual(['Di', 'Cy', 'Bob', 'Ada']);
      expect(each(await Users.order('role desc, name DESC').all())).toEqual(['Di', 'Cy', 'Bob', 'Ada']);
      expect(each(await Users.order('age').order('name desc').all())).toEqual(['Bob', 'Di', 'Ada', 'Cy']);
    });

    test('sorts by the value as well as by nullness', async () => {
      expect(each(await Users.order('age desc nulls last').all(), 'age')).toEqual([36, 36, 17, null]);
      expect(each(await Users.order('age', 'asc nulls first').all(), 'age')).toEqual([null, 17, 36, 36]);
      expect(each(await Users.order('age desc').all(), 'age')).toEqual([null, 36, 36, 17]);
    });

    test('takes SQL only through raw', async () => {
      for (const args of [['length(name)'], ['name; drop table users'], ['name', 'desc, id'], ['name limit 1']]) {
        expect(await failure(() => Users.order(...args).all())).toBeInstanceOf(UsageError);
      }
      expect(each(await Users.order(raw('length(name), name desc')).all())).toEqual(['Di', 'Cy', 'Bob', 'Ada']);
    });
  });

  test('pages from 1, and refuses other numbers', async () => {
    expect(await names(Users.page(2, 3))).toEqual(['Di']);
    expect(await names(Users.page('1', '2'))).toEqual(['Ada', 'Bob']);
    expect((await Users.order('id').page(2, 2).first()).get('name')).toBe('Cy');
    for (const page of [0, -1, 1.5, 'x']) expect(() => Users.page(page)).toThrow(UsageError);
  });

  test('a chained call leaves its query as it was', async () => {
    const adults = Users.where({ age: 36 });
    expect(await names(adults.where({ name: 'Di' }))).toEqual(['Di']);
    expect(await names(adults)).toEqual(['Ada', 'Di']);
    expect(await names(Users)).toHaveLength(4);
  });

  test('first, find and reload give a record or null, and respect the chain', async () => {
    expect(List.isList(await Users.all())).toBe(true);
    expect(await Users.where({ name: 'Nobody' }).first()).toBeNull();
    expect(await Users.find(null)).toBeNull();
    expect(await Users.where({ age: 17 }).find(ada.get('id'))).toBeNull();
    await db.knex('users').where({ name: 'Ada' }).update({ age: 37 });
    expect((await Users.include('posts').reload(ada)).toJS()).toMatchObject({ age: 37, posts: [] });
  });

  test('finds by a key of several columns', async () => {
    const project = await Projects.create({ users: [ada] });
    const Links = db.Klein.model('projects_users');
    const key = { userId: ada.get('id'), projectId: project.get('id') };
    expect(await Links.find([key.userId, key.projectId])).toEqual(Map(key));
    expect(await Links.find(key)).toEqual(Map(key));
    await expect(Links.find(1)).rejects.toThrow('The key of projects_users is [userId, projectId]');
  });

  test('modify joins other tables and still gives records of its own', async () => {
    await Teams.create({ name: 'Red', users: [bob] });
    const joined = Users.modify((knex) => knex.join('teams', 'teams.id', 'users.teamId'));
    expect(await names(joined.where('teams.name', 'Red').where({ name: 'Bob' }))).toEqual(['Bob']);
  });

  test('query gives a knex builder, and schema the column info', async () => {
    expect(await Users.where({ age: 17 }).query().pluck('name')).toEqual(['Bob']);
    expect(await Users.schema()).toEqual(await db.knex('users').columnInfo());
  });

  test('refuses a function that would add no condition in time, and an empty record for delete', async () => {
    await expect(Users.where((user) => user.name === 'Bob').delete()).rejects.toThrow('gave a boolean');
    await expect(Users.modify(async (knex) => void (await 0, knex.limit(1))).delete()).rejects.toThrow('a promise');
    await expect(Users.delete({})).rejects.toThrow('destroy(record)');
    expect(await db.count('users')).toBe(4);
  });

  test('toString shows the SQL without the database', async () => {
    let shown;
    const sent = await db.statements(() => (shown = String(db.Klein.model('absent').where({ name: 'Test' }).page(3))));
    expect(shown.replaceAll('`', '"')).toBe(`select * from "absent" where "name" = 'Test' limit 20 offset 40`);
    expect(sent).toEqual([]);
  });

  describe('delete', () => {
    test('removes what matches and gives the count', async () => {
      expect(await Users.where({ age: 36 }).delete()).toBe(2);
      expect(await Users.delete()).toBe(2);
    });

    test('keeps to a limit and an order', async () => {
      expect(await Users.order('name desc').page(1, 2).delete()).toBe(2);
      expect(await Users.modify((knex) => knex.orderBy('name').limit(1)).delete()).toBe(1);
      expect(await names(Users)).toEqual(['Bob']);
    });

    test('refuses a record, and points to destroy', async () => {
      for (const given of [ada, ada.toJS(), ada.get('id'), undefined, null]) {
        await expect(Users.delete(given)).rejects.toThrow(/destroy\(record\)/);
      }
      expect(await db.count('users')).toBe(4);
    });
  });

  test('names a missing table, with the nearest one', async () => {
    await expect(db.Klein.model('usres').all()).rejects.toThrow('has no table "usres". Did you mean "users"?');
  });

  test('refuses an unknown option', async () => {
    await expect(Users.all({ transacton: 1 })).rejects.toThrow('Did you mean "transaction"?');
  });
});
