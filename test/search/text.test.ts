import fc from 'fast-check';
import klein from '../../src';
import { addTextIndex, dropTextIndex } from '../../src/migrate/text-index';
import { each, failure, onEachDatabase, type Schema } from '../support/suite';

const { op } = klein;

const schema: Schema = {
  authors(table) {
    table.increments();
    table.string('name');
  },
  notes(table) {
    table.increments();
    table.integer('authorId').unsigned().references('authors.id');
    table.string('title');
    table.text('body');
    table.json('extra');
    table.datetime('deletedAt');
  },
};

onEachDatabase({ schema }, (db) => {
  let Authors, Notes;
  const titles = (query) => query.order('title').pluck('title');
  const found = (text) => titles(Notes.where({ body: op.matches(text) }));

  beforeAll(async () => {
    await addTextIndex(db.knex, 'notes', 'body');
    await addTextIndex(db.knex, 'notes', ['title', 'body']);
  });

  beforeEach(async () => {
    Authors = db.Klein.model('authors', { relations: { notes: { hasMany: 'notes', foreignKey: 'authorId' } } });
    Notes = db.Klein.model('notes', {
      softDelete: true,
      relations: { author: { belongsTo: 'authors', foreignKey: 'authorId' } },
    });
    await db.knex('authors').insert([
      { id: 1, name: 'Ada' },
      { id: 2, name: 'Bob' },
    ]);
    await Notes.create([
      { authorId: 1, title: 'Cats', body: 'The cat sat on a mat, far from any dog or other beast.' },
      { authorId: 1, title: 'Dogs', body: 'Dog eats dog: a dog story' },
      { authorId: 2, title: 'Mail', body: "Don't write to ada@example.com <urgent> about the Café Über" },
      { authorId: 2, title: 'Blank', body: null },
      { authorId: 2, title: 'World', body: 'Привет мир, हिन्दी भाषा, 한국어 snake_case 2024 𠮷野家' },
    ]);
  });

  describe('op.matches', () => {
    test.each([
      ['dog', ['Cats', 'Dogs']],
      ['DOG  cat', ['Cats']],
      ['dog unicorn', []],
      ['do', []],
      ['cats', []],
      ['the', ['Cats', 'Mail']],
      ['the dog', ['Cats']],
      ['ON a', ['Cats']],
      ['example', ['Mail']],
      ['ada@example.com', ['Mail']],
      ["don't urgent", ['Mail']],
      ['cafe uber', ['Mail']],
      ['CAFE\u0301', ['Mail']],
      ['привет हिन्दी 한국어 snake_case 2024 𠮷野家', ['World']],
      ['dog -cat', ['Cats']],
      ['story OR cat', []],
      ['"dog*" & (story:\0', ['Dogs']],
      ['', []],
      [' _ *" ', []],
    ])('finds the rows with every word of %j', async (text, expected) => {
      expect(await found(text)).toEqual(expected);
    });

    test('takes any text', async () => {
      const pieces = fc.constantFrom(...'+-*"\'\\()<>~@:&|!^{}?$%_\0\ud800\u0301 ', 'AND', 'NEAR', 'dog', 'ſ', 'ͅ');
      const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces }));
      await fc.assert(
        fc.asyncProperty(text, async (noise) => {
          await Notes.search('body', noise).all();
          expect(['Dogs']).toEqual(expect.arrayContaining(await found(`story ${noise}`)));
        }),
        { seed: 7, numRuns: Number(process.env.KLEIN_TEST_TEXTS ?? 60) },
      );
    });

    test('takes text up to its limits, and refuses more rather than match more', async () => {
      const words = (count) => Array.from({ length: count }, (_, index) => `word${index}`).join(' ');
      await Notes.create({ title: 'Long', body: words(64) });
      expect([await found(words(64)), await found('story'.padEnd(10_000))]).toEqual([['Long'], ['Dogs']]);
      expect(await found(`${words(63)} unicorn`)).toEqual([]);
      expect(await Notes.search('body', words(64)).pluck('title')).toEqual(['Long']);
      for (const text of [words(65), `${'story'.padEnd(10_000)}unicorn`, `story ${'x'.repeat(201)}`]) {
        expect((await failure(() => Notes.where({ body: op.matches(text) }).delete())).code).toBe('SEARCH_TOO_LONG');
        expect((await failure(() => Notes.search('body', text).all())).code).toBe('SEARCH_TOO_LONG');
      }
      expect((await failure(() => Notes.filter({ body: { $matches: words(65) } }).all())).code).toBe('INVALID_FILTER');
    });

    test('finds fractions, words beside emoji, and accents that are stored apart', async () => {
      await Notes.create({ title: 'Odd', body: '½ cup, love❤️you, thanks🥰 “nai\u0308ve”' });
      for (const text of ['½', '½ cup', 'love you', 'thanks', 'naïve']) expect(await found(text)).toEqual(['Odd']);
      expect([await found('¾ cup'), await found('½ dog')]).toEqual([[], []]);
    });

    test('joins other conditions', async () => {
      expect(await titles(Notes.whereNot({ body: op.matches('dog') }))).toEqual(['Blank', 'Mail', 'World']);
      const either = op.or(op.matches('story'), op.matches('urgent'));
      expect(await titles(Notes.where({ body: either }))).toEqual(['Dogs', 'Mail']);
      expect(await titles(Notes.where({ 'notes.body': either, authorId: 2 }))).toEqual(['Mail']);
    });

    test('reaches through relations and joins', async () => {
      const urgent = { 'notes.body': op.matches('urgent') };
      expect(await Authors.where(urgent).pluck('name')).toEqual(['Bob']);
      expect(await Authors.join('notes').where(urgent).pluck('notes.title')).toEqual(['Mail']);
      expect(await titles(Notes.where({ 'author.notes.body': op.matches('story') }))).toEqual(['Cats', 'Dogs']);
    });

    test('searches a relation afresh for each row', async () => {
      const story = { 'author.notes.body': op.matches('story') };
      expect(await titles(Notes.where({ title: 'Mail' }).orWhere(story))).toEqual(['Cats', 'Dogs', 'Mail']);
      expect(await titles(Notes.whereNot(story))).toEqual(['Blank', 'Mail', 'World']);
      expect(await Notes.where(story).update({ title: 'Found' })).toBe(2);
    });

    if (db.id === 'mysql') {
      test("does not go through a relation's matches for each row, by EXPLAIN", async () => {
        const story = { 'notes.body': op.matches('story') };
        for (const query of [Authors.where({ id: 2 }).orWhere(story), Authors.whereNot({ id: 1, ...story })]) {
          await query.all();
          let sent;
          db.Klein.knex.once('query', (statement) => (sent = statement));
          await query.all();
          const [plan] = await db.knex.raw(`explain format=traditional ${sent.sql}`, sent.bindings);
          const selectOf = (table) => plan.find((step) => step.table.startsWith(table)).id;
          expect(selectOf('<derived')).not.toBe(selectOf('notes'));
        }
      });
    }

    if (db.id !== 'sqlite') {
      test('searches a related table that has no key', async () => {
        await db.table('remarks', (table) => (table.integer('authorId').index(), table.text('body')));
        await addTextIndex(db.knex, 'remarks', 'body');
        await db.knex('remarks').insert(['parrot', 'crow', 'owl'].map((body, i) => ({ authorId: i ? 2 : 1, body })));
        const remarks = { hasMany: 'remarks', references: 'authorId', foreignKey: 'authorId' };
        const query = db.connect().model('notes', { relations: { remarks } }).where({ title: 'Mail' });
        expect(await titles(query.orWhere({ 'remarks.body': op.matches('parrot') }))).toEqual(['Cats', 'Dogs', 'Mail']);
      });
    }

    test('follows updates and deletes, and chooses their rows', async () => {
      expect(await Notes.where({ body: op.matches('story') }).update({ body: 'A parrot' })).toBe(1);
      expect([await found('story'), await found('parrot')]).toEqual([[], ['Dogs']]);
      expect(await Notes.search('body', 'parrot').limit(1).delete()).toBe(1);
      expect(await found('parrot')).toEqual([]);
      expect(await titles(Notes.withDeleted().search('body', 'parrot'))).toEqual(['Dogs']);
    });

    test('sees uncommitted rows, but for MySQL', async () => {
      await db.Klein.atomic(async () => {
        await Notes.create({ title: 'New', body: 'parrot' });
        expect(await found('parrot')).toEqual(db.id === 'mysql' ? [] : ['New']);
      });
    });

    test('is a filter only for a column with an index', async () => {
      expect(await titles(Notes.filter({ body: { $matches: 'story' } }))).toEqual(['Dogs']);
      const related = Authors.filter({ 'notes.body': { $matches: 'story' } }, { allow: ['notes.body'] });
      expect(await related.pluck('name')).toEqual(['Ada']);
      for (const input of [{ title: { $matches: 'cats' } }, { body: { $matches: ['a'] } }]) {
        expect((await failure(() => Notes.filter(input).all())).code).toBe('INVALID_FILTER');
      }
    });

    test('says how to add an index where one is needed, and then finds it', async () => {
      const query = Authors.where({ name: op.matches('ada') });
      if (db.id === 'postgres') expect(await query.count()).toBe(1);
      else {
        const message = expect.stringContaining("addTextIndex(knex, 'authors', ['name'])");
        expect(await failure(() => query.count())).toMatchObject({ code: 'NO_TEXT_INDEX', message });
      }
      await addTextIndex(db.knex, 'authors', 'name');
      expect(await query.count()).toBe(1);
      await dropTextIndex(db.knex, 'authors', 'name');
    });

    test('refuses what is not text', async () => {
      await expect(Notes.where({ id: op.matches('1') }).all()).rejects.toThrow('notes.id is not text');
      await expect(Notes.where({ 'extra.a': op.matches('1') }).all()).rejects.toThrow('is JSON');
      await expect(Notes.search(['title', 'bdy'], 'a').all()).rejects.toThrow('Did you mean');
      expect(() => Notes.search('body', undefined)).toThrow('must be text');
      expect(() => Notes.search([], 'a')).toThrow('no field');
      expect(() => Notes.search('body', 'a', { ass: 'b' })).toThrow('"as"');
    });
  });

  describe('search', () => {
    test('ranks the best first', async () => {
      const notes = await Notes.search('body', 'dog').all();
      expect(each(notes, 'title')).toEqual(['Dogs', 'Cats']);
      const [best, next] = each(notes, 'rank');
      expect(best).toBeGreaterThan(next);
      expect(next).toBeGreaterThan(0);
      expect(await Notes.search('body', 'dog').pluck('rank')).toEqual([best, next]);
      expect(await Notes.order('title').search('body', 'dog').pluck('title')).toEqual(['Cats', 'Dogs']);
    });

    test('finds each word in any of the columns', async () => {
      expect(await Notes.search(['body', 'title'], 'cats mat').pluck('title')).toEqual(['Cats']);
      expect(await Notes.search(['title', 'body'], 'blank').pluck('title')).toEqual(['Blank']);
      expect((await Notes.search(['title', 'body'], '').paginate()).total).toBe(0);
    });

    test('is selected, renamed and omitted like a field, and is not saved', async () => {
      const query = Notes.search('body', 'story', { as: 'score' });
      expect(await query.select('title').values()).toEqual([{ title: 'Dogs', score: expect.any(Number) }]);
      expect((await query.omit('score').first()).has('score')).toBe(false);
      expect((await Notes.save((await query.first()).set('title', 'Pups'))).get('title')).toBe('Pups');
      await expect(Notes.search('body', 'dog', { as: 'title' }).all()).rejects.toThrow('Choose another name');
      expect(String(query)).toContain('story');
    });

    test('pages, counts, groups and streams', async () => {
      await Notes.create([1, 2, 3, 4].map((n) => ({ title: `More ${n}`, body: 'dog '.repeat(1 + (n % 2)) })));
      const query = Notes.search('body', 'dog');
      const all = await query.order('id').pluck('title');
      const page = await query.paginate({ page: 2, perPage: 2 });
      expect([each(page.records, 'title'), page.total]).toEqual([all.slice(2, 4), 6]);
      const walked: string[] = [];
      let after;
      do {
        const { records, next } = await query.cursor({ after, limit: 1 });
        walked.push(...each(records, 'title'));
        after = next;
      } while (after && walked.length < 10);
      expect(walked).toEqual(all);
      expect(await query.group('authorId').aggregate({ n: { count: '*' } })).toEqual([
        { authorId: 1, n: 2 },
        { authorId: null, n: 4 },
      ]);
      const streamed: string[] = [];
      for await (const note of query.order('id').stream()) streamed.push(note.get('title'));
      expect(streamed).toEqual(all);
    });

    test('ranks within each owner of an include', async () => {
      const authors = await Authors.order('id')
        .include({ notes: (notes) => notes.search('body', 'dog').limit(1) })
        .all();
      expect(each(authors, 'notes').map((notes) => each(notes, 'title'))).toEqual([['Dogs'], []]);
      const joined = await Notes.join('author').search('body', 'dog').include('author').first();
      expect([joined.get('title'), joined.getIn(['author', 'name'])]).toEqual(['Dogs', 'Ada']);
    });

    test('uses the index, by EXPLAIN', async () => {
      const query = Notes.search(['title', 'body'], 'the story');
      await query.all();
      let sent;
      db.Klein.knex.once('query', (statement) => (sent = statement));
      await query.all();
      const plan = await db.knex.transaction(async (knex) => {
        if (db.id === 'postgres') await knex.raw('set local enable_seqscan = off');
        const explain = `explain ${{ sqlite: 'query plan', mysql: 'format=traditional', postgres: '' }[db.id]}`;
        return JSON.stringify(await knex.raw(`${explain} ${sent.sql.replace(/\$\d+/g, '?')}`, sent.bindings));
      });
      expect(plan).toMatch(
        {
          postgres: /Bitmap Index Scan on notes_body_title_text/,
          mysql: /"type":"fulltext".*"key":"notes_body_title_text"/,
          sqlite: /SEARCH notes USING INTEGER PRIMARY KEY.*VIRTUAL TABLE INDEX 0:M.*_hits USING AUTOMATIC/,
        }[db.id],
      );
    });
  });
});
