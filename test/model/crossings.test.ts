import { blog } from '../support/blog';
import { onEachDatabase } from '../support/suite';

onEachDatabase({ schema: blog, writes: true }, (db) => {
  test('a JSON column that was not selected can be replaced, but not edited', async () => {
    const Users = db.Klein.model('users');
    const id = (await Users.create({ name: 'Ada', settings: { theme: 'dark' } })).get('id');
    const partial = await Users.omit('settings').findOrFail(id);

    await expect(Users.save(partial.setIn(['settings', 'size'], 2))).rejects.toThrow('settings was not selected');
    expect((await Users.findOrFail(id)).get('settings').toJS()).toEqual({ theme: 'dark' });
    expect((await Users.save(partial.set('settings', { size: 2 }))).get('settings').toJS()).toEqual({ size: 2 });
  });

  test('a context may put its own record under a key', async () => {
    const Users = db.Klein.model('users', { hidden: ['email'], contexts: { boxed: (user) => ({ data: user }) } });
    const { data } = Users.json(await Users.create({ name: 'Ada', email: 'ada@example.com' }), 'boxed');
    expect(data.name).toBe('Ada');
    expect(data).not.toHaveProperty('email');
  });

  test('beforeDestroy sees no relation, inferred or defined', async () => {
    const seen = [];
    const Posts = db.Klein.model('posts', { hooks: { beforeDestroy: (post) => void seen.push(post.has('user')) } });
    const post = await Posts.create({ title: 'Notes', user: { name: 'Ada' } });
    expect(post.has('user')).toBe(true);
    await Posts.destroy(post);
    expect(seen).toEqual([false]);
  });

  if (db.id === 'postgres') {
    test('a field hidden on a model that names its schema is hidden through an inferred relation', async () => {
      db.Klein.model('public.users', { hidden: ['email'] });
      const [{ id }] = await db.knex('users').insert({ name: 'Ada', email: 'ada@example.com' }, ['id']);
      await db.knex('posts').insert({ title: 'Notes', userId: id });
      const Posts = db.Klein.model('posts');
      const { user } = Posts.json(await Posts.include('user').firstOrFail());
      expect(user.name).toBe('Ada');
      expect(user).not.toHaveProperty('email');
    });
  }
});
