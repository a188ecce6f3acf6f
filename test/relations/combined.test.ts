import { inspect } from 'node:util';
import { blog, blogModels } from '../support/blog';
import { each, failure, onEachDatabase } from '../support/suite';

onEachDatabase({ schema: blog }, (db) => {
  let Users, Posts, Teams;
  const titles = async () => each((await Users.include('posts').first()).get('posts'), 'title').join('');
  beforeEach(async () => {
    ({ Users, Posts, Teams } = blogModels(db.Klein, { users: { hidden: ['email', 'settings'] } }));
    await Users.create({
      name: 'Ada',
      email: 'secret@example.com',
      settings: { token: 'secret' },
      team: { name: 'Red' },
      profile: { bio: 'Hi' },
      posts: [{ title: 'a' }, { title: 'b' }, { title: 'c' }],
      projects: [{ name: 'p' }],
    });
  });

  test('a narrowed list is still known in a plain object after it has been saved', async () => {
    const user = await Users.include({ posts: (query) => query.limit(1) }).first();
    await Users.save((await Users.save(await Users.save(user))).toObject());
    expect(await titles()).toBe('abc');
  });

  describe('a hidden field that is selected under another name', () => {
    const shown = (model, value) => [
      JSON.stringify(value),
      JSON.stringify(model.json(value)),
      inspect(value, false, 9),
    ];

    test('stays hidden when it is joined', async () => {
      const query = Posts.join('user').select('id', 'userId', 'user.email', 'user.name', { by: 'user.email' });
      const post = await query.first();
      expect([post.get('user.email'), post.get('by')]).toEqual(['secret@example.com', 'secret@example.com']);
      const records = [
        post.set('title', 'x'),
        await Posts.load(post, 'comments'),
        ...(await query.paginate({ page: 1 })).records,
        ...(await query.cursor({ limit: 1 })).records,
      ];
      for await (const record of query.include('comments').stream()) records.push(record);
      for (const text of records.flatMap((record) => shown(Posts, record))) {
        expect(text).toContain('Ada');
        expect(text).not.toContain('secret');
      }
    });

    test('stays hidden as an alias or a path, in an include too', async () => {
      const pick = (query) => query.select('name', 'settings.token', { address: 'email' });
      const team = await Teams.include({ users: pick }).first();
      expect(team.getIn(['users', 0, 'settings.token'])).toBe('secret');
      expect(shown(Teams, team).join()).not.toContain('secret');
      expect(Users.json(await pick(Users).first())).toEqual({ name: 'Ada' });
    });

    test('is given to a context that lists that name', async () => {
      const Members = db.Klein.model('users', { hidden: ['email'], contexts: { own: ['address'] } });
      const member = await Members.select({ address: 'email' }).first();
      expect(Members.json(member, 'own')).toEqual({ address: 'secret@example.com' });
    });
  });

  describe('related records that have no key', () => {
    const keyless = {
      team: (query) => query.select('name'),
      profile: (query) => query.select('bio'),
      posts: (query) => query.select('title').limit(2),
      projects: (query) => query.omit('id'),
    };

    test('do not keep their owner from being saved', async () => {
      const user = await Users.include(keyless).first();
      const saved = await Users.save(user.set('age', 36));
      expect(saved.get('age')).toBe(36);
      for (const name of Object.keys(keyless)) expect(saved.get(name)).toBe(user.get(name));
      expect([await titles(), await db.count('projects_users'), await db.count('teams')]).toEqual(['abc', 1, 1]);
    });

    test('give way to a changed foreign key', async () => {
      const id = (await Teams.create({ name: 'Blue' })).get('id');
      const saved = await Users.save((await Users.include(keyless).first()).set('teamId', id));
      expect([saved.get('teamId'), saved.has('team')]).toEqual([id, false]);
    });

    test('cannot be edited or taken out', async () => {
      const user = (await Users.include(keyless).first()).set('age', 36);
      for (const edited of [
        user.set('posts', []),
        user.set('projects', []),
        user.set('profile', null),
        user.setIn(['posts', 0, 'title'], 'x'),
        user.setIn(['team', 'name'], 'x'),
      ]) {
        await expect(Users.save(edited)).rejects.toThrow('loaded without a key');
      }
      expect((await Users.first()).get('age')).toBeNull();
    });

    test('may be those of a view, or of a table that has none', async () => {
      await db.table('logs', (table) => table.integer('userId').unsigned().references('users.id'));
      await db.knex('logs').insert({ userId: (await Users.first()).get('id') });
      db.Klein.view('totals', (knex) => knex('posts').groupBy('userId').select('userId').count({ n: '*' }));
      const Authors = db.Klein.model('users', { relations: { total: { hasOne: 'totals', foreignKey: 'userId' } } });
      const saved = await Authors.save((await Authors.include('logs', 'total').first()).set('age', 36));
      expect([saved.get('age'), saved.get('logs').size, Number(saved.getIn(['total', 'n']))]).toEqual([36, 1, 3]);
    });
  });

  test('load does not discard the unsaved changes of a relation', async () => {
    const user = (await Users.include('posts').first()).setIn(['posts', 0, 'title'], 'x');
    await expect(Users.load(user, 'posts.comments')).rejects.toThrow('users.posts has unsaved changes');
    expect((await Users.withCount('posts').load(user, 'team')).getIn(['posts', 0, 'title'])).toBe('x');
    expect((await Users.load(user.delete('posts'), 'posts')).getIn(['posts', 0, 'title'])).toBe('a');
  });

  test('a child is not detached by clearing its primary key', async () => {
    await db.table('badges', (table) => table.uuid('id').primary().references('projects.id'));
    const Projects = db.Klein.model('projects');
    const project = await Projects.create({ name: 'q', badge: {} });
    const error = await failure(() => Projects.save(project.set('badge', null)));
    expect(error).toMatchObject({ code: 'NOT_NULL_VIOLATION', table: 'badges', columns: ['id'] });
    expect(await db.knex('badges').pluck('id')).toEqual([project.get('id')]);

    await db.knex('badges').delete();
    expect((await Projects.save(project.set('badge', null))).get('badge')).toBeNull();
  });

  test('saves through a foreign key that a migration has just renamed', async () => {
    await db.table('hats', (table) => {
      table.increments();
      table.integer('userId').unsigned().references('users.id');
    });
    await Users.create({ hats: [{}] });
    await db.knex.schema.alterTable('hats', (table) => table.renameColumn('userId', 'ownerId'));
    const user = await Users.create({ hats: [{}] });
    expect(user.getIn(['hats', 0, 'ownerId'])).toBe(user.get('id'));
  });

  test('a name stops being ambiguous when a migration drops one of its keys', async () => {
    const hats = (keys) =>
      db.table('hats', (table) => {
        table.increments();
        for (const key of keys) table.integer(key).unsigned().references('users.id');
      });
    await hats(['makerId', 'ownerId']);
    await expect(Users.include('hats').first()).rejects.toThrow('ambiguous');
    await db.knex.schema.dropTable('hats');
    await hats(['ownerId']);
    expect((await Users.include('hats').first()).get('hats').size).toBe(0);
  });
});
