import { List, Map, Record } from 'immutable';
import { blog, blogModels } from '../support/blog';
import { onEachDatabase } from '../support/suite';

class Wrapped {
  constructor(readonly fields) {}
}

class WrappedType {
  options: unknown[] = [];
  constructor(private readonly Class) {}
  factory(record) {
    return new this.Class(record.toObject());
  }
  instanceOf(value) {
    return value instanceof this.Class;
  }
  serialize(instance, options) {
    this.options.push(options);
    return instance.fields;
  }
}

class User extends Wrapped {}
class Post extends Wrapped {}

onEachDatabase({ schema: blog }, (db) => {
  const typed = (more = {}) => {
    const type = new WrappedType(User);
    return { type, ...blogModels(db.Klein, { users: { type, ...more }, posts: { type: new WrappedType(Post) } }) };
  };

  test("gives instances, with each relation in its own model's type", async () => {
    const { Users } = typed();
    await Users.create({ name: 'Ada', team: {}, posts: [new Post({ title: 'a' })] });
    const user = await Users.include('posts', 'team').first();
    expect(user).toBeInstanceOf(User);
    expect([List.isList(user.fields.posts), Map.isMap(user.fields.team)]).toEqual([true, true]);
    expect(user.fields.posts.first()).toBeInstanceOf(Post);
  });

  test('saves, reloads and destroys instances, and hands them to hooks', async () => {
    const beforeSave = (user) => new User({ ...user.fields, age: user.fields.name.length });
    const { Users } = typed({ hooks: { beforeSave } });
    const user = await Users.create({ name: 'Ada' });
    await Users.save(new User({ ...user.fields, name: 'Augusta' }));
    expect((await Users.reload(user)).fields).toMatchObject({ name: 'Augusta', age: 7 });
    await Users.destroy(user);
    expect(await db.count('users')).toBe(0);
  });

  test('leaves contexts to the type', async () => {
    const { Users, type } = typed({ contexts: { short: ['name'] } });
    const user = await Users.create({ name: 'Ada', posts: [{ title: 'a' }] });
    const custom = (each) => each;
    type.options = [];
    expect(Users.json(user, 'short')).toMatchObject({ role: 'member', posts: [{ title: 'a' }] });
    Users.json(user, custom);
    Users.json(user);
    expect(type.options).toEqual([
      { context: ['name'], contextName: 'short' },
      { context: custom, contextName: null },
      { context: '*', contextName: 'default' },
    ]);
  });

  test('needs only a factory for an Immutable Record', async () => {
    const Team = Record({ id: undefined, name: '' });
    const Teams = db.Klein.model<any, any>('teams', { type: { factory: (record) => Team(record) } });
    const team = await Teams.save((await Teams.create({ name: 'Red' })).set('name', 'Blue'));
    expect([team instanceof Team, team.name, await db.count('teams')]).toEqual([true, 'Blue', 1]);
    expect(Teams.json(team)).toEqual({ id: team.id, name: 'Blue' });
  });

  test('writes only what changed in an instance that wraps the record', async () => {
    const type = { factory: (record) => new User(record), serialize: (user) => user.fields.toObject() };
    const { Users } = blogModels(db.Klein, { users: { type } });
    const user = await Users.create({ name: 'Ada', email: 'old' });
    await db.knex('users').update({ email: 'new' });
    const saved = await Users.save(new User(user.fields.set('name', 'Augusta')));
    expect(saved.fields.toJS()).toMatchObject({ name: 'Augusta', email: 'new' });
  });
});
