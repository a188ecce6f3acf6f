import { camelize, underscore } from 'inflection';
import { knex } from 'knex';
import klein from '../../src';
import { onEachDatabase } from '../support/suite';

const schema = {
  blog_authors: (table) => table.increments(),
  blog_posts(table) {
    table.increments();
    table.string('long_title');
    table.json('extra_data');
    table.integer('blog_author_id').unsigned().references('blog_authors.id');
    table.timestamp('created_at', { precision: 3 }).nullable();
  },
};

onEachDatabase({ schema }, (db) => {
  const ownKnex = (config = {}) =>
    knex({
      ...{
        sqlite: { client: 'better-sqlite3', connection: { filename: db.url.slice(7) }, useNullAsDefault: true },
        postgres: { client: 'pg', connection: db.url },
        mysql: { client: 'mysql2', connection: db.url },
      }[db.id],
      ...config,
    });
  let Klein;
  beforeEach(() => {
    Klein = klein.create();
  });
  afterEach(() => Klein.disconnect());

  test('connects to a URL at once, and disconnects any number of times', async () => {
    expect(Klein.connect(db.url)).toBe(Klein);
    await Klein.model('blog_posts').create({});
    await Promise.all([Klein.disconnect(), Klein.disconnect()]);
    await expect(Klein.model('blog_posts').all()).rejects.toThrow('Klein must be connected');
    expect((await Klein.connect(db.url).model('blog_posts').all()).size).toBe(1);
  });

  test("uses the user's knex, whose listeners see every statement", async () => {
    const theirs = ownKnex();
    const seen: string[] = [];
    theirs.on('query', ({ sql }) => seen.push(sql.split(' ')[0].toLowerCase()));
    expect(Klein.connect(theirs).knex).toBe(theirs);
    await Klein.atomic(() => Klein.model('blog_posts').create({}));
    await Klein.model('blog_posts').delete();
    expect(seen).toEqual(expect.arrayContaining(['select', 'insert', 'commit;', 'delete']));
  });

  test('works through identifier mappers, and leaves the keys of JSON alone', async () => {
    const toCamel = (row) =>
      row?.constructor?.name === 'Object'
        ? Object.fromEntries(Object.entries(row).map(([k, v]) => [camelize(k, true), v]))
        : row;
    Klein.connect(
      ownKnex({
        wrapIdentifier: (name, wrap) => wrap(name === '*' ? name : underscore(name)),
        postProcessResponse: (result) => (Array.isArray(result) ? result.map(toCamel) : toCamel(result)),
      }),
    );
    const Posts = Klein.model('blogPosts', { relations: { blogAuthor: { belongsTo: 'blogAuthor' } } });
    const extraData = { snake_key: 1, camelKey: 2 };
    await Posts.create({ longTitle: 'a', extraData, blogAuthor: {} });
    const post = await Posts.where({ longTitle: 'a' }).order('createdAt').include('blogAuthor').first();
    expect(post.toJS()).toMatchObject({
      extraData,
      createdAt: expect.any(Date),
      blogAuthor: { id: post.get('blogAuthorId') },
    });
    expect((await Posts.save(post.set('longTitle', 'b'))).get('longTitle')).toBe('b');
  });

  if (db.id !== 'sqlite') {
    test("keeps instants right in a session with a zone of the user's, and leaves that zone set", async () => {
      const [set, show] =
        db.id === 'mysql'
          ? ["set time_zone = '+09:00'", '@@session.time_zone']
          : ["set time zone 'Asia/Tokyo'", "current_setting('TimeZone')"];
      Klein.connect(
        ownKnex({ pool: { min: 0, max: 1, afterCreate: (connection, done) => connection.query(set, done) } }),
      );
      const touch = new Date('2024-03-10T02:30:00.123Z');
      expect((await Klein.model('blog_posts').create({}, { touch })).get('created_at')).toEqual(touch);
      expect((await db.Klein.model('blog_posts').first())!.get('created_at')).toEqual(touch);
      expect((await Klein.knex.first(Klein.knex.raw(`${show} as zone`))).zone).toMatch(/09:00|Tokyo/);
    });
  }
});

describe('connect', () => {
  test('keeps a database in memory for as long as it is connected', async () => {
    const Klein = klein.create().connect('sqlite::memory:');
    await Klein.knex.schema.createTable('notes', (table) => table.increments());
    expect((await Klein.model('notes').create({})).get('id')).toBe(1);
    await Klein.disconnect();
  });

  test.each([
    ['oracle://localhost/x', 'is not one of'],
    ['postgres://user:pass/word@localhost/x', 'percent-encoded'],
    [{ client: 'mssql', connection: {} }, 'does not support the client "mssql"'],
    [{ client: 'pg' }, 'has no "connection"'],
    [42, 'Klein connects to a URL'],
  ])('refuses %j', (source, message) => {
    expect(() => klein.create().connect(source as any)).toThrow(message);
  });
});
