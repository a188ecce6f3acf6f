import fc from 'fast-check';
import { List, Map } from 'immutable';
import Klein from '../../src';
import { failure, onEachDatabase } from '../support/suite';

const schema = {
  things(table) {
    table.increments();
    table.text('text');
    table.boolean('flag');
    table.integer('integer');
    table.double('double');
    table.bigInteger('big');
    table.decimal('price', 12, 2);
    table.datetime('zoned', { precision: 3, useTz: true });
    table.datetime('zoneless', { precision: 3, useTz: false });
    table.date('day');
    table.time('time');
    table.json('json');
    table.jsonb('jsonb');
    table.binary('bytes');
    table.uuid('uuid');
  },
};

const instant = new Date('2024-03-10T10:30:00.123Z');
const structures = [[], ['a'], {}, { snake_key: { camelKey: [1, { length: 2 }] } }];

onEachDatabase({ schema, writes: true }, (db) => {
  const roundTrip = async (field, value) => {
    const Things = db.Klein.model('things');
    const created = await Things.create({ [field]: value });
    const saved = await Things.save((await Things.create({})).set(field, value));
    const found = await Things.find(created.get('id'));
    expect([created.get(field), saved.get(field)]).toEqual([found!.get(field), found!.get(field)]);
    return found!.get(field);
  };

  test.each<[string, unknown[]]>([
    ['text', ['null', '', '007', '{"a":1}', '😀 é', "'; -- ? \\ $1", null]],
    ['flag', [true, false]],
    ['integer', [0, -2147483648, 2147483647]],
    ['double', [0.1, -1e300, 5e-300, 3]],
    ['big', ['9007199254740993', '-9223372036854775808', '0']],
    ['price', ['0.10', '-12.50', '9999999999.99']],
    ['zoned', [instant, new Date('1901-01-01T00:00:00Z'), new Date('2999-12-31T23:59:59.999Z')]],
    ['zoneless', [instant]],
    ['day', ['2024-03-10']],
    ['time', ['00:00:00', '23:59:59']],
    ['json', ['text', '123', '{"a":1}', 'null', '', 0, 1.5, false, true]],
    ['jsonb', ['text', '123', 0, false]],
    ['bytes', [Buffer.from([0, 255, 39, 92]), Buffer.alloc(0)]],
    ['uuid', ['0190a5f0-7b1c-7def-8123-456789abcdef']],
  ])('reads back what was written to %s, and finds the row by it', async (field, values) => {
    for (const value of values) {
      expect(await roundTrip(field, value)).toEqual(value);
      const found = await db.Klein.model('things').where(field, value).first();
      expect(found?.get(field)).toEqual(value);
    }
  });

  test.each(['json', 'jsonb'])('gives %s as deep Maps and Lists, with the keys as they were', async (field) => {
    for (const value of structures) expect((await roundTrip(field, value)).toJS()).toEqual(value);
    expect(await roundTrip(field, Map({ a: List([Map({ b: null })]) }))).toEqual(Map({ a: List([Map({ b: null })]) }));
    expect((await roundTrip(field, JSON.parse('{"__proto__":1}'))).get('__proto__')).toBe(1);
  });

  test('takes numbers and BigInts for bigint and decimal, and rounds a decimal to its scale', async () => {
    expect(await roundTrip('big', 9007199254740993n)).toBe('9007199254740993');
    expect(await roundTrip('big', 5)).toBe('5');
    expect(await roundTrip('price', 7)).toBe('7.00');
    expect(await roundTrip('price', '1.005')).toBe('1.01');
  });

  test('reads a time without a zone as UTC', async () => {
    expect(await roundTrip('zoneless', '2024-03-10 10:30:00.123')).toEqual(instant);
    expect(await roundTrip('zoned', '2024-03-10T19:30:00.123+09:00')).toEqual(instant);
  });

  test('keeps random text, doubles, bigints and JSON', async () => {
    const text = fc.string({ unit: 'grapheme' });
    const row = fc.record({
      text,
      double: fc
        .double({ min: -1e200, max: 1e200, noNaN: true })
        .filter((n) => (n === 0 ? !Object.is(n, -0) : Math.abs(n) > 1e-200)),
      big: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String),
      zoned: fc.date({ min: new Date('1000-01-02'), max: new Date('9999-01-01'), noInvalidDate: true }),
      jsonb: fc.oneof(text, fc.integer(), fc.array(fc.dictionary(text, text, { noNullPrototype: true }))),
    });
    const rows = fc.sample(row, { seed: 3, numRuns: 150 });
    await db.Klein.model('things').create(rows);
    const read = await db.Klein.model('things').order('id').all();
    expect(read.toJS()).toMatchObject(rows);
  });

  test('refuses values that a column cannot hold, all at once, and stores nothing', async () => {
    const bad = { flag: 'maybe', integer: 1.5, double: NaN, big: 2 ** 53, day: '2023-02-30', zoned: new Date(NaN) };
    const error = await failure(() => db.Klein.model('things').create(bad));
    expect(error).toBeInstanceOf(Klein.ValidationError);
    expect(Object.keys(error.details).sort()).toEqual(Object.keys(bad).sort());
    expect(await db.count('things')).toBe(0);
  });

  test('refuses a structure for a column that holds one value', async () => {
    for (const text of [{ a: 1 }, ['a']]) {
      await expect(db.Klein.model('things').create({ text })).rejects.toThrow(Klein.UsageError);
    }
  });

  if (db.id === 'postgres') {
    test('gives arrays as Lists', async () => {
      await db.table('lists', (table) => {
        table.increments();
        for (const type of ['text', 'int', 'timestamptz', 'jsonb']) table.specificType(type, `${type}[]`);
      });
      const fields = {
        text: ['a', 'NULL', null, 'b,"\\'],
        int: [[1], [2]],
        timestamptz: [instant],
        jsonb: [{ a: 1 }, 'x'],
      };
      const record = await db.Klein.model('lists').create(fields);
      expect(List.isList(record.get('text'))).toBe(true);
      expect(record.toJS()).toMatchObject(fields);
      expect((await db.Klein.model('lists').save(record.set('text', List()))).get('text')).toEqual(List());
    });

    test("leaves the driver's own parsers as they were", async () => {
      await db.Klein.model('things').create({ day: '2024-03-10' });
      expect(typeof (await db.Klein.knex('things').first()).day.getTime()).toBe('number');
    });
  }

  if (db.id === 'sqlite') {
    test('stores ISO text, and reads, compares and sorts the spellings of other programs', async () => {
      const Things = db.Klein.model('things');
      await Things.create({ zoned: instant });
      expect((await db.knex('things').first()).zoned).toBe('2024-03-10T10:30:00.123Z');
      await db.knex('things').insert([{ zoned: instant.getTime() + 1 }, { zoned: '2024-03-10 10:30:01' }]);
      const later = await Things.where('zoned', '>', instant).order('zoned desc').all();
      expect(later.map((thing) => thing.get('zoned').toISOString()).toArray()).toEqual([
        '2024-03-10T10:30:01.000Z',
        '2024-03-10T10:30:00.124Z',
      ]);
    });

    test('gives an integer past 2^53 as a string', async () => {
      expect(await roundTrip('integer', '9007199254740993')).toBe('9007199254740993');
    });
  }

  test('finds a row again by a key with microseconds', async () => {
    await db.table('events', (table) => void [table.datetime('at', { precision: 6 }).primary(), table.string('name')]);
    await db.knex('events').insert({ at: '2024-03-10 01:02:03.123456' });
    const Events = db.Klein.model('events');
    const event = await Events.save((await Events.first())!.set('name', 'a'));
    expect(event.toJS()).toStrictEqual({ at: new Date('2024-03-10T01:02:03.123Z'), name: 'a' });
    await Events.destroy(event);
    expect(await db.count('events')).toBe(0);
  });
});
