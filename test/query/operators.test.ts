import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { List, Map, Set } from 'immutable';
import Klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { dataStatements, each, failure, onEachDatabase } from '../support/suite';

const { op, raw, UsageError } = Klein;

test('op loads neither knex nor anything of Node', () => {
  const packagesOf = (file: string): string[] =>
    [...readFileSync(file, 'utf8').matchAll(/^(?:import|export) (?!type)[^;]*from '(.*)';/gm)].flatMap(([, name]) =>
      name.startsWith('.') ? packagesOf(join(dirname(file), `${name}.ts`)) : [name],
    );
  expect(packagesOf(require.resolve('../../src/query/op'))).toEqual(['fastest-levenshtein']);
});

onEachDatabase({ schema: blog }, (db) => {
  let Users;
  const names = async (query) => each(await query.order('id').all());
  const named = (test) => names(Users.where({ name: test }));
  const set = (test, path = 'settings') => names(Users.where({ [path]: test }));

  beforeEach(() => {
    ({ Users } = blogModels(db.Klein));
  });

  describe('logic', () => {
    beforeEach(() =>
      Users.create([
        { name: 'Ada', age: 36, role: 'admin' },
        { name: 'Bob', age: 17 },
        { name: 'Cy', age: null },
        { name: 'Di', age: 36 },
      ]),
    );

    test('between says so when its ends come as one list', () => {
      expect(() => Users.where({ age: op.between([17, 20], undefined) })).toThrow('op.between(low, high)');
    });

    test('operators stand in objects, Maps and pairs, and take lists of any kind', async () => {
      expect(await names(Users.where({ age: op.between(17, 20) }))).toEqual(['Bob']);
      expect(await names(Users.where(Map({ age: op.in(List([17, null])) })))).toEqual(['Bob', 'Cy']);
      expect(await names(Users.where('age', op.notIn(Set([17]))))).toEqual(['Ada', 'Di']);
      expect(await names(Users.where({ age: op.or(op.lt(18), null) }))).toEqual(['Bob', 'Cy']);
      expect(await names(Users.where({ age: op.gt(raw('10 + ?', [7])) }))).toEqual(['Ada', 'Di']);
    });

    test('not keeps the rows with null, and ne does not', async () => {
      expect(await names(Users.whereNot({ age: 36 }))).toEqual(['Bob', 'Cy']);
      expect(await names(Users.whereNot(raw('age > 20')))).toEqual(['Bob', 'Cy']);
      expect(await names(Users.whereNot({ age: 36, role: 'admin' }))).toEqual(['Bob', 'Cy', 'Di']);
      expect(await names(Users.where({ age: op.ne(36) }))).toEqual(['Bob']);
    });

    test('an or stays inside its own parentheses', async () => {
      expect(await names(Users.where({ name: 'Ada' }).orWhere('age', 17).where({ role: 'member' }))).toEqual(['Bob']);
      expect(await names(Users.where({ age: 36 }).where(op.or({ name: 'Bob' }, { name: 'Di' })))).toEqual(['Di']);
      expect(await names(Users.where({ age: 36 }).where({ role: 'admin' }).orWhere({ age: 17 }))).toEqual([
        'Ada',
        'Bob',
      ]);
      const bob = await Users.where({ name: 'Bob' }).first();
      expect(await Users.where({ name: 'Ada' }).orWhere({ name: 'Di' }).find(bob.get('id'))).toBeNull();
    });

    test('an alternative that says nothing adds no rows', async () => {
      expect(await names(Users.orWhere({ age: 17 }))).toEqual(['Bob']);
      expect(await names(Users.where({ age: 17 }).orWhere({}))).toEqual(['Bob']);
      expect(await names(Users.where({ age: 17 }).orWhere(() => undefined))).toEqual(['Bob']);
      expect(await names(Users.where(op.or()))).toEqual([]);
      expect(await names(Users.whereNot({}))).toEqual([]);
    });

    test('takes thousands of alternatives', async () => {
      const many = Array.from({ length: 3000 }, (_, i) => ({ age: 17 - i }));
      expect(await names(Users.where(op.or(...many)))).toEqual(['Bob']);
    });

    test('data cannot pass for an operator, nor an operator for data', async () => {
      const forged = JSON.parse(JSON.stringify({ ...op.notNull(), __proto__: null }));
      await Users.first();
      const sent = await db.statements(async () => {
        for (const name of [forged, structuredClone(op.notNull()), { $ne: null }, op.eq(forged), op.in([{}])]) {
          expect(await failure(() => Users.where({ name }).all())).toBeInstanceOf(UsageError);
        }
        await expect(Users.create({ settings: { a: op.eq(1) } })).rejects.toThrow('must be a JSON value');
      });
      expect(dataStatements(sent)).toEqual([]);
      expect(await set(forged)).toEqual([]);
    });

    test.each([
      [op.gt(1), 'op.gt() needs a field'],
      [op.or([{ age: 1 }]), 'takes each condition as an argument'],
      [{ age: op.gt(undefined) }, 'is undefined'],
      [{ age: op.gt(null) }, 'cannot be compared with null'],
      [{ age: op.gt('old') }, 'must be a whole number'],
      [{ age: op.eq(op.gt(1)) }, 'has op.gt() where a value must be'],
      [{ age: op.contains('1') }, 'users.age is not text'],
      [{ name: op.in('Ada' as never) }, 'must be an array'],
      [{ name: op.has('A') }, 'is not JSON or an array'],
      [{ name: op.contains('x'.repeat(2001)) }, 'longer than 2000 characters'],
      [{ name: op.column('age') }, 'users.name (text) cannot be compared with users.age (number)'],
      [{ name: op.column('emial') }, 'Did you mean "email"?'],
      [{ 'name.first': 'A' }, 'users.name is not JSON'],
      [{ settings: { size: op.gt(1) } }, 'use a path'],
      [{ 'settings.a': op.gt(true) }, 'takes a number, text or a Date'],
      [{ 'settings.a': op.column('age') }, 'is inside JSON'],
      [{ 'settings..a': 1 }, 'not empty'],
      [{ settings: op.length(1.5) }, 'only with a whole number'],
    ])('misuse %# says what is wrong', async (condition, message) => {
      const error = await failure(() => Users.where(condition).all());
      expect(error).toBeInstanceOf(UsageError);
      expect(error.message).toContain(message);
    });

    test('toString shows operators without the database', () => {
      const query = Users.where({ age: op.gte(18) }).orWhere({ role: op.in(['a', 'b']) });
      expect(String(query).replaceAll('`', '"')).toBe(
        `select * from "users" where ("age" >= 18 or "role" in ('a', 'b'))`,
      );
      expect(
        String(
          Users.where({ settings: op.has(1) })
            .whereHas('posts')
            .filter({ age: 1 }),
        ),
      ).toContain('exists');
    });
  });

  describe('text', () => {
    const create = (...list: string[]) => Users.create(list.map((name) => ({ name })));

    test('equality tells case, accents and trailing spaces apart', async () => {
      const spellings = ['rene', 'Rene', 'rené', 'rene ', '😀', '😁'];
      await create(...spellings);
      const padding = Array.from({ length: 200 }, (_, i) => `x${i}`);
      for (const name of spellings) {
        expect(await named(name)).toEqual([name]);
        expect(await named(op.in([...padding, name]))).toEqual([name]);
        expect(await named(op.ne(name))).toEqual(spellings.filter((other) => other !== name));
      }
    });

    test('equality is answered from the index', async () => {
      await Users.create(Array.from({ length: 2000 }, (_, i) => ({ email: `${i}@example.com` })));
      await db.knex.raw(db.id === 'mysql' ? 'analyze table users' : 'analyze users');
      for (const email of ['7@example.com', op.in(['7@example.com', '😀@example.com'])]) {
        const { sql, bindings } = Users.where({ email }).query().toSQL();
        const form = { sqlite: 'query plan', mysql: 'format=traditional', postgres: '' }[db.id];
        const plan = await db.knex.raw(`explain ${form} ${sql}`, bindings);
        expect(JSON.stringify(plan)).toMatch(/(USING INDEX |Scan (using|on) |"key":")users_email_unique/);
      }
    });

    test('%, _ and \\ are matched literally', async () => {
      await create('50%', '500', 'a_b', 'axb', 'c:\\d', 'c:d', '[a]*?', '😀!');
      for (const match of [op.contains, op.icontains]) {
        expect(await named(match('0%'))).toEqual(['50%']);
        expect(await named(match('_'))).toEqual(['a_b']);
        expect(await named(match(':\\d'))).toEqual(['c:\\d']);
        expect(await named(match('[a]*?'))).toEqual(['[a]*?']);
        expect(await named(match('😀'))).toEqual(['😀!']);
      }
      expect(await named(op.like('_!'))).toEqual(['😀!']);
      expect(await named(op.like('%\\'))).toEqual([]);
    });

    test('ignoring case covers every alphabet, and keeps accents', async () => {
      await create('ÉCOLE', 'ecole', 'ΟΔΟΣ', 'Жук', 'Straße', 'İz', 'ız', 'Iz', '𐐀');
      expect(await named(op.istartsWith('éc'))).toEqual(['ÉCOLE']);
      expect(await named(op.iendsWith('δος'))).toEqual(['ΟΔΟΣ']);
      expect(await named(op.ilike('жУ_'))).toEqual(['Жук']);
      expect(await named(op.ilike('𐐨'))).toEqual(['𐐀']);
      expect(await named(op.icontains('SS'))).toEqual([]);
      expect(await named(op.ilike('iz'))).toEqual(['Iz']);
    });

    test('a pattern of the greatest length, or with many wildcards, gets an answer', async () => {
      await create('a'.repeat(250));
      expect(await named(op.icontains('σ'.repeat(2000)))).toEqual([]);
      for (const match of [op.like, op.ilike]) {
        expect(await named(match(`${'%a'.repeat(100)}%b`))).toEqual([]);
        expect(await named(match(`${'%a'.repeat(100)}%`))).toHaveLength(1);
        expect(await named(match('%a'.repeat(1000)))).toEqual([]);
      }
    });

    test('op compares by code point, and an SQL operator as order() does', async () => {
      await create('a', 'B', 'é', 'z');
      expect(await named(op.gt('a'))).toEqual(['é', 'z']);
      const sorted = each(await Users.order('name').all());
      expect(each(await Users.where('name', '>', sorted[0]).order('name').all())).toEqual(sorted.slice(1));
    });

    if (db.id === 'mysql') {
      test('a column in a narrower character set is compared by its characters', async () => {
        await db.table('old', (table) => {
          table.specificType('three', 'varchar(9) character set utf8mb3');
          table.specificType('latin', 'varchar(9) character set latin1');
        });
        await db.knex('old').insert([
          { three: 'é', latin: 'é' },
          { three: 'É', latin: 'É' },
        ]);
        const Old = db.Klein.model('old');
        expect(each(await Old.where({ three: op.in(['😀', 'é']), latin: 'é' }).all(), 'three')).toEqual(['é']);
        expect((await Old.where({ three: op.icontains('é'), latin: op.icontains('é') }).all()).size).toBe(2);
      });

      test('text that a character set cannot hold equals nothing in it', async () => {
        await db.table('old', (table) => {
          table.specificType('latin', 'varchar(9) character set latin1 collate latin1_german1_ci').index();
          table.specificType('russian', 'varchar(9) character set cp1251');
        });
        await db.knex('old').insert([
          { latin: 'é', russian: 'Ж' },
          { latin: '?', russian: '?' },
          { latin: 'a', russian: 'ж' },
        ]);
        const Old = db.Klein.model('old').order('latin');
        expect(await Old.where({ latin: 'Ж' }).delete()).toBe(0);
        expect(await Old.whereIn('latin', ['Ж', '😀', 'é', 'a']).pluck('latin')).toEqual(['a', 'é']);
        expect(await Old.whereIn('russian', ['Ж', 'é']).pluck('russian')).toEqual(['Ж']);
        expect(await Old.where({ latin: op.ne('Ж') }).count()).toBe(3);
      });
    }
  });

  describe('JSON', () => {
    beforeEach(() =>
      Users.create([
        {
          name: 'Ada',
          settings: { theme: 'dark', size: 10, tags: ['a', 1], pets: [{ age: 2 }, { age: 9, toys: [{ id: 1 }] }] },
        },
        { name: 'Bob', settings: { theme: 'Dark', size: 9, tags: [], pets: { age: 5 }, 2024: true } },
        { name: 'Cy', settings: { theme: null, size: '10', tags: 'a', pets: [] } },
        { name: 'Di' },
      ]),
    );

    test('a path compares numbers as numbers, and never one kind with another', async () => {
      expect(await set('dark', 'settings.theme')).toEqual(['Ada']);
      expect(await set(op.gt(9), 'users.settings.size')).toEqual(['Ada']);
      expect(await set('10', 'settings.size')).toEqual(['Cy']);
      expect(await set(null, 'settings.theme')).toEqual(['Cy', 'Di']);
    });

    test('a key may start with a hyphen', async () => {
      const inner = { '-b': ['-c', 'say "-d'] };
      await Users.create({ name: 'Ed', settings: { '-a': inner, '-1': -1, '-é': 'x', list: [{ '-': true }] } });
      expect(await set(op.lt(0), 'settings.-1')).toEqual(['Ed']);
      expect(await set('x', 'settings.-é')).toEqual(['Ed']);
      expect(await set(true, 'settings.list.-')).toEqual(['Ed']);
      expect(await set(op.eq(inner), 'settings.-a')).toEqual(['Ed']);
      expect(await set(op.has('say "-d'), 'settings.-a.-b')).toEqual(['Ed']);
      expect(await Users.where({ name: 'Ed' }).pluck('settings.-a.-b')).toEqual([List(inner['-b'])]);
    });

    test('a path goes through arrays, and an operator tests one item at a time', async () => {
      expect(await set(op.gt(4), 'settings.pets.age')).toEqual(['Ada', 'Bob']);
      expect(await set(op.between(3, 8), 'settings.pets.age')).toEqual(['Bob']);
      expect(await set(1, 'settings.pets.toys.id')).toEqual(['Ada']);
      expect(await set(9, 'settings.pets.1.age')).toEqual(['Ada']);
      expect(await set(true, 'settings.2024')).toEqual(['Bob']);
    });

    test('has and length test arrays alone', async () => {
      expect(await set(op.has('a'), 'settings.tags')).toEqual(['Ada']);
      expect(await set(op.hasAll(['a', '1']), 'settings.tags')).toEqual([]);
      expect(await set(op.hasAny([{ age: 9 }, { age: 2 }]), 'settings.pets')).toEqual(['Ada']);
      expect(await set(op.hasAny([{ age: 9 }]), 'settings.pets')).toEqual([]);
      expect(await set(op.length(0), 'settings.tags')).toEqual(['Bob']);
    });

    test('equality ignores the order of keys, spaces and the spelling of numbers, but not the order of items', async () => {
      await db.knex('users').insert({ name: 'Ed', settings: '{ "b": [1.0, 2], "a": { "y": null, "x": "é" } }' });
      expect(await set({ a: { x: 'é', y: null }, b: [1, 2] })).toEqual(['Ed']);
      expect(await set(Map({ b: List([1, 2]), a: { y: null, x: 'é' } }))).toEqual(['Ed']);
      expect(await set({ a: { x: 'é', y: null }, b: [2, 1] })).toEqual([]);
      expect(await set({ a: { x: 'é' }, b: [1, 2] })).toEqual([]);
      expect(await set(op.column('settings'))).toEqual(['Ada', 'Bob', 'Cy', 'Ed']);
    });

    test('a key is only ever a key, and is found when another program has escaped it', async () => {
      const keys = ["'); drop table users; --", '"]', '$[*]', '?', '\\', 'constructor'];
      await Users.create({ name: 'Ed', settings: Object.fromEntries(keys.map((key) => [key, key])) });
      for (const key of keys) expect(await set(key, `settings.${key}`)).toEqual(['Ed']);
      await db.knex('users').insert({ name: 'Flo', settings: '{"caf\\u00e9": "\\u00e9\\/"}' });
      expect(await set('é/', 'settings.café')).toEqual(['Flo']);
    });

    test('takes a long list, a deep path, and text that no database stores', async () => {
      expect(await set(op.in(Array.from({ length: 70_000 }, (_, i) => 9 - i)), 'settings.size')).toEqual(['Bob']);
      expect(await set(1, `settings${'.a.0'.repeat(8)}`)).toEqual([]);
      expect(await set(op.in(['\0', '\ud800', 'dark']), 'settings.theme')).toEqual(['Ada']);
    });

    test('delete takes a path', async () => {
      expect(await Users.where({ 'settings.size': op.gte(9) }).delete()).toBe(2);
    });

    if (db.id === 'postgres') {
      test('equality on a path is answered from a GIN index', async () => {
        await db.table('docs', (table) => table.jsonb('doc').index('by_doc', 'gin'));
        const Docs = db.Klein.model('docs');
        await Docs.create(Array.from({ length: 5000 }, (_, i) => ({ doc: { items: [{ sku: `n${i}` }] } })));
        await db.knex.raw('vacuum analyze docs');
        const { sql, bindings } = Docs.where({ 'doc.items.sku': 'n7' }).query().toSQL();
        expect(JSON.stringify(await db.knex.raw(`explain ${sql}`, bindings))).toContain('Index Scan on by_doc');
      });
    }

    if (db.id === 'sqlite') {
      test('stored text that is not JSON counts as the string that it is read as', async () => {
        await db.knex('users').insert({ name: 'Ed', settings: '{broken' });
        expect(await set('dark', 'settings.theme')).toEqual(['Ada']);
        expect(await set('{broken')).toEqual(['Ed']);
      });
    }
  });

  if (db.id === 'postgres') {
    test('has and length test array columns, and json and enums take every operator', async () => {
      await db.knex.raw("create type mood as enum ('up', 'down')");
      await db.table('things', (table) => {
        table.increments();
        table.specificType('tags', 'varchar(9)[]');
        table.specificType('sizes', 'integer[]');
        table.specificType('moods', 'mood[]');
        table.specificType('mood', 'mood');
        table.specificType('docs', 'json[]');
        table.json('doc');
      });
      const Things = db.Klein.model('things');
      await Things.create([
        { tags: ['a', 'b'], sizes: [1, 2], moods: ['up'], mood: 'up', docs: [{ a: 1, b: 2 }], doc: { a: [1] } },
        { tags: ['A', null], sizes: [], mood: 'down' },
        {},
      ]);
      const ids = async (conditions) => each(await Things.where(conditions).order('id').all(), 'id');
      expect(await ids({ tags: op.has('a') })).toEqual([1]);
      expect(await ids({ tags: op.has(null) })).toEqual([2]);
      expect(await ids({ tags: op.hasAny(['b', null]) })).toEqual([1, 2]);
      expect(await ids({ tags: op.hasAny([]) })).toEqual([]);
      expect(await ids({ tags: op.hasAll([]) })).toEqual([1, 2]);
      expect(await ids({ tags: op.not(op.has('a')) })).toEqual([2, 3]);
      expect(await ids({ sizes: op.hasAll(['2', 1]) })).toEqual([1]);
      expect(await ids({ sizes: op.hasAll([1, 'x']) })).toEqual([]);
      expect(await ids({ sizes: op.length(op.lt(2)) })).toEqual([2]);
      expect(await ids({ moods: op.hasAny(['up', 'sideways']) })).toEqual([1]);
      expect(await ids({ mood: op.and(op.lt('e'), op.icontains('OW')) })).toEqual([2]);
      expect(await ids({ docs: op.has({ b: 2, a: 1 }), 'doc.a': op.has(1) })).toEqual([1]);
    });
  }
});
