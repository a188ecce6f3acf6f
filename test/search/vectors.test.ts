import fc from 'fast-check';
import { List } from 'immutable';
import { op } from '../../src';
import { postgresMigrations } from '../../src/dialect/postgres/migrations';
import { addVectorIndex, dropVectorIndex } from '../../src/migrate';
import { servers } from '../support/databases';
import { onPglite, vectorServers } from '../support/pgvector';
import { useProject, withEachDatabase } from '../support/project';
import { each, failure, onEachDatabase, type Schema } from '../support/suite';

const on = vectorServers();

const schema: Schema = {
  shelves(table) {
    table.increments();
    table.string('name');
  },
  docs(table) {
    table.increments();
    table.string('name').unique();
    table.integer('shelfId').references('shelves.id');
    table.datetime('deletedAt');
    table.specificType('embedding', 'vector(3)');
  },
};

const dot = (a: number[], b: number[]) => a.reduce((sum, each, index) => sum + each * b[index], 0);
const DISTANCES = {
  cosine: (a: number[], b: number[]) => 1 - dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b)),
  dot: (a: number[], b: number[]) => -dot(a, b),
  l2: (a: number[], b: number[]) => Math.hypot(...a.map((each, index) => each - b[index])),
};
const METRICS = ['cosine', 'dot', 'l2'] as const;

function randomVectors(count: number, seed: number): number[][] {
  const number = fc.noBias(fc.integer({ min: -1e6, max: 1e6 })).map((each) => each / 1e6);
  return fc.sample(fc.tuple(number, number, number), { seed, numRuns: count });
}

function bruteForce(vectors: number[][], target: number[], metric: keyof typeof DISTANCES) {
  return vectors
    .map((vector, index) => ({ name: String(index), distance: DISTANCES[metric](vector, target) }))
    .sort((a, b) => a.distance - b.distance);
}

onEachDatabase({ schema, on }, (db) => {
  const docs = () => db.Klein.model('docs');

  describe('a vector column', () => {
    it('takes a List, an array or a Float32Array, and gives a List', async () => {
      const numbers = [0.1, -2, 3e-7];
      const given = [List(numbers), numbers, Float32Array.from(numbers), null];
      await docs().create(given.map((embedding) => ({ embedding })));
      expect([...(await docs().order('id').pluck('embedding'))]).toEqual([...Array(3).fill(List(numbers)), null]);
    });

    it('keeps every 32-bit float', async () => {
      const float = fc.float({ noNaN: true, noDefaultInfinity: true }).map((each) => each + 0);
      const vectors = fc.sample(fc.tuple(float, float, float), { seed: 7, numRuns: 300 });
      const stored = await docs().create(vectors.map((embedding) => ({ embedding })));
      expect(stored.toJS().map((doc: any) => doc.embedding.map(Math.fround))).toEqual(vectors);
    });

    it('is found in a long list', async () => {
      const vectors = randomVectors(150, 5);
      await docs().create({ embedding: vectors[149] });
      expect(await docs().whereIn('embedding', vectors).count()).toBe(1);
    });

    it('holds and searches 1,536 dimensions', async () => {
      await db.table('wide', (table) => void [table.increments(), table.specificType('embedding', 'vector(1536)')]);
      const [target, ...vectors] = [6, 7, 8].map((seed) => randomVectors(512, seed).flat());
      const Wide = db.Klein.model('wide');
      await Wide.create(vectors.map((embedding) => ({ embedding })));
      expect(await Wide.nearest('embedding', target).select('embedding').values()).toEqual(
        bruteForce(vectors, target, 'cosine').map(({ name, distance }) => ({
          embedding: List(vectors[Number(name)]),
          distance: expect.closeTo(distance, 5),
        })),
      );
    });

    it('is saved, updated, upserted and compared', async () => {
      const doc = await docs().create({ name: 'a', embedding: [1, 2, 3] });
      expect((await docs().save(doc.setIn(['embedding', 0], 9))).get('embedding')).toEqual(List([9, 2, 3]));
      await docs()
        .where({ embedding: [9, 2, 3] })
        .update({ embedding: [4, 5, 6] });
      expect(
        await docs()
          .whereIn('embedding', [
            [4, 5, 6],
            [0, 0, 0],
          ])
          .count(),
      ).toBe(1);
      await docs().upsert({ name: 'a', embedding: [7, 8, 9] }, { on: 'name' });
      expect((await docs().reload(doc))?.get('embedding')).toEqual(List([7, 8, 9]));
    });

    it.each([
      [[1, 2], 'must have 3 numbers, not 2'],
      [[1, 2, NaN], 'only finite numbers'],
      [[1, 2, 1e39], 'only finite numbers'],
      [[1, 2, '3'], 'only finite numbers'],
      [[1, 2, null], 'only finite numbers'],
      ['words', 'must be a List'],
      [Buffer.alloc(3), 'must be a List'],
    ])('refuses %j', async (embedding, reason) => {
      const error = await failure(() => docs().create({ embedding }));
      expect(error).toMatchObject({ code: 'VALIDATION', message: expect.stringContaining(reason) });
    });
  });

  describe('nearest', () => {
    const EAST = [1, 0, 0];
    const near = (options = {}) => docs().nearest('embedding', EAST, options);
    const compass = async () => {
      const shelfId = (await db.Klein.model('shelves').create({ name: 'top' })).get('id');
      await docs().create([
        { name: 'west', embedding: [-1, 0, 0], shelfId },
        { name: 'none', embedding: null, shelfId },
        { name: 'north', embedding: [0, 2, 0], shelfId },
        { name: 'zero', embedding: [0, -0, 0] },
        { name: 'east', embedding: [5, 0, 0] },
      ]);
      return shelfId;
    };

    it.each(METRICS)('agrees with brute force by %s', async (metric) => {
      const vectors = randomVectors(100, 1);
      await docs().create(vectors.map((embedding, index) => ({ name: String(index), embedding })));
      for (const target of randomVectors(3, 2)) {
        const expected = bruteForce(vectors, target, metric).slice(0, 10);
        expect(await docs().nearest('embedding', target, { metric }).select('name').limit(10).values()).toEqual(
          expected.map(({ name, distance }) => ({ name, distance: expect.closeTo(distance, 5) })),
        );
      }
    });

    it('leaves out rows without a vector, and by cosine those of zeros', async () => {
      await compass();
      expect([...(await near().pluck('distance'))]).toEqual([0, 1, 2]);
      expect(each(await near({ metric: 'l2' }).all())).toEqual(['zero', 'west', 'north', 'east']);
      expect(each(await near({ metric: 'dot' }).all(), 'distance').map((each) => each + 0)).toEqual([-5, 0, 0, 1]);
      expect(await near().count()).toBe(3);
    });

    it('chains with conditions, relations and soft delete', async () => {
      const shelfId = await compass();
      const Docs = db.Klein.model('docs', { softDelete: true, relations: { shelf: { belongsTo: 'shelf' } } });
      const query = Docs.nearest('embedding', List(EAST));
      expect((await query.where({ shelfId }).include('shelf').omit('embedding').first())?.toJS()).toMatchObject({
        name: 'north',
        distance: 1,
        shelf: { name: 'top' },
      });
      expect(each(await query.join('shelf').where('shelf.name', 'top').limit(5).all())).toEqual(['north', 'west']);
      await Docs.destroy((await query.first())!);
      expect(each(await query.where({ name: op.not('west') }).all())).toEqual(['north']);
    });

    it('sorts and limits an included relation', async () => {
      await compass();
      const Shelves = db.Klein.model('shelves', { relations: { docs: { hasMany: 'docs' } } });
      const shelf = await Shelves.include({ docs: (query) => query.nearest('embedding', EAST).limit(1) }).first();
      expect(shelf?.toJS().docs).toMatchObject([{ name: 'north', distance: 1 }]);
    });

    it('pages, and streams', async () => {
      await compass();
      const page = await near().paginate({ page: 2, perPage: 2 });
      expect([each(page.records), page.total]).toEqual([['west'], 3]);
      const { next } = await near().cursor({ limit: 1 });
      expect(each((await near().cursor({ after: next })).records)).toEqual(['north', 'west']);
      const streamed: unknown[] = [];
      for await (const doc of db.connect().model('docs').nearest('embedding', EAST).stream()) streamed.push(doc);
      expect(each(streamed, 'distance')).toEqual([0, 1, 2]);
    });

    it('works first inside a transaction, and through knex', async () => {
      await compass();
      expect((await db.Klein.atomic(() => near().first()))?.get('name')).toBe('east');
      const rows = await db.connect().model('docs').nearest('embedding', EAST).query();
      expect(rows.map(({ distance }) => distance)).toEqual([0, 1, 2]);
    });

    if (db.id === 'sqlite') {
      it('names the package that is missing, which only searches need', async () => {
        jest.doMock('sqlite-vec', () => require('no-such-package'));
        try {
          await compass();
          await expect(near().all()).rejects.toThrow('Run: npm install sqlite-vec');
        } finally {
          jest.dontMock('sqlite-vec');
        }
      });
    } else {
      it('finds pgvector in a schema that is off the search path', async () => {
        await db.knex.raw('create schema "Extra"; alter extension vector set schema "Extra"');
        try {
          await compass();
          expect(each(await near().limit(2).all())).toEqual(['east', 'north']);
        } finally {
          await db.knex.raw('alter extension vector set schema public; drop schema "Extra"');
        }
      });
    }

    it('gives records that can be saved, and chooses the rows of a write', async () => {
      await compass();
      await docs().save((await near({ as: 'gap' }).firstOrFail()).set('name', 'orient'));
      expect(await near().offset(1).limit(1).delete()).toBe(1);
      expect(each(await near().all())).toEqual(['orient', 'west']);
    });

    it.each([
      ['embedding', [1, 2], {}, 'docs.embedding has 3 dimensions, but nearest() was given a vector of 2'],
      ['embedding', [0, 0, 0], {}, 'A vector of zeros has no cosine distance'],
      ['embedding', [1, 2, NaN], {}, 'only finite numbers'],
      ['embedding', { length: 3 }, {}, 'must be a List'],
      ['name', EAST, {}, 'needs a vector column, and docs.name is'],
      ['embeding', EAST, {}, 'Did you mean "embedding"?'],
      ['embedding', EAST, { metric: 'manhattan' }, 'must be one of cosine, dot, l2'],
      ['embedding', EAST, { limit: 3 }, 'no option "limit"'],
      ['embedding', EAST, { as: 'name' }, 'has a column "name"'],
    ])('refuses %s, %j, %j', async (field, target: any, options: any, reason) => {
      const error = await failure(() => docs().nearest(field, target, options).all());
      expect(error).toMatchObject({ name: 'UsageError', message: expect.stringContaining(reason) });
    });
  });
});

onEachDatabase({ on }, (db) => {
  const vectors = randomVectors(db.id === 'postgres' ? 1500 : 200, 3);
  const [target] = randomVectors(1, 4);
  const namesOf = (rows: { name: string }[]) => rows.map(({ name }) => name);
  const near = (options = {}) => db.Klein.model('points').nearest('embedding', target, options);
  const indexes = () => db.knex('pg_indexes').whereLike('indexdef', '%hnsw%').orderBy('indexname').pluck('indexdef');

  /** The plan of each search that `work` sends. */
  async function plans(work: () => Promise<unknown>): Promise<string[]> {
    const sent: any[] = [];
    db.Klein.knex.on('query', (query) => query.sql.includes('"embedding" <') && sent.push(query));
    await work();
    const explained = sent.map(({ sql, bindings }) => db.knex.raw(`explain ${sql.replace(/\$\d+/g, '?')}`, bindings));
    return (await Promise.all(explained)).map(({ rows }) => JSON.stringify(rows));
  }

  describe('with an index', () => {
    beforeAll(async () => {
      await db.knex.schema.createTable('points', (table) => {
        table.increments();
        table.string('name');
        table.specificType('embedding', 'vector(3)');
      });
      const rows = vectors.map((embedding, index) => ({ name: String(index), embedding }));
      await db.connect().model('points').create(rows);
      for (const metric of METRICS)
        await addVectorIndex(db.knex, 'points', 'embedding', { metric, efConstruction: 32 });
      await db.knex.raw('analyze points');
    });

    it.each(['cosine', 'l2'] as const)('finds what brute force does by %s', async (metric) => {
      const found = await near({ metric }).limit(10).pluck('name');
      expect([...found]).toEqual(namesOf(bruteForce(vectors, target, metric).slice(0, 10)));
    });

    it('gives every row without a limit, and whole pages', async () => {
      const expected = namesOf(bruteForce(vectors, target, 'l2'));
      expect([...(await near({ metric: 'l2' }).pluck('name'))]).toEqual(expected);
      expect([...(await near({ metric: 'l2' }).page(5).pluck('name'))]).toEqual(expected.slice(80, 100));
    });

    it.each([
      [['points', 'embedding', { metric: 'taxi' }], 'must be one of cosine, dot, l2'],
      [['points', 'embedding', { m: '16) --' }], 'a whole number from 2 to 100'],
      [['points', 'embedding', { lists: 5 }], 'no option "lists"'],
      [['points', ['embedding']], 'a table and a column'],
      [['points', 'name'], db.id === 'sqlite' ? 'needs a vector column' : 'does not accept data type'],
    ])('refuses the index %j', async (args, reason) => {
      await expect((addVectorIndex as any)(db.knex, ...args)).rejects.toThrow(reason);
    });

    if (db.id !== 'postgres') return;

    it.each(METRICS)('uses HNSW for %s', async (metric) => {
      expect(await plans(() => near({ metric }).limit(10).all())).toEqual([
        expect.stringContaining(`Index Scan using points_embedding_${metric}`),
      ]);
    });

    it('leaves the index alone when asked to be exact', async () => {
      expect(await plans(() => near({ exact: true }).limit(10).all())).toEqual([expect.stringContaining('Seq Scan')]);
    });

    it('makes the index look past its 40 candidates, for that statement alone', async () => {
      const filtered = near().where({ name: op.not(op.endsWith('7')) });
      const used = await plans(async () => expect((await filtered.limit(60).all()).size).toBe(60));
      expect(used).toEqual([expect.stringContaining('Index Scan using points_embedding_cosine')]);
      const { rows } = await db.Klein.knex.raw('show hnsw.iterative_scan');
      expect(Object.values(rows[0])).toEqual(['off']);
    });

    it('reads again exactly when the index gives up too soon', async () => {
      const farthest = namesOf(bruteForce(vectors, target, 'cosine').slice(-750));
      await db.Klein.atomic(async (transaction) => {
        await transaction.raw('set local hnsw.max_scan_tuples = 1; set local enable_seqscan = off');
        const query = near().whereIn('name', farthest).limit(3);
        const sent = await db.statements(async () => {
          expect([...(await query.pluck('name'))]).toEqual(farthest.slice(0, 3));
        });
        expect(sent.filter((sql) => sql.includes('<=>'))).toHaveLength(2);
      });
    });

    it('drops an index by its metric or its name', async () => {
      await dropVectorIndex(db.knex, 'public.points', 'embedding', { metric: 'dot' });
      await dropVectorIndex(db.knex, 'points', 'embedding', { name: 'points_embedding_l2', concurrently: true });
      expect(await indexes()).toEqual([expect.stringContaining("vector_cosine_ops) WITH (ef_construction='32')")]);
    });
  });
});

describe('in a project', () => {
  const project = useProject();
  const declare = (columns: object) =>
    project.write({
      'models/notes.js': `module.exports = require(${JSON.stringify(require.resolve('../../src'))}).create().model('notes', ${JSON.stringify({ columns })});`,
    });
  const DECLARED = { id: 'increments', embedding: { type: 'vector', dimensions: 3 } };

  it.each([
    ['embedding:vector', 'needs its dimensions'],
    ['embedding:vector:16001', 'from 1 to 16000'],
    ['embedding:vector:3:unique', 'cannot be unique'],
    ['embedding:vector:3072:index', 'over 2000 dimensions'],
  ])('refuses to generate %s', async (field, reason) => {
    expect(await project.refusal(`generate model note ${field}`)).toContain(reason);
  });

  withEachDatabase(
    project,
    (db) => {
      beforeEach(async () => {
        if (db.id !== 'postgres') return;
        await db.knex.raw('drop extension vector');
        if (!onPglite) return;
        // The lock is a transaction on a second connection, for which a server with one backend would wait for ever.
        const lock = { take: async () => true, assertHeld: async () => true, close: async () => undefined };
        const opening = jest.spyOn(postgresMigrations, 'openLock').mockResolvedValue(lock);
        project.afterwards(() => opening.mockRestore());
      });

      it('generates, migrates, seeds, types, pulls and rolls back a vector column', async () => {
        await project.generate('model note name:string:unique embedding:vector:3:index');
        expect((await project.klein('db migrate --dry-run')).out).toContain('vector(3)');
        await project.klein('db check');
        await project.klein('db migrate');
        if (db.id === 'postgres') await dropVectorIndex(db.knex, 'notes', 'embedding');
        await addVectorIndex(db.knex, 'notes', 'embedding');

        project.remove('models');
        project.write({ 'seeds/notes.json': [{ name: 'a', embedding: [0.1, 0.2, 1 / 3] }] });
        await project.klein('db seed');
        await project.klein('db seed --update');
        expect([...(await db.Klein.model('notes').pluck('embedding'))]).toEqual([List([0.1, 0.2, 0.33333334])]);

        await project.klein('db types --out types.d.ts');
        expect(project.read('types.d.ts')).toContain('embedding: Array<number> | null');
        await project.klein('db pull');
        expect(project.read('models/notes.js')).toContain("embedding: { type: 'vector', dimensions: 3 }");
        project.remove('models');

        const [removal] = await project.generate('migration remove-embedding-from-notes');
        expect(removal).toContain("specificType('embedding', 'vector(3)')");
        await project.klein('db migrate');
        await project.klein('db rollback --all');
        expect(await db.has('notes')).toBe(false);
      });

      it('makes a declared vector column, and leaves it and its index alone afterwards', async () => {
        declare(DECLARED);
        await project.generate('migration first --auto');
        await project.klein('db migrate');
        await addVectorIndex(db.knex, 'notes', 'embedding');
        await db.Klein.model('notes').create({ embedding: [1, 2, 3] });
        expect(await project.generate('migration second --auto')).toEqual([]);
        await project.klein('db rollback');
        expect(await db.has('notes')).toBe(false);
      });
    },
    on,
  );

  withEachDatabase(
    project,
    (db) => {
      it('says what a server without vectors lacks', async () => {
        const isMysql = db.id === 'mysql';
        // A server that has pgvector lacks nothing.
        if (!isMysql && (await db.knex('pg_available_extensions').where({ name: 'vector' }).first())) return;
        await project.generate('migration create-notes embedding:vector:3');
        const lack = isMysql ? 'Use PostgreSQL with pgvector, or SQLite' : 'needs pgvector, which this server';
        expect(await project.refusal('db migrate')).toContain(lack);
        if (!isMysql) return;
        project.remove('migrations');
        declare(DECLARED);
        expect(await project.refusal('db sync')).toContain(lack);
        expect(() => db.Klein.model('notes').nearest('embedding', [1])).toThrow(lack);
        expect(() => db.Klein.model('notes').classify('embedding', ['a'])).toThrow(lack);
        await expect(addVectorIndex(db.knex, 'notes', 'embedding')).rejects.toThrow(lack);
        await db.knex.schema.createTable('memos', (table) => void (table.increments(), table.json('embedding')));
        const Memos = db.Klein.model('memos', { vectorize: { embedding: () => 'a' } });
        await expect(Memos.create({})).rejects.toThrow('Klein has vectors on PostgreSQL with pgvector, and on SQLite');
      });
    },
    servers.filter(({ id }) => id !== 'sqlite'),
  );
});
