import { each, failure, onEachDatabase, type Schema } from '../support/suite';

const named = (table) => {
  table.increments();
  table.string('name');
};

const schema: Schema = {
  authors: named,
  blog_posts(table) {
    named(table);
    table.string('token');
    table.integer('authorId').unsigned().references('authors.id');
  },
  Artist: named,
  artists: named,
  note: named,
  notes: named,
  line_item: named,
  line_items: named,
};

onEachDatabase({ schema }, (db) => {
  test.each(['BlogPost', 'blogPost', 'BlogPosts', 'blog_post'])('%s finds blog_posts', async (name) => {
    const Posts = db.Klein.model(name);
    const post = await Posts.create({ name: 'a' });
    await Posts.save(post.set('name', 'b'));
    expect(each(await db.connect().model(name).where({ name: 'b' }).all())).toEqual(['b']);
    expect(await db.count('blog_posts')).toBe(1);
    expect(Posts.tableName).toBe('blog_posts');
    expect(await Posts.query()).toHaveLength(1);
    expect(await db.statements(() => Posts.first())).toHaveLength(1);
    expect(await db.connect().model(name).schema()).toHaveProperty('token');
    expect(await db.connect().model(name).where({ name: 'b' }).delete()).toBe(1);
  });

  test('an exact name wins, then one in another case', async () => {
    for (const name of ['note', 'artist']) await db.Klein.model(name).create({ name });
    expect(await Promise.all(['note', 'notes', 'Artist', 'artists'].map(db.count))).toEqual([1, 0, 1, 0]);
  });

  test('a name that fits two tables is refused', async () => {
    expect((await failure(() => db.Klein.model('LineItem').all())).message).toMatch(
      /^The model "LineItem" could mean the table "line_items?" or "line_items?"\. Give it the exact name of one\.$/,
    );
  });

  test.each([
    ['BlogPost', 'blog_posts'],
    ['blog_posts', 'BlogPost'],
  ])('a definition under %s holds for relations, and for %s', async (defined, other) => {
    const Early = db.Klein.model(other);
    db.Klein.model(defined, { hidden: ['token'], defaults: { token: 'secret' } });
    await Early.create({ name: 'early' });
    const Authors = db.Klein.model('Author', { relations: { posts: { hasMany: 'blogPosts' } } });
    await Authors.create({ name: 'Ada', posts: [{ name: 'a' }] });

    const author = await Authors.include('posts').first();
    expect(author!.getIn(['posts', 0, 'token'])).toBe('secret');
    expect(each(await Early.all(), 'token')).toEqual(['secret', 'secret']);
    expect(JSON.stringify([author, Authors.json(author), await Early.all()])).not.toContain('secret');
  });

  test('a definition holds for an inferred relation', async () => {
    db.Klein.model('BlogPost', { hidden: ['token'] });
    const Authors = db.Klein.model('Author');
    await Authors.create({ name: 'Ada', blogPosts: [{ name: 'a', token: 'secret' }] });
    const author = await Authors.include('blogPosts.author').first();
    expect(author!.getIn(['blogPosts', 0, 'token'])).toBe('secret');
    expect(JSON.stringify(author)).not.toContain('secret');
  });

  test('a definition does not spread to another table of a like name', async () => {
    const afterSave = jest.fn();
    db.Klein.model('notes', { defaults: { name: 'from notes' }, hooks: { afterSave }, hidden: ['id'] });
    const note = await db.Klein.model('note').create({});
    expect(note.toJSON()).toEqual({ id: expect.any(Number), name: null });
    expect(afterSave).not.toHaveBeenCalled();
  });

  test('a table made after the first statement is found', async () => {
    await db.Klein.model('authors').all();
    await failure(() => db.Klein.model('GiftCard').all());
    await db.table('gift_cards', named);
    expect((await db.Klein.model('GiftCard').create({ name: 'a' })).get('name')).toBe('a');
  });
});
