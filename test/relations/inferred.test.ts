import { List } from 'immutable';
import Klein from '../../src';
import { blog } from '../support/blog';
import { dataStatements, each, failure, onEachDatabase } from '../support/suite';

onEachDatabase({ schema: blog, writes: true }, (db) => {
  let Users;
  const graph = () => ({
    name: 'Ada',
    team: { name: 'Red' },
    profile: { bio: 'Hi' },
    posts: [{ title: 'a', comments: [{ body: 'c' }] }, { title: 'b' }],
    projects: [{ name: 'p' }],
  });
  beforeEach(() => {
    Users = db.Klein.model('users');
  });

  test('saves and loads every kind of relation with no definition', async () => {
    const user = await Users.create(graph());
    expect(user.toJS()).toMatchObject(graph());
    const query = Users.include('team', 'profile', 'posts.comments', 'projects');
    expect((await query.first()).toJS()).toMatchObject(graph());
    expect(await db.statements(() => query.first())).toHaveLength(6);
    expect((await Users.load(await Users.first(), 'posts')).get('posts').size).toBe(2);
  });

  test('follows them in conditions', async () => {
    await Users.create([graph(), { name: 'Bob' }]);
    expect(each(await Users.where({ 'posts.comments.body': 'c', 'projects.name': 'p' }).all())).toEqual(['Ada']);
    expect(each(await Users.whereHasNo('profile').all())).toEqual(['Bob']);
    expect(each(await Users.filter({ 'team.name': 'Red' }, { allow: ['team.name'] }).all())).toEqual(['Ada']);
  });

  test('detaches, unlinks and clears through them, all or nothing', async () => {
    const user = await Users.create(graph());
    const edited = user.merge({ team: null, projects: List() }).update('posts', (posts) => posts.pop());
    expect(Users.changes(edited).size).toBe(0);
    await Users.save(edited);
    expect((await Users.include('posts', 'projects').first()).toJS()).toMatchObject({
      teamId: null,
      posts: [{ title: 'a' }],
      projects: [],
    });
    await expect(Users.create({ posts: [{ title: null }] })).rejects.toThrow(/title/);
    expect(await db.count('users')).toBe(1);
  });

  test('a list of join rows is left out of the result once its links have changed', async () => {
    await Users.create(graph());
    const user = await Users.include('projects', 'projectsUsers').first();
    const saved = await Users.save(user.set('projects', []));
    expect([saved.has('projectsUsers'), await db.count('projects_users')]).toEqual([false, 0]);
  });

  test('runs the hooks and defaults of the related model, and keeps them from the hooks of the owner', async () => {
    db.Klein.model('posts', { hooks: { beforeCreate: (post) => post.set('title', 'hooked') } });
    const seen: boolean[] = [];
    const Owners = db.Klein.model('users', {
      defaults: { posts: () => [{}], team: { name: 'Default' } },
      hooks: { beforeSave: (user) => (seen.push(user.has('posts')), user) },
    });
    expect((await Owners.create({ team: { name: 'Given' } })).toJS()).toMatchObject({
      posts: [{ title: 'hooked' }],
      team: { name: 'Given' },
    });
    expect(seen).toEqual([false]);
  });

  test('json applies the rules of the related model, with no connection', async () => {
    db.Klein.model('posts', { contexts: { default: ['title', 'comments'], short: ['id'] } });
    db.Klein.model('comments', { hidden: ['body'] });
    const Owners = db.Klein.model('users', { contexts: { short: ['posts'] } });
    await Owners.create(graph());
    const user = (await Owners.include('posts.comments').withCount('posts').first())!;
    await db.Klein.disconnect();
    const { posts, postsCount } = Owners.json(user);
    expect([posts[1], postsCount]).toEqual([{ title: 'b', comments: [] }, 2]);
    expect(Object.keys(posts[0].comments[0])).toEqual(['id', 'postId', 'createdAt', 'updatedAt']);
    expect(Owners.json(user, 'short').posts.map(Object.keys)).toEqual([['id'], ['id']]);
  });

  test('a definition wins over an inferred relation', async () => {
    await Users.create(graph());
    const Defined = db.Klein.model('users', { relations: { posts: { hasMany: 'posts', scope: { title: 'b' } } } });
    expect((await Defined.include('posts', 'team').first())!.toJS()).toMatchObject({
      posts: [{ title: 'b' }],
      team: {},
    });
  });

  test('an ambiguous name is an error that lists the choices, and the others still work', async () => {
    await db.table('messages', (table) => {
      table.increments();
      table.string('body');
      table.integer('sender_id').unsigned().references('users.id');
      table.integer('recipient_id').unsigned().references('users.id');
    });
    for (const work of [() => Users.include('messages').all(), () => Users.create({ messages: [{}] })]) {
      const { code, message } = await failure(work);
      expect(code).toBe('AMBIGUOUS_RELATION');
      expect(message).toContain("{ hasMany: 'messages', foreignKey: 'sender_id' }");
      expect(message).toContain("{ hasMany: 'messages', foreignKey: 'recipient_id' }");
    }
    const Messages = db.Klein.model('messages');
    await Messages.create({ sender: { name: 'Ada' }, recipient: { name: 'Bob' } });
    expect((await Messages.include('sender', 'recipient').first())!.getIn(['recipient', 'name'])).toBe('Bob');
  });

  test('an unknown relation rejects the promise, even with no rows, and lists the inferred ones', async () => {
    const query = Users.include('posts.coments');
    await expect(query.all()).rejects.toThrow(Klein.UsageError);
    await expect(query.all()).rejects.toThrow('Did you mean "comments"? Its relations: comments, user.');
  });

  test('reads the keys of a schema in as many statements, however many tables it has', async () => {
    const cost = async () => {
      db.Klein = db.connect();
      return (await db.statements(() => db.Klein.model('users').include('posts').all())).length;
    };
    await cost();
    const before = await cost();
    for (let n = 0; n < 6; n++) {
      await db.table(`extra${n}`, (table) => table.integer('userId').unsigned().references('users.id'));
    }
    expect(await cost()).toBe(before);
  });

  test('finds a relation that a migration has just added', async () => {
    await Users.include('posts').all();
    const child = (table) => {
      table.increments();
      table.integer('userId').unsigned().references('users.id');
    };
    await db.table('notes', child);
    await Users.create({ notes: [{}] });
    expect(await db.count('notes')).toBe(1);
    await db.table('hats', child);
    expect((await Users.include('hats').first()).get('hats').size).toBe(0);
  });

  test('a field that is no relation is dropped, and does not have the schema read for each save', async () => {
    const fields = { team: 'Red', upload: { size: 1 }, nickname: null };
    await Users.create(fields);
    const sent = dataStatements(await db.statements(() => Users.create(fields)));
    expect(sent.filter((sql) => !sql.includes('"users"'))).toEqual([]);
    expect(await db.count('teams')).toBe(0);
  });

  test('works under an identifier mapper', async () => {
    await db.table('blog_posts', (table) => {
      table.increments();
      table.string('secret_note');
      table.integer('written_by_id').unsigned().references('users.id');
    });
    const snake = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const camel = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
    const mapped = db.connect({
      wrapIdentifier: (name, wrap) => wrap(snake(name)),
      postProcessResponse: (rows) =>
        Array.isArray(rows)
          ? rows.map((row) => Object.fromEntries(Object.entries(row).map(([k, v]) => [camel(k), v])))
          : rows,
    });
    mapped.model('blogPosts', { defaults: { secretNote: 'kept' } });
    await mapped.model('users').create({ blogPosts: [{}] });
    const user = await mapped.model('users').include('blogPosts.writtenBy').first();
    expect(user!.toJS()).toMatchObject({ blogPosts: [{ secretNote: 'kept', writtenBy: { id: user!.get('id') } }] });
  });
});
