import { List } from 'immutable';
import { blog, blogModels } from '../support/blog';
import { each, failure, onEachDatabase } from '../support/suite';

onEachDatabase({ schema: blog }, (db) => {
  let Users;
  beforeEach(() => {
    ({ Users } = blogModels(db.Klein));
  });

  test('loads each kind of relation, with one statement for each', async () => {
    const shared = { name: 'shared' };
    await Users.create([
      {
        team: { name: 'Red' },
        profile: { bio: 'Hi' },
        projects: [shared, { name: 'own' }],
        posts: [
          { id: 9, title: 'b' },
          { id: 8, title: 'a' },
        ],
      },
      { projects: [shared] },
    ]);
    let users;
    const query = Users.include('team', 'profile').include('posts', 'projects').order('id');
    expect(await db.statements(async () => (users = await query.all()))).toHaveLength(5);
    expect(users.toJS()).toMatchObject([
      {
        team: { name: 'Red' },
        profile: { bio: 'Hi' },
        posts: [{ title: 'a' }, { title: 'b' }],
        projects: [shared, { name: 'own' }],
      },
      { team: undefined, profile: undefined, posts: [], projects: [shared] },
    ]);
    expect(List.isList(users.getIn([1, 'posts']))).toBe(true);
    expect(users.getIn([1, 'projects', 0]).keySeq().sort().toArray()).toEqual(['createdAt', 'id', 'name', 'updatedAt']);
    expect((await Users.first()).has('posts')).toBe(false);
  });

  test('loads over 100,000 parents in two statements, also with a limit, a count and a join table', async () => {
    await db.table('parents', (table) => table.integer('id').primary());
    await db.table('children', (table) => {
      table.increments();
      table.integer('parent_id').index();
    });
    const digits = `(${Array.from({ length: 10 }, (_, n) => `select ${n} as n`).join(' union all ')})`;
    const from = [...'abcde'].map((name) => `${digits} ${name}`).join(', ');
    await db.knex.raw(`insert into parents select a.n + 10 * b.n + 100 * c.n + 1000 * d.n + 10000 * e.n from ${from}`);
    await db.knex('children').insert([{ parent_id: 0 }, { parent_id: 99_999 }]);
    const query = db.Klein.model('parents', { relations: { children: { hasMany: 'children' } } }).include('children');
    await query.first();
    let parents;
    expect(await db.statements(async () => (parents = await query.order('id').all()))).toHaveLength(2);
    expect(parents.size).toBe(100_000);
    expect(
      each(
        parents.filter((parent) => parent.get('children').size === 1),
        'id',
      ),
    ).toEqual([0, 99_999]);

    await db.knex.raw('insert into children (parent_id) select id from parents');
    const Parents = db.Klein.model('parents', {
      relations: {
        children: { hasMany: 'children', scope: (children) => children.limit(1) },
        selves: { hasMany: 'parents', through: 'children', primaryKey: 'parent_id', foreignKey: 'parent_id' },
      },
    });
    const all = await Parents.include('children', 'selves').withCount('children').all();
    const isRight = (parent) =>
      parent.get('children').size * parent.get('childrenCount') === 1 &&
      parent.getIn(['selves', 0, 'id']) === parent.get('id');
    expect(all.count(isRight)).toBe(100_000);
  });

  test('tells bigint keys apart that a double would not', async () => {
    await db.table('accounts', (table) => table.bigInteger('id').primary());
    await db.table('entries', (table) => {
      table.increments();
      table.bigInteger('accountId');
    });
    const Accounts = db.Klein.model('accounts', { relations: { entries: { hasMany: 'entries' } } });
    await Accounts.create([
      { id: '9007199254740992', entries: [] },
      { id: '9007199254740993', entries: [{}] },
    ]);
    const accounts = await Accounts.include('entries').order('id').all();
    expect(accounts.toJS()).toMatchObject([{ entries: [] }, { entries: [{ accountId: '9007199254740993' }] }]);
    expect((await Accounts.include('entries').find('9007199254740992'))!.get('entries').size).toBe(0);
  });

  test('follows the real foreign keys of a schema with names of its own', async () => {
    await db.table('Artist', (table) => table.increments('ArtistId'));
    await db.table('Album', (table) => {
      table.increments('AlbumId');
      table.integer('MadeBy').unsigned().references('Artist.ArtistId');
    });
    const Artists = db.Klein.model('Artist', { relations: { albums: { hasMany: 'Album' } } });
    const Albums = db.Klein.model('Album', { relations: { artist: { belongs_to: 'Artist' } } });
    const artist = await Artists.create({ albums: [{}] });
    expect(await Artists.include('albums').first()).toEqual(artist);
    expect((await Albums.include('artist').first())!.getIn(['artist', 'ArtistId'])).toBe(artist.get('ArtistId'));
  });

  test('chooses among several foreign keys by name, and asks when it cannot', async () => {
    await db.table('messages', (table) => {
      table.increments();
      table.integer('sender_id').unsigned().references('users.id');
      table.integer('recipient_id').unsigned().references('users.id');
    });
    const Messages = db.Klein.model('messages', {
      relations: { sender: { belongsTo: 'user' }, recipient: { belongsTo: 'user' } },
    });
    await Messages.create({ sender: { name: 'Ada' }, recipient: { name: 'Bob' } });
    const message = await Messages.include('sender', 'recipient').first();
    expect(message!.toJS()).toMatchObject({ sender: { name: 'Ada' }, recipient: { name: 'Bob' } });

    const relations = {
      messages: { hasMany: 'messages' },
      sent: { hasMany: 'x', table: 'messages', foreign_key: 'sender_id' },
    };
    const People = db.Klein.model('users', { relations });
    await expect(People.include('messages').all()).rejects.toThrow(/several foreign keys to users.*"foreignKey"/);
    expect((await People.include('sent').where({ name: 'Ada' }).first())!.get('sent').size).toBe(1);
  });

  test('names an unknown relation, with the nearest one', async () => {
    expect((await failure(() => Users.include('post').all())).message).toMatch(
      /^users has no relation "post". Did you mean "posts"\? Its relations: .*team/,
    );
  });
});
