import { addTextIndex, dropTextIndex } from '../../src/migrate/text-index';
import { failure, onEachDatabase } from '../support/suite';

const refusal = async (work: PromiseLike<unknown>) => (await failure(() => work)).message;

onEachDatabase({}, (db) => {
  const found = (text, table = 'pages', fields = ['body']) =>
    db.connect().model(table).order('slug').search(fields, text).pluck('slug');

  beforeEach(async () => {
    await db.table('pages', (table) => {
      table.string('slug', 20).notNullable();
      table.integer('part').notNullable();
      table.string('body');
      table.string('Odd "name"');
      table.primary(['slug', 'part']);
    });
    await db.knex('pages').insert([
      { slug: 'a', part: 1, body: 'first walrus' },
      { slug: 'b', part: 1, body: 'running foxes' },
      { slug: 'c', part: 1, body: 'last walrus' },
    ]);
  });

  test('indexes the rows so far, and follows a change of key', async () => {
    await addTextIndex(db.knex, 'pages', ['body', 'Odd "name"', 'slug']);
    await db.knex('pages').where({ slug: 'a' }).update({ slug: 'z' });
    expect(await found('walrus', 'pages', ['slug', 'Odd "name"', 'body'])).toEqual(['c', 'z']);
  });

  test('matches stems where the engine can', async () => {
    await addTextIndex(db.knex, 'pages', 'body', { language: 'english', concurrently: true });
    expect(await found('run fox')).toEqual(db.id === 'mysql' ? [] : ['b']);
    expect(await found('running foxes')).toEqual(['b']);
  });

  test('survives changes to its table, and is dropped under the new names', async () => {
    await addTextIndex(db.knex, 'pages', 'body');
    await db.knex('pages').where({ slug: 'a' }).delete();
    await db.knex.schema.alterTable('pages', (table) => table.string('body', 500).alter());
    if (db.id === 'sqlite') await db.knex.raw('vacuum');
    await db.knex.raw('alter table pages rename column body to words');
    await db.knex.schema.renameTable('pages', 'leaves');
    await db.knex('leaves').insert({ slug: 'd', part: 1, words: 'new walrus' });
    expect(await found('walrus', 'leaves', ['words'])).toEqual(['c', 'd']);
    await dropTextIndex(db.knex, 'leaves', 'words');
    await db.knex.schema.renameTable('leaves', 'pages');
    await db.knex('pages').insert({ slug: 'e', part: 1 });
    expect(await refusal(dropTextIndex(db.knex, 'pages', 'body'))).toContain('has no text index on exactly body');
  });

  test('is not taken for the index of a new column that has its old name', async () => {
    await addTextIndex(db.knex, 'pages', 'body');
    await db.knex.raw('alter table pages rename column body to words');
    await db.knex.schema.alterTable('pages', (table) => table.string('body').defaultTo('otter'));
    expect((await failure(() => dropTextIndex(db.knex, 'pages', 'body'))).code).toBe('NO_TEXT_INDEX');
    await addTextIndex(db.knex, 'pages', 'body');
    expect(await found('otter')).toEqual(['a', 'b', 'c']);
    await dropTextIndex(db.knex, 'pages', 'body');
    expect(await found('walrus', 'pages', ['words'])).toEqual(['a', 'c']);
  });

  test('goes through identifier mappers', async () => {
    const Klein = db.connect({ wrapIdentifier: (name, quote) => quote(name.toLowerCase()) });
    await addTextIndex(Klein.knex, 'PAGES', 'BODY');
    expect(await Klein.model('PAGES').search('BODY', 'walrus').count()).toBe(2);
  });

  test('refuses bad arguments and a second index, and keeps the first', async () => {
    await addTextIndex(db.knex, 'pages', 'body');
    expect(await refusal(addTextIndex(db.knex, 'pages', 'body'))).toContain('text index pages_body_text already');
    expect(await refusal(addTextIndex(db.knex, 'pages', 'bdy'))).toMatch(/bdy.*Check the name/);
    expect(await refusal(addTextIndex(db.knex, 'pags', 'body'))).toMatch(/pags.*Check the name/);
    expect(await refusal(addTextIndex(db.knex, 'pages', []))).toContain('a table and its columns');
    expect(await refusal(addTextIndex(db.knex, 'pages', 'slug', { language: "x'" }))).toContain('lower case');
    expect(await refusal(addTextIndex(db.knex, 'pages', 'slug', { lang: 'x' } as never))).toContain('lang');
    expect(await found('walrus')).toEqual(['a', 'c']);
  });

  if (db.id !== 'sqlite') {
    test('says why the server refuses a column, without the statement', async () => {
      await db.table('days', (table) => void table.datetime('at'));
      expect(await refusal(addTextIndex(db.knex, 'days', 'at'))).toMatch(
        /^addTextIndex\(\) cannot index days \(at\): (functions|Column) .* only columns that hold text/,
      );
    });
  }

  if (db.id === 'postgres') {
    test('says where the languages are listed', async () => {
      expect(await refusal(addTextIndex(db.knex, 'pages', 'body', { language: 'klingon' }))).toContain('pg_ts_config');
    });

    test('does not take a lock timeout for a mistake', async () => {
      await db.knex.transaction(async (holder) => {
        await holder.raw('lock table pages');
        const waiting = db.knex.transaction(async (waiter) => {
          await waiter.raw('set local lock_timeout = 1');
          await addTextIndex(waiter, 'pages', 'body');
        });
        await expect(waiting).rejects.toMatchObject({ code: '55P03' });
      });
    });
  }

  if (db.id === 'mysql') {
    test('ranks while the server takes the table for empty', async () => {
      await db.table('tags', (table) => void [table.increments(), table.string('slug').unique(), table.text('body')]);
      await db.knex.raw('alter table tags stats_persistent = 1, stats_auto_recalc = 0');
      await addTextIndex(db.knex, 'tags', 'body');
      // Each conflict lowers its estimate of the rows by one.
      for (const body of ['otter', 'seal', 'walrus']) {
        await db.knex('tags').insert({ slug: 'a', body }).onConflict('slug').merge();
      }
      expect(await found('walrus', 'tags')).toEqual(['a']);
    });

    test('requires a word that the character set cannot hold', async () => {
      await db.knex.raw('alter table pages modify body varchar(255) charset latin1');
      await addTextIndex(db.knex, 'pages', 'body');
      expect([await found('foxes'), await found('foxes 東京都')]).toEqual([['b'], []]);
    });
  }

  if (db.id !== 'sqlite') return;

  test('forgets the words of a replaced row', async () => {
    await addTextIndex(db.knex, 'pages', 'body');
    await db.knex.raw("replace into pages (slug, part, body) values ('a', 1, 'otter')");
    expect([await found('walrus'), await found('otter')]).toEqual([['c'], ['a']]);
  });

  test('keeps a column that it needs from being dropped or retyped', async () => {
    await addTextIndex(db.knex, 'pages', 'body');
    const retyped = db.knex.schema.alterTable('pages', (table) => table.string('part').alter());
    expect(await refusal(retyped)).toContain('needs the column part');
    expect(await refusal(db.knex.schema.alterTable('pages', (table) => table.dropColumn('body')))).toContain(
      'dropTextIndex',
    );
    expect(await found('walrus')).toEqual(['a', 'c']);
  });

  test('goes with its table, and leaves the index of another', async () => {
    const parts = () => db.knex('sqlite_master').whereLike('name', '%klein_text_lines%').pluck('name');
    await db.table('lines', (table) => void [table.increments(), table.text('body')]);
    await addTextIndex(db.knex, 'lines', 'body');
    await addTextIndex(db.knex, 'pages', 'body');
    await db.knex.schema.alterTable('lines', (table) => table.string('body').alter());
    expect(await parts()).toContain('_klein_text_lines_body_text_words');
    await db.knex.schema.dropTable('lines');
    expect([await parts(), await found('walrus')]).toEqual([[], ['a', 'c']]);
  });

  test('needs a primary key', async () => {
    await db.table('lines', (table) => void table.text('body'));
    expect(await refusal(addTextIndex(db.knex, 'lines', 'body'))).toContain('primary key');
  });
});
