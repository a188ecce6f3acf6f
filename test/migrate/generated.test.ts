import { useProject, withEachDatabase } from '../support/project';
import { failure } from '../support/suite';

const project = useProject();

const INSTANT = new Date('2099-03-10T02:30:00.123Z');
const VALUES = {
  string: 'null 🎩',
  varchar: '007',
  'string:8': '12345678',
  text: 'a'.repeat(1000),
  uuid: '0190163d-8694-739b-aea5-966c26f8ad91',
  'enum:a,b-c': 'b-c',
  'enu:a:b': 'b',
  boolean: false,
  bool: true,
  tinyint: 2,
  smallint: -32768,
  mediumint: 8388607,
  integer: 2147483647,
  bigInteger: '9007199254740993',
  bigint: '-9007199254740993',
  float: 0.1,
  real: 0.1,
  double: 1 / 3,
  decimal: '1234567890123.40',
  'decimal:10:4': '0.1000',
  datetime: INSTANT,
  timestamp: INSTANT,
  date: '2024-03-10',
  time: '23:59:58',
  json: { a: [1, 'two'] },
  jsonb: ['a'],
  binary: Buffer.from([0, 255]),
};
const FIELDS = Object.keys(VALUES).map((type, index) => `f${index}:${type}`);
const ROW = Object.fromEntries(Object.values(VALUES).map((value, index) => [`f${index}`, value]));

withEachDatabase(project, (db) => {
  const apply = async (...lines: string[]) => {
    for (const line of lines) await project.generate(line);
    await project.klein('db migrate');
  };
  const rollback = () => project.klein('db rollback');
  const schemaOf = async (table: string) => (await project.json(`db schema ${table}`)).tables[0];
  /** Whatever the order of the columns. */
  const shapeOf = async (table: string) => {
    const { columns, uniqueKeys, foreignKeys } = await schemaOf(table);
    // On SQLite, knex names a foreign key when it alters a table, but not when it makes one.
    const keys = db.id === 'sqlite' ? foreignKeys.map((key) => ({ ...key, name: undefined })) : foreignKeys;
    return [columns, uniqueKeys.map((key) => key.columns), keys].map((list) => new Set(list));
  };
  /** A model as its generated file defines it. */
  const model = (table: string) => {
    const module = { exports: undefined as any };
    new Function('require', 'module', project.read(`models/${table}.js`))(() => db.Klein, module);
    return module.exports;
  };
  const indexed = async (table: string) => {
    const sql = {
      sqlite: 'select c.name from pragma_index_list(?) i, pragma_index_info(i.name) c',
      postgres: `select attname as name from pg_index join pg_attribute on attrelid = indrelid and attnum = indkey[0]
        where indrelid = ?::regclass`,
      mysql: `select column_name as name from information_schema.statistics
        where table_schema = database() and table_name = ?`,
    }[db.id];
    return (await db.knex.from(db.knex.raw(`(${sql}) found`, [table])).pluck('name')).sort();
  };

  test('a model has a uuid, timestamps to the millisecond, and its indexes', async () => {
    await apply('model BlogPost title:string:required slug:string:unique rank:integer:index ownerId seen_at:date body');
    expect(await indexed('blog_posts')).toEqual(['createdAt', 'id', 'ownerId', 'rank', 'seen_at', 'slug', 'updatedAt']);
    expect((await schemaOf('blog_posts')).columns.slice(-2)).toMatchObject([
      { name: 'createdAt', nullable: true, default: null },
      { name: 'updatedAt', nullable: true, default: null },
    ]);
    const Posts = model('blog_posts');
    const post = await Posts.create({ title: 'a', slug: 'a' }, { touch: INSTANT });
    expect(post.toJS()).toMatchObject({ id: expect.stringMatching(/^[\da-f-]{36}$/), createdAt: INSTANT });
    expect((await failure(() => Posts.create({ title: 'b', slug: 'a' }))).code).toBe('UNIQUE_VIOLATION');
    expect((await failure(() => Posts.create({ slug: 'b' }))).code).toBe('NOT_NULL_VIOLATION');
    await rollback();
    expect(await db.has('blog_posts')).toBe(false);
  });

  test('every type reads back as it was written, in a new table and in new columns', async () => {
    await apply(`model one ${FIELDS.join(' ')}`, 'model other');
    await apply(`migration add-everything-to-others ${FIELDS.join(' ')}`);
    for (const Model of [model('ones'), model('others')]) {
      const { id } = (await Model.create(ROW)).toJS();
      expect((await Model.find(id)).toJS()).toMatchObject(ROW);
    }
    await rollback();
    expect(await db.columns('others')).toEqual(['createdAt', 'id', 'updatedAt']);
  });

  test.each(['its migration', 'the database alone'])('a removed column comes back as %s had it', async (source) => {
    const fields = ['a:string:8:unique', 'b:decimal:10:4', 'c:float', 'd:datetime', 'e:bigint', 'f:boolean', 'g:json'];
    await apply('model team id:increments', `model user ${fields.join(' ')} team:references h:uuid i:date j:text`);
    if (source !== 'its migration') {
      project.remove('migrations');
      await db.knex('schema_migrations').delete();
    }
    const before = await shapeOf('users');
    await db.knex('users').insert({ id: VALUES.uuid });
    await apply(`migration remove-${[...'abcdefghij', 'team'].join('-and-')}-from-users`);
    expect(await db.columns('users')).toEqual(['createdAt', 'id', 'updatedAt']);
    await rollback();
    expect([await shapeOf('users'), await db.knex('users').pluck('id')]).toEqual([before, [VALUES.uuid]]);
  });

  test.each(['', 'id:increments', 'id:bigIncrements', 'id:string:40'])('a reference fits the key "%s"', async (id) => {
    await apply(`model user ${id} boss:references:users`, 'model post author:references:users:required');
    await apply('migration add-editor-to-posts editor:references:users');
    model('users');
    const Posts = model('posts');
    await Posts.create({ author: { boss: {} } });
    const post = await Posts.include('author').first();
    expect(String(post.getIn(['author', 'id']))).toBe(String(post.get('authorId')));
    expect(await indexed('posts')).toEqual(['authorId', 'createdAt', 'editorId', 'id', 'updatedAt']);
    const nobody = /ncrements/.test(id) ? 99 : VALUES.uuid;
    expect((await failure(() => Posts.save(post.set('editorId', nobody)))).code).toBe('FOREIGN_KEY_VIOLATION');
    await rollback();
    expect((await schemaOf('posts')).foreignKeys).toMatchObject([{ columns: ['authorId'], table: 'users' }]);
    await rollback();
    expect(await db.has('users')).toBe(false);
  });

  test('a reference fits the key of a table that no migration made', async () => {
    await db.knex.schema.createTable('Artist', (table) => table.integer('ArtistId').primary());
    await apply('model album artist:references:Artist');
    await db.knex('Artist').insert({ ArtistId: 7 });
    await model('albums').create({ artistId: 7 });
    expect((await model('albums').include('artist').first()).getIn(['artist', 'ArtistId'])).toBe(7);
  });

  test('the longest names still get indexes and keys of their own', async () => {
    const [table, long] = [`${'t'.repeat(62)}s`, 'é'.repeat(29)];
    await apply('model user', `model ${table} ${long}aAt:date ${long}bAt:date ${long}c:string:unique`);
    await apply(`migration add-x-to-${table} ${long}d:references:users ${long}e:references:users:unique`);
    expect(await indexed(table)).toHaveLength(8);
    expect((await schemaOf(table)).foreignKeys).toHaveLength(2);
    await rollback();
    expect(await indexed(table)).toHaveLength(6);
  });

  test('names that mean something in SQL or JavaScript stay names', async () => {
    await apply('model group select:integer:index', 'model table order:references:groups class 名前');
    const fields = { class: 'a', 名前: 'b' };
    expect((await model('tables').create({ ...fields, order: { select: 1 } })).toJS()).toMatchObject(fields);
  });

  test('a rename keeps the values, the type and the foreign key, which can still be removed', async () => {
    await apply('model user id:increments', 'model post extraData:json user:references');
    await model('posts').create({ extraData: { a: 1 }, user: {} });
    const before = await shapeOf('posts');
    await apply(
      'migration rename-extra-data-to-meta-in-posts',
      'migration RenameUserIdToAuthorIdInPosts',
      'migration rename-posts-to-blog-posts',
    );
    expect((await db.Klein.model('blog_posts').first())!.toJS()).toMatchObject({ meta: { a: 1 }, authorId: 1 });
    await rollback();
    expect(await shapeOf('posts')).toEqual(before);

    await apply('migration remove-author-from-blog-posts');
    expect(await db.columns('blog_posts')).toEqual(['createdAt', 'id', 'meta', 'updatedAt']);
    await rollback();
    expect(await shapeOf('posts')).toEqual(before);
  });

  test('a model keeps the timestamps that package.json names', async () => {
    project.write({ 'package.json': { klein: { timestamps: { created_at: 'born_on', updatedAt: false } } } });
    await apply('model user', 'model post user:references');
    const post = await model('posts').create({}, { touch: INSTANT });
    expect(post.toJS()).toEqual({ id: expect.any(String), user_id: null, born_on: INSTANT });
  });
});
