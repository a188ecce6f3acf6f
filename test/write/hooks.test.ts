import { Map } from 'immutable';
import { blog, blogModels } from '../support/blog';
import { each, onEachDatabase } from '../support/suite';

const pause = () => new Promise((resolve) => setTimeout(resolve, 2));

onEachDatabase({ schema: blog }, (db) => {
  const withHooks = (hooks, table = 'users') => blogModels(db.Klein, { [table]: { hooks } });

  test('run in order, are awaited, and learn whether the row exists', async () => {
    const calls: unknown[] = [];
    const names = ['beforeCreate', 'beforeSave', 'afterSave', 'afterCreate', 'beforeDestroy', 'afterDestroy'];
    const hook = (name) => async (record, exists) => {
      await pause();
      calls.push(name.endsWith('Save') ? `${name} ${exists}` : name);
      return record;
    };
    const { Users } = withHooks(Object.fromEntries(names.map((name) => [name, hook(name)])));
    await Users.destroy(await Users.save(await Users.create({})));
    expect(calls).toEqual([
      ...['beforeCreate', 'beforeSave false', 'afterSave false', 'afterCreate'],
      ...['beforeSave true', 'afterSave true', 'beforeDestroy', 'afterDestroy'],
    ]);
  });

  test('before-hooks get the generated id and no relations, and what they return is stored', async () => {
    let seen;
    const { Projects } = withHooks({ beforeCreate: (record) => (seen = record).set('name', 'Hooked') }, 'projects');
    const project = await Projects.create({ name: 'x', users: [{ name: 'Ada' }] });
    expect([seen.get('id'), seen.has('users')]).toEqual([project.get('id'), false]);
    expect([project.get('name'), each(project.get('users'))]).toEqual(['Hooked', ['Ada']]);
  });

  test('a hook can read a field that is no column, and ask what changed', async () => {
    let changes;
    const { Users } = withHooks({
      beforeSave(record) {
        changes = Users.changes(record);
        return record.has('password') ? record.set('email', `hash of ${record.get('password')}`) : record;
      },
    });
    const user = await Users.create({ name: 'Ada', password: 'x' });
    expect([user.get('email'), user.has('password')]).toEqual(['hash of x', false]);
    await Users.save(user.set('name', 'Bob'));
    expect(changes).toEqual(Map({ name: ['Ada', 'Bob'] }));
  });

  test.each([undefined, false, { name: 'plain' }])('a before-hook that returns %p is an error', async (result) => {
    for (const name of ['beforeCreate', 'beforeSave']) {
      await expect(withHooks({ [name]: () => result }).Users.create({})).rejects.toThrow('must return a model');
    }
    expect(await db.count('users')).toBe(0);
  });

  test("a before-hook that returns another table's record is an error", async () => {
    const { Users, Teams } = withHooks({ beforeSave: () => Teams.create({ name: 'Red' }) });
    await expect(Users.create({ name: 'Ada' })).rejects.toThrow('not one of another table');
    expect([await db.count('users'), await db.count('teams')]).toEqual([0, 0]);
  });

  test("a hook's queries join the write, and a throw undoes them all", async () => {
    const { Users, Teams } = withHooks({
      async afterCreate(user) {
        await Teams.create({ name: (await Users.reload(user)).get('name') });
        await db.Klein.knex('teams').insert({ name: 'by knex' });
        if (user.get('name') === 'Bad') throw new Error('refused');
      },
    });
    await Users.create({ name: 'Ada' });
    await expect(Users.create({ name: 'Bad' })).rejects.toThrow('refused');
    expect([each(await Users.all()), each(await Teams.order('id').all())]).toEqual([['Ada'], ['Ada', 'by knex']]);
  });

  test('beforeDestroy cancels with false, and a throw in afterDestroy brings the row back', async () => {
    const user = await db.Klein.model('users').create({});
    expect(await withHooks({ beforeDestroy: async () => false }).Users.destroy(user)).toBe(user);
    await expect(
      withHooks({ afterDestroy: () => Promise.reject(new Error('no')) }).Users.destroy(user),
    ).rejects.toThrow('no');
    expect(await db.count('users')).toBe(1);
  });

  test('delete runs no hooks', async () => {
    const { Users } = withHooks({ beforeDestroy: () => false });
    await Users.create({});
    expect(await Users.delete()).toBe(1);
  });

  test('hooks, includes and nested saves need only one connection', async () => {
    const hooks = { afterSave: () => Users.include('team', 'posts').all() };
    const { Users } = blogModels(db.connect({ pool: { max: 1 } }), { users: { hooks }, posts: { hooks } });
    await Promise.all([1, 2, 3].map(() => Users.create({ team: {}, posts: [{ title: 'a', comments: [{}] }] })));
    expect(await db.count('comments')).toBe(3);
  });
});
