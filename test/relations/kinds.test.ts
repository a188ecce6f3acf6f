import Klein from '../../src';
import { blog, stamps } from '../support/blog';
import { each, onEachDatabase, type Schema } from '../support/suite';

const { op } = Klein;

const schema: Schema = {
  ...blog,
  memberships(table) {
    table.increments();
    table.integer('userId').unsigned().references('users.id');
    table.integer('teamId').unsigned().references('teams.id');
    table.string('role');
  },
  notes(table) {
    table.increments();
    table.string('name');
    table.string('subject_type');
    table.string('subject_id', 36);
    stamps(table);
  },
};

onEachDatabase({ schema, writes: true }, (db) => {
  const model = (name, relations, more = {}): any => db.Klein.model(name, { relations, ...more });
  const loaded = async (Model, record, name, field = 'name') => each((await Model.load(record, name)).get(name), field);

  describe('a scope', () => {
    let Users, ada;
    beforeEach(async () => {
      Users = model('users', {
        either: { hasMany: 'posts', scope: (query) => query.where({ title: 'a' }).orWhere({ title: 'b' }) },
        ops: { hasMany: 'posts', scope: op.or({ title: 'a' }, { title: 'b' }) },
        raw: { hasMany: 'posts', scope: Klein.raw("title = 'a' or title = 'b'") },
        as: { hasMany: 'posts', scope: { title: 'a' } },
        cs: { hasMany: 'posts', scope: { title: 'c' }, dependent: true },
        last: { hasMany: 'posts', scope: (query) => query.order('title desc').limit(2) },
        latest: { hasOne: 'post', scope: (query) => query.order('title desc') },
        named: { hasAndBelongsToMany: 'projects', scope: { name: 'p' } },
      });
      const posts = (letters) => [...letters].map((title) => ({ title }));
      const created = await Users.create([
        { name: 'Ada', posts: posts('abc'), projects: [{ name: 'p' }, { name: 'q' }] },
        { name: 'Bob', posts: posts('b') },
        { name: 'Cy', posts: posts('c') },
      ]);
      ada = await Users.reload(created.first());
    });

    test.each(['either', 'ops', 'raw'])('keeps an or inside its parentheses (%s)', async (name) => {
      expect(await loaded(Users, ada, name, 'title')).toEqual(['a', 'b']);
      expect(each(await Users.withCount(`${name} as n`).order('id').all(), 'n')).toEqual([2, 1, 0]);
      expect(each(await Users.whereHasNo(name).all())).toEqual(['Cy']);
      await Users.save(ada.set(name, []));
      expect(each(await db.Klein.model('posts').whereNotNull('userId').order('id').all(), 'title')).toEqual([
        'c',
        'b',
        'c',
      ]);
    });

    test('sorts and limits for each owner', async () => {
      expect((await Users.include('last', 'latest').order('id').limit(2).all()).toJS()).toMatchObject([
        { last: [{ title: 'c' }, { title: 'b' }], latest: { title: 'c' } },
        { last: [{ title: 'b' }], latest: { title: 'b' } },
      ]);
    });

    test('a list that was not loaded replaces only what the scope would load', async () => {
      await Users.save(ada.merge({ last: [], named: [{}] }));
      expect(await loaded(Users, ada, 'posts', 'title')).toEqual(['a']);
      expect((await loaded(Users, ada, 'projects')).sort()).toEqual(['p', 'q']);
      expect(await db.count('projects')).toBe(3);
    });

    test('gives its values to a child, which may move between two lists over one key', async () => {
      const user = await Users.load(ada, 'as', 'cs');
      await Users.save(user.merge({ as: [...user.get('cs'), {}], cs: user.get('as') }));
      expect(await loaded(Users, ada, 'posts', 'title')).toEqual(['c', 'b', 'a', 'a']);
    });

    test('narrows what is destroyed', async () => {
      await expect(Users.destroy(ada)).rejects.toThrow(Klein.ForeignKeyViolationError);
      await Users.destroy(await Users.where({ name: 'Cy' }).first());
      expect(await db.count('posts')).toBe(4);
    });

    test('cannot select or modify', async () => {
      const Bad = model('users', { posts: { hasMany: 'posts', scope: (query) => query.select('id') } });
      await expect(Bad.include('posts').all()).rejects.toThrow('can hold conditions, an order and a limit');
    });
  });

  describe('through', () => {
    test('a join table with a scope loads, links and unlinks only its own rows', async () => {
      const role = (role) => ({ hasMany: 'teams', through: { table: 'memberships', scope: { role } } });
      const Users = model('users', {
        led: role('lead'),
        joined: role('member'),
        all: { hasMany: 'teams', through: 'memberships' },
      });
      const red = { name: 'Red' };
      const user = await Users.create({ led: [red], joined: [red, { name: 'Blue' }] });
      expect([await loaded(Users, user, 'led'), await loaded(Users, user, 'all')]).toEqual([['Red'], ['Red', 'Blue']]);
      expect((await Users.withCount('all').first()).get('allCount')).toBe(2);
      expect(await Users.where({ 'led.name': 'Blue' }).first()).toBe(null);
      await Users.save({ id: user.get('id'), led: [] });
      expect([await loaded(Users, user, 'led'), await loaded(Users, user, 'joined')]).toEqual([[], ['Red', 'Blue']]);
      await Users.destroy(user);
      expect([await db.count('memberships'), await db.count('teams')]).toEqual([0, 2]);
    });

    describe('other relations', () => {
      let Teams, team;
      beforeEach(async () => {
        Teams = model('teams', {
          users: { hasMany: 'users', scope: { age: null } },
          posts: { hasMany: 'posts', through: 'users' },
          comments: { hasMany: 'comments', through: 'posts' },
          work: { hasMany: 'projects', through: 'users', source: 'projects' },
        });
        const projects = [{ name: 'p' }];
        const posts = (...bodies) => [{ title: 't', comments: bodies.map((body) => ({ body })) }];
        const users = [
          { posts: posts('a', 'b'), projects },
          { posts: posts('c'), projects },
          { age: 1, posts: posts('x') },
        ];
        team = await Teams.reload((await Teams.create([{ users }, { users: [{ posts: posts('d') }] }])).first());
      });

      test('loads to any depth in one statement, each record once', async () => {
        const query = Teams.include({ comments: (comments) => comments.order('body desc').limit(2) }).order('id');
        expect((await query.all()).toJS()).toMatchObject([
          { comments: [{ body: 'c' }, { body: 'b' }] },
          { comments: [{ body: 'd' }] },
        ]);
        expect(await db.statements(() => query.all())).toHaveLength(2);
        expect(await loaded(Teams, team, 'work')).toEqual(['p']);
        expect(each(await Teams.where({ 'comments.body': op.in(['c', 'x']) }).all(), 'id')).toEqual([team.get('id')]);
        const Comments = model('comments', { author: { hasOne: 'user', through: 'post' } });
        expect((await Comments.include('author').where({ body: 'x' }).first()).getIn(['author', 'age'])).toBe(1);
      });

      test('saves edits, but cannot add or remove', async () => {
        const full = await Teams.load(team, 'comments');
        await Teams.save(full.setIn(['comments', 0, 'body'], 'A'));
        await Teams.save(Teams.json(await Teams.load(team, 'comments')));
        for (const change of [(list) => list.pop(), (list) => list.push({ body: 'new' })]) {
          await expect(Teams.save(full.update('comments', change))).rejects.toThrow('cannot be put in or taken out');
        }
        expect((await Teams.create(full.delete('id'))).has('comments')).toBe(false);
        expect(await loaded(Teams, team, 'comments', 'body')).toEqual(['A', 'b', 'c']);
      });
    });

    test('refuses a circle', async () => {
      const Users = model('users', { a: { hasMany: 'posts', through: 'b' }, b: { hasMany: 'posts', through: 'a' } });
      await expect(Users.include('a').all()).rejects.toThrow('goes through itself');
    });
  });

  describe('polymorphic', () => {
    let Notes, Teams, Users, Projects;
    beforeEach(() => {
      const polymorphic = { Team: 'teams', User: 'users', Project: 'projects' };
      Notes = model('notes', { subject: { belongsTo: 'subject', polymorphic, touch: true } });
      const notes = { hasMany: 'notes', as: 'subject', dependent: true };
      [Teams, Projects] = ['teams', 'projects'].map((name) => model(name, { notes }));
      Users = model('users', { notes }, { hidden: ['email'] });
    });
    const owners = async () => [
      await Teams.create({ id: 1, name: 'Red', notes: [{ name: 't' }] }),
      await Users.create({ id: 1, name: 'Ada', email: 'a@b.c', teamId: 1, notes: [{ name: 'u' }] }),
      await Projects.create({ name: 'P', notes: [{ name: 'p' }] }),
    ];

    test('tells owners with the same id apart', async () => {
      const [team, user] = await owners();
      expect([await loaded(Teams, team, 'notes'), await loaded(Users, user, 'notes')]).toEqual([['t'], ['u']]);
      expect((await Users.withCount('notes').first()).get('notesCount')).toBe(1);
      expect(await Users.where({ 'notes.name': 't' }).first()).toBe(null);
      expect(each(await Projects.where({ 'notes.name': 'p' }).all())).toEqual(['P']);
      await Users.destroy(user);
      await Teams.save({ id: 1, notes: [] });
      expect((await Notes.order('id').all()).toJS()).toMatchObject([
        { name: 't', subject_type: null, subject_id: null },
        { name: 'p', subject_type: 'Project' },
      ]);
    });

    test('loads each parent by its own model, with one statement for each type, and no table that is not listed', async () => {
      await owners();
      await Notes.create([{ subject_type: 'posts', subject_id: '1' }, {}]);
      const notes = await Notes.include('subject.team').order('id').all();
      expect(notes.toJS().map(({ subject }) => subject?.name)).toEqual(['Red', 'Ada', 'P', undefined, undefined]);
      expect(Notes.json(notes)[1].subject).toMatchObject({ team: { name: 'Red' } });
      expect(Notes.json(notes)[1].subject).not.toHaveProperty('email');
      expect(await db.statements(() => Notes.include('subject').all())).toHaveLength(4);
      await expect(Notes.include('subject.nothing').all()).rejects.toThrow('no relation "nothing"');
      await expect(Notes.whereHas('subject').all()).rejects.toThrow('is polymorphic');
    });

    test('saves the key and the type of a parent', async () => {
      const [team, user] = (await owners()).map((owner) => owner.delete('notes'));
      const pair = (note) => [note.get('subject_type'), note.get('subject_id')];
      const note = await Notes.create({ subject: team });
      expect(pair(note)).toEqual(['Team', '1']);
      expect(pair(await Notes.save(note.set('subject', user)))).toEqual(['User', '1']);
      expect(pair(await Notes.save(note.set('subject', null)))).toEqual([null, null]);
      expect((await Notes.save(note.set('subject_type', 'User'))).has('subject')).toBe(false);
      const fresh = await Notes.create({ subject_type: 'Project', subject: { name: 'New' } });
      expect(fresh.get('subject_id')).toBe((await Projects.where({ name: 'New' }).first()).get('id'));
      await expect(Notes.create({ subject: { name: '?' } })).rejects.toThrow('one of: Team, User, Project');
      await expect(Notes.create({ subject_type: 'Team', subject: note })).rejects.toThrow('one of its tables');
    });

    test('touches only the parent of the right type', async () => {
      const [team, user] = await owners();
      const touch = new Date('2030-01-01T00:00:00Z');
      await Notes.create({ subject_type: 'User', subject_id: '1' }, { touch });
      expect((await Users.reload(user)).get('updatedAt')).toEqual(touch);
      expect((await Teams.reload(team)).get('updatedAt')).toEqual(team.get('updatedAt'));
    });

    test('works in a join table', async () => {
      await db.table('links', (table) => {
        table.uuid('projectId');
        table.string('ownerType');
        table.integer('ownerId');
      });
      const linked = { hasAndBelongsToMany: 'projects', through: 'links', as: 'owner' };
      const [A, B] = ['teams', 'users'].map((name) => model(name, { linked }));
      const a = await A.create({ id: 1, linked: [{ name: 'a' }] });
      const b = await B.create({ id: 1, linked: a.get('linked').push({ name: 'b' }) });
      expect(await loaded(A, a, 'linked')).toEqual(['a']);
      await A.destroy(a);
      expect(await loaded(B, b, 'linked')).toEqual(['a', 'b']);
    });
  });

  test('a table may refer to itself', async () => {
    await db.table('nodes', (table) => {
      table.increments();
      table.string('name');
      table.integer('parent_id');
    });
    await db.table('edges', (table) => ['a', 'b'].forEach((name) => table.integer(name)));
    const Nodes = model('nodes', {
      parent: { belongsTo: 'node' },
      children: { hasMany: 'nodes', dependent: true },
      grandchildren: { hasMany: 'nodes', through: 'children', source: 'children' },
      next: { hasMany: 'nodes', through: 'edges', primaryKey: 'a', foreignKey: 'b' },
    });
    const root = await Nodes.create({
      name: 'r',
      children: [{ name: 'c', children: [{ name: 'g' }] }],
      next: [{ name: 'n' }],
    });
    const query = Nodes.include('children.children.parent', 'grandchildren', 'next');
    expect((await query.reload(root)).toJS()).toMatchObject({
      children: [{ children: [{ name: 'g', parent: { name: 'c' } }] }],
      grandchildren: [{ name: 'g' }],
      next: [{ name: 'n' }],
    });
    expect(each(await Nodes.where({ 'grandchildren.name': 'g', 'next.name': 'n' }).all())).toEqual(['r']);
    await Nodes.destroy(root);
    expect([each(await Nodes.all()), await db.count('edges')]).toEqual([['n'], 0]);
  });

  test('a key may refer to another column than the primary key', async () => {
    await db.table('letters', (table) => {
      table.increments();
      table.string('address');
    });
    const keys = { foreignKey: 'address', references: 'email' };
    const Users = model('users', { letters: { hasMany: 'letters', ...keys } });
    const Letters = model('letters', { to: { belongsTo: 'user', ...keys } });
    await Users.create({ name: 'Ada', email: 'a@b.c', letters: [{}] });
    expect((await Letters.include('to.letters').first()).toJS()).toMatchObject({
      address: 'a@b.c',
      to: { name: 'Ada', letters: [{ address: 'a@b.c' }] },
    });
  });

  test('a key may have several columns, of which detaching clears those it can', async () => {
    await db.table('orders', (table) => {
      table.string('shop', 9).notNullable();
      table.integer('number').notNullable();
      table.primary(['shop', 'number']);
    });
    await db.table('lines', (table) => {
      table.increments();
      table.string('name');
      table.string('shop', 9).notNullable();
      table.integer('orderNumber');
      table.foreign(['shop', 'orderNumber']).references(['shop', 'number']).inTable('orders');
    });
    const [Orders, Lines]: any[] = ['orders', 'lines'].map((name) => db.Klein.model(name));
    const order = (shop, number) => ({ shop, number, lines: [{ name: `${shop}${number}` }, { name: 'more' }] });
    await Orders.create(Array.from({ length: 60 }, (_, n) => [order('a', n), order('b', n)]).flat());
    const orders = await Orders.include({ lines: (lines) => lines.limit(1).include('order') })
      .withCount('lines')
      .all();
    expect(orders.size).toBe(120);
    for (const { shop, number, lines, linesCount } of orders.toJS()) {
      expect([lines, linesCount]).toMatchObject([[{ name: `${shop}${number}`, order: { shop, number } }], 2]);
    }
    await Orders.save((await Orders.find(['a', 1])).set('lines', []));
    await Lines.save((await Lines.where({ name: 'b1' }).first()).set('order', null));
    expect(each(await Lines.whereNull('orderNumber').order('id').all(), 'shop')).toEqual(['a', 'a', 'b']);
  });
});

test.each([
  [{ belongsTo: 'x', polymorphic: true }, 'needs its tables'],
  [{ hasMany: 'x', primaryKey: 'code' }, 'use "references"'],
  [{ hasMany: 'x', through: 'y', dependent: true }, 'cannot be both'],
  [{ hasMany: 'x', dependent: 'nullify' }, 'true or false for "dependent"'],
  [{ belongsTo: 'x', touch: 'seenAt' }, 'true or false for "touch"'],
  [{ hasMany: 'x', through: { name: 'y' } }, '{ table, scope }'],
  [{ hasMany: 'x', scope: 'published' }, 'needs conditions'],
  [{ hasMany: 'x', scope: { a: undefined } }, 'undefined'],
  [{ hasMany: 'x', typeKey: 'kind' }, 'only with "as"'],
])('refuses the definition %j', (relation, message) => {
  expect(() => Klein.create().model('users', { relations: { x: relation as any } })).toThrow(message);
});
