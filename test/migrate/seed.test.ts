import fc from 'fast-check';
import { seed } from '../../src/migrate';
import { useProject } from '../support/project';
import { failure, onEachDatabase, type Schema } from '../support/suite';

const project = useProject();

const schema: Schema = {
  users(t) {
    t.increments();
    t.string('email', 20).unique();
    t.string('name').notNullable().defaultTo('Nobody');
    t.integer('bossId').unsigned().references('users.id').onDelete('cascade');
    t.datetime('createdAt', { precision: 3 });
    t.datetime('updatedAt', { precision: 3 });
  },
  blog_posts(t) {
    t.uuid('id').primary();
    t.integer('userId').unsigned().notNullable().references('users.id');
    t.string('title');
    t.json('tags');
    t.decimal('price', 10, 2);
    t.bigInteger('views');
    t.boolean('isPublic');
    t.datetime('shownAt', { precision: 3 });
  },
};

const script = (body: string) => `exports.seed = async (knex) => {\n${body}\n};`;

onEachDatabase({ schema }, (db) => {
  beforeEach(() => void (process.env.DATABASE_URL = db.url));
  const counts = async (options = {}) =>
    Object.fromEntries((await seed(options)).tables.map(({ name, ...rest }) => [name, Object.values(rest)]));
  const refusal = async (files: object) => {
    project.write({ 'seeds/data.json': files });
    const { code, message } = await failure(seed);
    expect([code, await db.count('users')]).toEqual(['SEED_FAILED', 0]);
    return message;
  };
  const users = (...columns: string[]) => db.knex('users').orderBy('id').select(columns);

  test('stores JSON, JS and TS rows parents first, and a second run adds nothing', async () => {
    const post = { userId: 2, tags: { b: [1], a: null }, price: 1.5, isPublic: true, shownAt: '2024-03-10T02:30:00Z' };
    project.write({
      'seeds/01-BlogPosts.json': JSON.stringify([post, post]).replace('}]', ', "views": 9007199254740993}]'),
      'seeds/more.ts': `const title: string = 'Notes?'; export default { blog_posts: [{ userId: 0, title }] };`,
      'seeds/users.js': `module.exports = [
        { email: 'new@example.com' }, { name: 'Keyless', createdAt: new Date() },
        { id: 2, bossId: 1 }, { id: 1, bossId: 0 }, { id: 0, bossId: 0 },
      ];`,
    });
    expect(await counts()).toEqual({ blog_posts: [3, 0, 0], users: [5, 0, 0] });
    const Posts = db.Klein.model('blog_posts');
    expect((await Posts.whereNotNull('views').first())!.toJS()).toMatchObject({
      ...post,
      price: '1.50',
      views: '9007199254740993',
      shownAt: new Date(post.shownAt),
    });
    const own = await db.Klein.model('users').create({ name: 'Own' });
    expect(own.get('id')).toBeGreaterThan(4);
    expect(await db.Klein.model('users').whereNull('updatedAt').count()).toBe(0);

    const { out, err } = await project.klein('db seed');
    expect([out.split('\n').slice(1, 3), err]).toEqual([
      ['  blog_posts: 0 inserted, 3 there already', '  users: 0 inserted, 5 there already'],
      '',
    ]);
    expect([await db.count('users'), await db.count('blog_posts')]).toEqual([6, 3]);
  });

  test('keeps a row that differs and says so, and overwrites only given fields with --update', async () => {
    await db.knex('users').insert([
      { id: 1, email: 'a@x', name: 'Edited' },
      { id: 2, email: 'b@x', name: 'Own' },
    ]);
    project.write({
      'seeds/users.json': [
        { id: 1, name: 'Ada' },
        { id: 9, email: 'b@x', bossId: 3 },
        { id: 3, name: 'New' },
      ],
    });
    expect((await seed()).warnings).toEqual([expect.stringMatching(/row 1: .* another name, and 1 more.*--update/)]);
    expect(await users('name')).toEqual([{ name: 'Edited' }, { name: 'Own' }, { name: 'New' }]);
    expect(await counts({ update: true })).toEqual({ users: [0, 2, 1] });
    expect(await users('id', 'email', 'name', 'bossId')).toEqual([
      { id: 1, email: 'a@x', name: 'Ada', bossId: null },
      { id: 2, email: 'b@x', name: 'Own', bossId: 3 },
      { id: 3, email: null, name: 'New', bossId: null },
    ]);
  });

  test('stores rows that refer to each other in any way', async () => {
    const bosses = fc.array(fc.option(fc.nat(11), { freq: 6 }), { minLength: 12, maxLength: 12 });
    for (const [round, sample] of fc.sample(bosses, { seed: 6, numRuns: 3 }).entries()) {
      const first = 1 + round * 12;
      const rows = sample.map((boss, index) => ({ id: first + index, bossId: boss === null ? null : first + boss }));
      project.write({ 'seeds/users.json': rows });
      await seed();
      expect((await users('id', 'bossId')).slice(-12)).toEqual(rows);
    }
    await db.knex('users').update({ bossId: null });
  });

  test('stores a circle of required keys across tables, and checks its other keys', async () => {
    await db.table('hens', (t) => {
      t.integer('id').primary();
      t.integer('eggId').notNullable();
      t.integer('userId').unsigned().references('users.id');
    });
    await db.table('eggs', (t) => {
      t.integer('id').primary();
      t.integer('henId').notNullable().references('hens.id').onDelete('cascade');
    });
    await db.knex.schema.alterTable('hens', (t) => t.foreign('eggId').references('eggs.id').onDelete('cascade'));
    const eggs = [2, 1].map((id) => ({ id, henId: 1 }));
    try {
      expect(await refusal({ eggs, hens: [{ id: 1, eggId: 1, userId: 7 }] })).toContain(
        'hens, row 1: userId points at no row of users.',
      );
      project.write({ 'seeds/data.json': { eggs, hens: [{ id: 1, eggId: 1, userId: 7 }], users: [{ id: 7 }] } });
      expect(await counts()).toEqual({ eggs: [2, 0, 0], hens: [1, 0, 0], users: [1, 0, 0] });
    } finally {
      await db.knex.schema.alterTable('hens', (t) => t.dropForeign('eggId'));
    }
  });

  test('names the file, the row and the field of a mistake, and stores nothing', async () => {
    const good = Array.from({ length: 6 }, (_, index) => ({ id: index + 1 }));
    const posts = (last: object) => ({ users: good, blog_posts: [{ userId: 1 }, { userId: 2 }, last] });
    const refused = [
      [posts({ userId: 7 }), 'seeds/data.json, blog_posts, row 3: userId points at no row of users.'],
      [posts({ userId: null }), 'row 3: blog_posts (userId) cannot be null'],
    ] as const;
    // These are found before the database is given a row.
    const checked = [
      [posts({ userId: 1, price: 'free' }), 'row 3: price must be a number.\nNothing was seeded.'],
      [posts({ titel: '' }), 'row 3: blog_posts has no column "titel". Did you mean "title"?'],
      [{ users: [...good, { id: '2' }] }, 'row 7: it has the same id as seeds/data.json, users, row 2.'],
      [{ usres: good }, 'has no table "usres". Did you mean "users"?'],
    ] as const;
    for (const [data, message] of [...refused, ...(db.id === 'sqlite' ? checked : [])]) {
      expect(await refusal(data)).toContain(message);
    }
  });

  test("runs knex's seeds after the rows, and moves the sequences that they leave behind", async () => {
    project.write({
      'seeds/1.js': script(`await knex('users').insert({ id: 5000, bossId: 1 });`),
      'seeds/2.ts': `export async function seed(knex: any) { await knex('users').insert({ name: 'Next' }); await knex.destroy(); }`,
      'seeds/users.json': [{ id: 1 }],
    });
    await seed();
    expect(await users('id')).toEqual([{ id: 1 }, { id: 5000 }, { id: 5001 }]);
  });

  test('undoes everything when a function fails', async () => {
    project.write({ 'seeds/z.js': script(`await knex('users').insert({ id: 2 });\nthrow new Error('no felt');`) });
    expect(await refusal({ users: [{ id: 1 }] })).toBe('seeds/z.js, line 3: no felt.\nNothing was seeded.');
  });

  test('two runs at once store each row once', async () => {
    project.write({ 'seeds/users.json': [{ name: 'Ada' }] });
    await Promise.all([seed(), seed()]);
    expect(await db.count('users')).toBe(1);
  });

  if (db.id === 'postgres') {
    test('gives ids to an identity column, whatever its name, and never moves a sequence back', async () => {
      await db.table('Odd "one"', (t) => t.specificType('N o', 'int generated always as identity primary key'));
      const next = async () => (await db.Klein.model('Odd "one"').create({})).get('N o');
      project.write({ 'seeds/odd.json': { 'Odd "one"': [{ 'N o': 1 }] } });
      await seed();
      expect(await next()).toBe(2);
      await db.knex('Odd "one"').delete();
      await seed();
      expect(await next()).toBe(3);
    });

    test('refuses a circle with more values than one statement takes', async () => {
      const fields = Array.from({ length: 98 }, (_, index) => `c${index}`);
      await db.table('rings', (t) => {
        t.integer('id').primary();
        t.integer('nextId').references('rings.id');
        for (const field of fields) t.integer(field);
      });
      const rest = Object.fromEntries(fields.map((field) => [field, null]));
      const rings = Array.from({ length: 656 }, (_, id) => ({ id, nextId: (id + 1) % 656, ...rest }));
      expect(await refusal({ rings })).toContain('among 656 rows that refer to each other');
    });

    test('refuses a row that every run would insert again', async () => {
      await db.table('waits', (t) => t.specificType('span', 'interval'));
      expect(await refusal({ waits: [{ span: '60 minutes' }] })).toContain('row 1: waits stores it otherwise');
    });
  }

  if (db.id === 'mysql') {
    test('says that rows stay when a function has committed', async () => {
      project.write({ 'seeds/a.js': script(`await knex('blog_posts').truncate(); throw new Error('no felt');`) });
      expect((await failure(seed)).message).toContain('Some rows may stay');
    });
  }
});
