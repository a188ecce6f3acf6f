import { inspect } from 'node:util';
import { is, List, Map } from 'immutable';
import klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { failure, onEachDatabase } from '../support/suite';

const SECRET = 'secret@example.com';
const label = (user) => `${user.get('name')} (${user.get('age')})`;
const shown = (value) => [JSON.stringify(value), String(value), inspect(value, { depth: null })].join();

onEachDatabase({ schema: blog, writes: true }, (db) => {
  const models = (users = {}, more = {}) => blogModels(db.Klein, { users: { hidden: ['email'], ...users }, ...more });
  const ada = { name: 'Ada', age: 36, email: SECRET };

  describe('a hidden field', () => {
    test('is read and written, but never shown', async () => {
      const { Users } = models();
      const created = await Users.create(ada);
      const loaded = await Users.first();
      const saved = await Users.save(loaded.set('age', 37));
      const edits = [loaded.set('age', 1), loaded.merge({ other: 1 }), loaded.withMutations((m) => m.delete('age'))];
      for (const record of [created, loaded, saved, ...edits]) {
        expect(record.get('email')).toBe(SECRET);
        for (const value of [record, List([record]), Map({ record }), Users.json(record)]) {
          expect(shown(value)).toContain('Ada');
          expect(shown(value)).not.toContain('secret');
        }
      }
      expect(shown(loaded.set('email', 'new'))).not.toContain('secret');
      expect((await Users.save(loaded.set('email', 'new'))).get('email')).toBe('new');
    });

    test('stays out at every depth, whatever a context function does', async () => {
      const { Teams, Posts } = models();
      await Teams.create({ name: 'Red', users: [{ ...ada, posts: [{ title: 'Hi' }] }] });
      const team = await Teams.include('users').first();
      const post = (await Posts.first()).set('user', team.getIn(['users', 0]).set('team', team));
      const contexts = [
        'default',
        (each) => each,
        (each) => each.toJS(),
        (each) => ({ author: each.get('user') }),
        (each) => ({ deep: [{ author: each.get('user') }] }),
      ];
      for (const text of [shown(post), ...contexts.map((context) => shown(Posts.json(post, context)))]) {
        expect(text).toContain('Ada');
        expect(text).not.toContain('secret');
      }
      expect(shown(Posts.json(post.toJS()))).not.toContain('secret');
      expect(shown(Teams.json(post.get('user')))).not.toContain('secret');
    });

    test('stays out of inferred relations, which get their own context, also after a disconnect', async () => {
      const Users = db.Klein.model('User', { hidden: ['email'], contexts: { short: ['name'] } });
      const Teams = db.Klein.model('teams', { contexts: { short: ['users'] } });
      await Teams.create({ name: 'Red', users: [{ ...ada, posts: [{ title: 'Hi' }] }] });
      const team = (await Teams.include('users.posts.user').first())!;
      const loaded = await Users.load((await Users.first())!.set('age', 1), 'team.users');
      for (const step of [() => undefined, () => db.Klein.disconnect()]) {
        await step();
        const json = [Teams.json(team), Teams.json(team.toJS()), Teams.json(team, (each) => each.toJS())];
        for (const text of [team, loaded, ...json].map(shown)) {
          expect(text).toContain('Ada');
          expect(text).not.toContain('secret');
        }
        expect(Teams.json(team, 'short')).toEqual({ users: [{ name: 'Ada' }] });
      }
    });

    test('stays out of a polymorphic relation', async () => {
      await db.table('likes', (table) => {
        table.increments();
        table.string('subjectType');
        table.integer('subjectId');
      });
      const { Users } = models();
      const Likes = db.Klein.model('likes', {
        relations: { subject: { belongsTo: 'subject', polymorphic: ['posts', 'users'] } },
      });
      await Likes.create({ subjectType: 'users', subjectId: (await Users.create(ada)).get('id') });
      const like = (await Likes.include('subject').first())!;
      for (const text of [like, Likes.json(like), Likes.json(like.toJS())].map(shown)) {
        expect(text).toContain('Ada');
        expect(text).not.toContain('secret');
      }
    });

    test('is given where a list names it', async () => {
      const { Users, Posts } = models(
        { contexts: { own: ['email'], all: '*' } },
        { posts: { contexts: { own: ['user'] } } },
      );
      const post = await Posts.create({ title: 'Hi', user: ada });
      expect(Users.json(post.get('user'), 'all')).not.toHaveProperty('email');
      expect(Posts.json(post, 'own')).toEqual({ user: { email: SECRET } });
      expect(Posts.json(post, (each) => ({ user: Users.json(each.get('user'), 'own') }))).toEqual({
        user: { email: SECRET },
      });
    });

    test('is hidden in hooks too, where a new record still has no memory', async () => {
      const seen: any[] = [];
      const note = (user) => (seen.push(user), user);
      const { Users } = models({ hooks: { beforeSave: note, afterSave: note, beforeDestroy: note } });
      const user = await Users.save((await Users.create(ada)).set('age', 1));
      await Users.destroy(Map(user.toJS()));
      expect(seen.map((each) => each.get('email'))).toEqual(Array(5).fill(SECRET));
      expect(shown(seen)).not.toContain('secret');
      expect(Users.changes(seen[0]).get('name')).toEqual([undefined, 'Ada']);
    });

    test('may have the other name that an identifier mapper gives its column', async () => {
      const mapped = db.connect({ wrapIdentifier: (name, wrap) => wrap(name === 'address' ? 'email' : name) });
      const user = await mapped.model('users', { hidden: ['address'] }).create(ada);
      expect(user.get('email')).toBe(SECRET);
      expect(shown(user)).not.toContain('secret');
    });

    test('may be a relation', async () => {
      const { Users } = models({ hidden: ['posts'] });
      const user = await Users.create({ name: 'Ada', posts: [{ title: 'secret' }] });
      expect(shown([user, Users.json(user)])).not.toContain('secret');
    });

    test.each(['Email', 'setings', 'team_id'])('that narrowly misses a column, as %s, is refused', async (name) => {
      const { Users } = models({ hidden: [name] });
      for (const work of [() => Users.create(ada), () => Users.all()]) {
        expect((await failure(work)).message).toMatch(`users has no field "${name}" to hide. Did you mean`);
      }
      expect(await db.count('users')).toBe(0);
    });
  });

  describe('a computed field', () => {
    test('follows edits and is in JSON, but is no entry', async () => {
      const { Users, Posts } = models({ computed: { label, loud: (user) => user.get('label').toUpperCase() } });
      await Posts.create({ title: 'Hi', user: ada });
      const user = await Users.first();
      expect([user.get('label'), user.getIn(['loud'])]).toEqual(['Ada (36)', 'ADA (36)']);
      expect(user.merge({ age: 37, other: 1 }).get('label')).toBe('Ada (37)');
      expect(Users.json(user.set('age', 1))).toMatchObject({ label: 'Ada (1)' });
      expect(JSON.stringify(user)).toBe(JSON.stringify(Users.json(user)));
      expect(Posts.json(await Posts.include('user').first()).user.label).toBe('Ada (36)');

      const plain = await db.connect().model('users').first();
      expect([is(user, plain), is(plain, user), user.hashCode(), user.has('label')]).toEqual([
        true,
        true,
        plain!.hashCode(),
        false,
      ]);
      expect(user).toEqual(plain);
    });

    test('is never written, and never a change', async () => {
      const { Users } = models({ computed: { label }, timestamps: false });
      const user = await Users.create({ ...ada, label: 'given' });
      const posted = user.merge({ label: 'posted', age: 37 });
      expect(posted.get('label')).toBe('Ada (37)');
      expect([...Users.changes(posted).keys()]).toEqual(['age']);
      expect([...Users.changes({ label: 'given' }).keys()]).toEqual([]);
      expect((await db.statements(() => Users.save(posted))).join()).toMatch(/update "users" set "age" = \? where/);
    });

    test('is worked out only when it is asked for', async () => {
      const boom = jest.fn(() => 1);
      const { Users } = models({ hidden: ['boom'], computed: { boom, label }, contexts: { short: ['label', 'id'] } });
      const user = await Users.save((await Users.create(ada)).set('age', 1));
      shown([user, Users.json(user)]);
      expect(Object.keys(Users.json(user, 'short'))).toEqual(['label', 'id']);
      expect(boom).not.toHaveBeenCalled();
    });

    test('gives way to a column of its name', async () => {
      const { Users } = models({ computed: { name: () => 'computed' }, hooks: { beforeSave: (user) => user } });
      const user = await Users.save((await Users.create(ada)).update('name', (name) => `${name}!`));
      expect([user.get('name'), Users.json(user).name]).toEqual(['Ada!', 'Ada!']);
    });
  });

  test('a custom type has hidden and computed fields in its JSON, also in a relation', async () => {
    class User {
      constructor(readonly record) {}
    }
    const type = { factory: (record) => new User(record), serialize: (user) => user.record.toObject() };
    const { Users, Posts } = models({ type, computed: { label } });
    const post = await Posts.create({ title: 'Hi', user: ada });
    expect(post.get('user').record.get('label')).toBe('Ada (36)');
    for (const json of [Users.json(post.get('user')), Posts.json(post).user]) {
      expect(json.label).toBe('Ada (36)');
      expect(json).not.toHaveProperty('email');
    }
  });

  test('a custom type that keeps no record is rendered by its model in an inferred relation', async () => {
    class User {
      constructor(fields) {
        Object.assign(this, fields);
      }
    }
    db.Klein.model('users', { hidden: ['email'], type: { factory: (record) => new User(record.toObject()) } });
    const Posts = db.Klein.model('posts');
    await Posts.create({ title: 'Hi', user: ada });
    const { user } = Posts.json(await Posts.include('user').first())!;
    expect([user.name, user.email]).toEqual(['Ada', undefined]);
  });

  test('JSON.stringify and console.log keep the order of the columns', async () => {
    const user = await db.Klein.model('users').create(ada);
    const columns = ['id', 'name', 'email', 'age', 'role', 'settings', 'teamId', 'createdAt', 'updatedAt'];
    expect(Object.keys(JSON.parse(JSON.stringify(user.set('extra', 1))))).toEqual([...columns, 'extra']);
    expect(inspect(user.deleteAll(['id', ...columns.slice(4)]))).toBe(
      `Map { name: 'Ada', email: '${SECRET}', age: 36 }`,
    );
  });
});

test('json hides and computes for plain objects, with no connection', () => {
  const { Posts } = blogModels(klein.create(), { users: { hidden: ['email'], computed: { label } } });
  const user = { name: 'Ada', age: 36 };
  expect(Posts.json({ user: { ...user, email: SECRET } })).toEqual({ user: { ...user, label: 'Ada (36)' } });
});

test.each([
  [{ hidden: 'email' }, 'needs a list of fields for "hidden"'],
  [{ computed: { label: 'name' } }, 'needs a function'],
  [{ computed: { label: async () => 1 } }, 'not async'],
  [{ computed: { posts: label }, relations: { posts: { hasMany: 'posts' } } }, 'both computed and as a relation'],
  [{ scopes: { active: { active: true } } }, 'needs a function'],
])('a model refuses the definition %j', (definition, message) => {
  expect(() => klein.create().model('users', definition as any)).toThrow(message);
});
