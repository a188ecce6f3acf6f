import { List, Map } from 'immutable';
import Klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { dataStatements, each, onEachDatabase } from '../support/suite';

const past = new Date('2020-01-02T03:04:05.678Z');
const later = new Date('2021-01-02T03:04:05.678Z');

onEachDatabase({ schema: blog, writes: true }, (db) => {
  let Users, Projects;
  beforeEach(() => {
    ({ Users, Projects } = blogModels(db.Klein));
  });

  describe('create', () => {
    test('takes an object or a Map and gives the stored record, with database defaults', async () => {
      for (const fields of [{ name: 'Ada' }, Map({ name: 'Ada' })]) {
        const user = await Users.create(fields);
        expect(user.toJS()).toMatchObject({ id: expect.any(Number), name: 'Ada', role: 'member', age: null });
        expect(await Users.find(user.get('id'))).toEqual(user);
      }
    });

    test('drops undefined and fields that are not columns', async () => {
      const user = await Users.create({ role: undefined, nickname: 'A' });
      expect([user.get('role'), user.has('nickname')]).toEqual(['member', false]);
    });

    test('gives a List in the order given, with the default for each absent key', async () => {
      const users = await Users.create(List([{ name: 'b', role: 'admin' }, { name: 'a' }, {}, { id: 90_000, age: 3 }]));
      expect(users.map((user) => [user.get('name'), user.get('role')]).toJS()).toEqual([
        ['b', 'admin'],
        ['a', 'member'],
        [null, 'member'],
        [null, 'member'],
      ]);
      expect(await Users.create([])).toEqual(List());
    });

    test('takes 50,000 rows, in order and all or nothing', async () => {
      await db.table('numbers', (table) => {
        table.increments();
        table.integer('n').unique();
        table.integer('m');
      });
      const Numbers = db.Klein.model('numbers');
      const rows = Array.from({ length: 50_000 }, (_, i) => ({ n: -i - 1, m: i }));
      await expect(Numbers.create([...rows.slice(0, 5000), rows[0]])).rejects.toThrow(Klein.UniqueViolationError);
      expect(await db.count('numbers')).toBe(0);
      expect((await Numbers.create(rows)).every((record, i) => record.get('m') === i)).toBe(true);
      expect(await db.count('numbers')).toBe(50_000);
    });

    if (db.id === 'mysql') {
      test('gives each record its own id when ids go up by 3', async () => {
        const afterCreate = (connection, done) => connection.query('set auto_increment_increment = 3', done);
        const Stepped = db.connect({ pool: { afterCreate } }).model('users');
        const users = await Stepped.create([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
        expect(users).toEqual(await Users.order('id').all());
        expect(users.get(2)!.get('id') - users.get(0)!.get('id')).toBe(6);
      });
    }

    test('applies defaults to absent fields only, and gives a function the plain fields', async () => {
      const People = db.Klein.model('users', { defaults: { age: 1, email: ({ name }) => `${name}@example.com` } });
      expect((await People.create({ name: 'a' })).toJS()).toMatchObject({ age: 1, email: 'a@example.com' });
      expect((await People.create({ age: null, email: 'x' })).toJS()).toMatchObject({ age: null, email: 'x' });
    });

    test('gives a uuid key version 7, so that key order is creation order', async () => {
      const ids = each(await Projects.create(Array(50).fill({})), 'id');
      expect(ids[0]).toMatch(/^[\da-f]{8}-[\da-f]{4}-7/);
      expect(each(await Projects.order('id').all(), 'id')).toEqual(ids);
      expect(new Set(ids).size).toBe(50);
    });

    test('takes the key from defaults or generateId', async () => {
      const random = await db.Klein.model('projects', { defaults: { id: Klein.uuid } }).create({});
      expect(random.get('id')).toMatch(/^[\da-f]{8}-[\da-f]{4}-4/);
      const People = db.Klein.model('users', { generateId: ({ age }) => age * 100_000 });
      expect((await People.create({ age: 7 })).get('id')).toBe(700_000);
    });

    test("leaves a key to the database's own default", async () => {
      await db.table('tokens', (table) => table.uuid('id').primary().defaultTo(db.knex.fn.uuid()));
      const tokens = await db.Klein.model('tokens').create([{}, {}]);
      expect(each(tokens, 'id').sort()).toEqual((await db.knex('tokens').pluck('id')).sort());
      expect(tokens.first()!.get('id')[14]).not.toBe('7');
    });

    test('works on a table without a key', async () => {
      await db.table('logs', (table) => table.string('line'));
      const log = await db.Klein.model('logs').create({ line: 'a' });
      expect(log).toEqual(Map({ line: 'a' }));
      await expect(db.Klein.model('logs').save(log.set('line', 'b'))).rejects.toThrow('primaryKey');
    });
  });

  describe('save', () => {
    test('writes only what changed, so that two writers both win', async () => {
      const user = await Users.create({ name: 'Ada', age: 36, settings: { theme: 'dark' } });
      const sent = await db.statements(() => Users.save(user.set('name', 'Augusta')));
      expect(sent[0]).toMatch(/^update "users" set "name" = \?, "updatedAt" = \? where "id" = \?/);
      expect(sent).toHaveLength(db.returning.update ? 1 : 2);
      const saved = await Users.save(user.setIn(['settings', 'theme'], 'light'));
      expect(saved.toJS()).toMatchObject({ name: 'Augusta', settings: { theme: 'light' } });
    });

    test('writes the columns that a value without memory holds', async () => {
      const id = (await Users.create({ name: 'Ada', age: 36 })).get('id');
      expect((await Users.save({ id, age: 1 })).toJS()).toMatchObject({ name: 'Ada', age: 1 });
      expect((await Users.save(Map({ id, name: null }))).toJS()).toMatchObject({ name: null, age: 1 });
    });

    test('inserts when the key is absent or not in the table', async () => {
      const user = await Users.save({ name: 'Ada' });
      expect((await Users.save({ id: 80_000, name: 'Bob' })).get('id')).toBe(80_000);
      expect((await Users.save(user.delete('id'))).get('name')).toBe('Ada');
      expect(await db.count('users')).toBe(3);
    });

    test('does not bring back a row that was deleted', async () => {
      const user = await Users.create({ name: 'Ada' });
      await Users.delete();
      await expect(Users.save(user.set('name', 'x'))).rejects.toThrow(Klein.NotFoundError);
      await expect(Users.save(user, { touch: false })).rejects.toThrow(Klein.NotFoundError);
      expect(await db.count('users')).toBe(0);
    });

    test('uses the key that the definition names', async () => {
      const ByEmail = db.Klein.model('users', { primaryKey: 'email' });
      await ByEmail.save({ email: 'a', age: 1 });
      await ByEmail.save({ email: 'a', age: 2 });
      expect((await ByEmail.find('a'))!.get('age')).toBe(2);
      expect(await db.count('users')).toBe(1);
    });

    test('refuses what is not a record', async () => {
      for (const given of [undefined, null, 'x', Promise.resolve({})]) {
        await expect(Users.save(given)).rejects.toThrow('must be a Map or an object');
      }
    });
  });

  test('changes gives before and after, with no query', async () => {
    const user = await Users.create({ name: 'Ada', settings: { a: [1] } }, { touch: past });
    const edited = user.merge({ name: 'Bob', settings: { a: [1] }, createdAt: new Date(past) });
    const sent = await db.statements(() => {
      expect(Users.changes(edited)).toEqual(Map({ name: ['Ada', 'Bob'] }));
      expect(Users.changes(edited.set('name', 'Ada'))).toEqual(Map());
      expect(Users.changes({ name: 'x' })).toEqual(Map({ name: [undefined, 'x'] }));
    });
    expect(sent).toEqual([]);
  });

  describe('timestamps', () => {
    const stampsOf = (record) => [record.get('createdAt'), record.get('updatedAt')];

    test('share one instant, and updatedAt moves even without changes', async () => {
      const user = await Users.create({}, { touch: past });
      expect(stampsOf(user)).toEqual([past, past]);
      expect(stampsOf(await Users.save(user, { touch: later }))).toEqual([past, later]);
      expect((await Users.save(user)).get('updatedAt').getTime()).toBeGreaterThan(later.getTime());
    });

    test('are stored as given with touch: false', async () => {
      const user = await Users.create({ updatedAt: past }, { touch: false });
      expect(stampsOf(user)).toEqual([null, past]);
      const sent = await db.statements(() => Users.save(user, { touch: false }));
      expect(dataStatements(sent).join()).not.toContain('update ');
    });

    test('can be turned off or renamed, and are found in snake case', async () => {
      await db.table('notes', (table) => {
        table.increments();
        for (const name of ['created_at', 'updated_at', 'edited']) table.datetime(name, { precision: 3 });
      });
      const create = async (timestamps) => {
        const note = await db.Klein.model('notes', { timestamps }).create({}, { touch: past });
        return ['created_at', 'updated_at', 'edited'].map((field) => note.get(field));
      };
      expect(await create(undefined)).toEqual([past, past, null]);
      expect(await create(false)).toEqual([null, null, null]);
      expect(await create({ created_at: false, updatedAt: 'edited' })).toEqual([null, null, past]);
    });
  });

  test('destroy gives the record back, and needs its key', async () => {
    const [ada] = await Users.create([{ name: 'Ada' }, { name: 'Bob' }]);
    await expect(Users.destroy({ name: 'Bob' })).rejects.toThrow('has its key');
    await expect(Users.destroy({ id: { $gt: 0 } })).rejects.toThrow(Klein.UsageError);
    expect(await Users.destroy(ada)).toBe(ada);
    expect(each(await Users.all())).toEqual(['Bob']);
  });
});
