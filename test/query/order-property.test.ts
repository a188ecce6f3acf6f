import fc from 'fast-check';
import { each, onEachDatabase } from '../support/suite';
import { walk } from './walk';

const MISSING = Symbol('missing');

/** Each column's values, from the least to the greatest. Those in one list tie. */
const LADDERS: Record<string, unknown[][]> = {
  whole: [[-2147483648], [0], [2], [10]],
  big: [['-9223372036854775808'], ['9007199254740992'], ['9007199254740993'], ['9223372036854775807']],
  price: [['-0.01'], ['2.50'], ['10.00'], ['9999999999999.98'], ['9999999999999.99']],
  wide: [[-1e300], [5e-300], [0.3], [0.1 + 0.2], [1e21]],
  narrow: [[-1.5], [0.1], [1.0000001], [1.0000002], [16777216]],
  word: [[''], ['007'], ['7'], ['a'], ['ab'], ['null']],
  flag: [[false], [true]],
  day: [['1999-12-31'], ['2024-03-10']],
  at: [[new Date(0)], [new Date('2024-03-10T01:02:03.004Z')], [new Date('2024-03-10T01:02:03.005Z')]],
  bytes: [[Buffer.from([])], [Buffer.from([0])], [Buffer.from([0, 255])], [Buffer.from([128])]],
  'doc.value': [[-1], [2], [10.5], ['10'], ['B'], ['a'], ['é'], [false], [true], [[1], { a: 1 }]],
};
const PATHS = Object.keys(LADDERS);

const cell = (path: string) => fc.constantFrom(null, ...LADDERS[path].flat(), ...(path.includes('.') ? [MISSING] : []));
const row = fc.record(Object.fromEntries(PATHS.map((path) => [path, cell(path)])));
const term = fc.record({
  path: fc.constantFrom(...PATHS),
  direction: fc.constantFrom('asc', 'desc'),
  nulls: fc.constantFrom('', ' nulls first', ' nulls last'),
});

function compare(a, b, { path, direction, nulls }): number {
  const [x, y] = [a, b].map((each) => LADDERS[path].findIndex((rung) => rung.includes(each[path])));
  if (x >= 0 && y >= 0) return direction === 'asc' ? x - y : y - x;
  const areLast = nulls ? nulls.endsWith('last') : direction === 'asc';
  return (Number(x < 0) - Number(y < 0)) * (areLast ? 1 : -1);
}

onEachDatabase({}, (db) => {
  test('random orders, pages and cursors agree with a sort in memory', async () => {
    await db.table('samples', (table) => {
      table.integer('part').notNullable();
      table.integer('serial').notNullable();
      table.primary(['part', 'serial']);
      table.integer('whole');
      table.bigInteger('big');
      table.decimal('price', 15, 2);
      table.specificType('wide', 'double precision');
      table.specificType('narrow', 'float(24)');
      table.string('word');
      table.boolean('flag');
      table.date('day');
      table.datetime('at', { precision: 3 });
      table.binary('bytes');
      table.json('doc');
    });
    const Samples = db.Klein.model('samples');
    const rows = fc.sample(row, { seed: 3, numRuns: 40 }).map((each, i) => ({ ...each, part: i % 3, serial: 100 - i }));
    await Samples.create(
      rows.map(({ 'doc.value': value, ...fields }: any) => ({ ...fields, doc: value === MISSING ? {} : { value } })),
    );

    await fc.assert(
      fc.asyncProperty(fc.array(term, { maxLength: 4 }), fc.integer({ min: 1, max: 12 }), async (terms, size) => {
        const query = terms.reduce(
          (sorted, { path, direction, nulls }) => sorted.order(path, (direction + nulls) as 'asc'),
          Samples.select('serial'),
        );
        const sorted = rows.toSorted(
          (a, b) => terms.map((each) => compare(a, b, each)).find(Boolean) ?? (a.part - b.part || a.serial - b.serial),
        );
        const expected = sorted.map(({ serial }) => serial);
        expect(each(await walk(query, size), 'serial')).toEqual(expected);
        expect(await query.page(2, size).pluck('serial')).toEqual(expected.slice(size, size * 2));
      }),
      { seed: 3, numRuns: 120 },
    );
  });

  const long = 'x'.repeat(1500);
  const words = ['a', 'A', 'a ', 'á', 'b', 'B', 'ß', 'ss', '😀', '😁', "'", '?', '\\'];
  const instants = ['00.000001', '00.000002', '00.000999', '00.001'].map((seconds) => `2024-03-10 01:02:${seconds}`);
  /** What other programs store, which no record holds exactly, or which sorts in a way of its own. */
  const awkward: [type: string, values: unknown[]][] = {
    postgres: [
      ['timestamptz', [...instants, 'infinity', '-infinity', '0044-03-15 BC']],
      ['real', ['NaN', 'Infinity', '-0', '0', '0.1']],
      ['numeric', ['1.0', '1.00', 'NaN', '0.10000000000000000000001', '0.1']],
      ['text', [...words, `${long}b`, `${long}a`]],
      ['char(3)', words],
      ['interval', ['1 day', '24 hours', '1 mon']],
      ['integer[]', ['{}', '{1,2}', '{1,NULL}']],
    ],
    mysql: [
      ['datetime(6)', instants],
      ['timestamp(6) null', instants],
      ['time(6)', ['-100:00:00', '00:00:00.000001', '09:00:00', '100:00:00']],
      ['float(8, 2)', [0.1, 0.11, 0.7, 123456.78]],
      ['decimal(40, 25)', ['0.1', '0.1000000000000000000000001']],
      ['bigint unsigned', ['18446744073709551615', '18446744073709551614']],
      ['varchar(20) collate utf8mb4_unicode_ci', words],
      ['varchar(20) collate utf8mb4_bin', words],
      ['text', [...words, `${long}c`, `${long}b`, `${long}a`]],
      ["enum('z', 'a', 'm')", ['a', 'm', 'z']],
      ["set('z', 'a')", ['', 'a', 'z', 'z,a']],
      ['bit(8)', [1, 128, 2]],
      ['year', [1999, 2024]],
    ],
    sqlite: [
      ['datetime', [...instants, '2024-03-10T01:02:00.000Z', 1710032520000, 0, 'never']],
      ['text collate nocase', words],
      ['text collate rtrim', words],
      ['numeric', [1, 1.5, 'word', Buffer.from('a'), Infinity, '9007199254740993']],
      ['json', ['1', '"a"', 'not json', '{}', 'null']],
    ],
  }[db.id] as never;

  test.each(awkward)('a cursor gives each row once, sorted by %s', async (type, values) => {
    await db.table('samples', (table) => (table.increments(), table.specificType('value', type)));
    await db.knex('samples').insert([...values, null, ...values, null].map((value) => ({ value })));
    const Samples = db.Klein.model('samples');
    const queries = (['asc', 'desc', 'desc nulls last'] as const).map((direction) => Samples.order('value', direction));
    const walked = [];
    for (const query of queries) walked.push(each(await walk(query, 1), 'id'));
    // There a cursor sorts by the start of a text. How much further a page looks depends on the server and collation.
    if (db.id === 'mysql' && type === 'text') await db.knex.raw('update samples set value = left(value, 255)');
    expect(walked).toEqual(await Promise.all(queries.map((query) => query.page(1, 100).pluck('id'))));
  });

  test('a cursor tells apart keys that differ only in microseconds, or at the end of a long text', async () => {
    const keys = { times: instants, texts: [...'cab'].map((last) => 'x'.repeat(600) + last) };
    await db.table('times', (table) => table.datetime('id', { precision: 6 }).primary());
    await db.table('texts', (table) => table.string('id', 700).primary());
    for (const [name, ids] of Object.entries(keys)) {
      await db.knex(name).insert(ids.map((id) => ({ id })));
      expect(await walk(db.Klein.model(name).order('id desc'), 1)).toHaveLength(ids.length);
    }
  });
});
