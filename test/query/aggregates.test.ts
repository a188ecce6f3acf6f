import fc from 'fast-check';
import Klein from '../../src';
import { failure, onEachDatabase, type Schema } from '../support/suite';

const { op, raw, UsageError } = Klein;

const schema: Schema = {
  shops(table) {
    table.increments();
    table.string('name');
  },
  sales(table) {
    table.increments();
    table.integer('shopId').unsigned().references('shops.id');
    table.string('city');
    table.integer('units');
    table.decimal('price', 15, 2);
    table.bigInteger('views');
    table.double('weight');
    table.boolean('paid');
    table.date('day');
    table.datetime('at', { precision: 3 });
    table.uuid('code');
    table.jsonb('extra');
  },
};

const CODES = ['00000000-0000-4000-8000-000000000001', 'ffffffff-0000-4000-8000-000000000002'];
const [EARLY, LATE] = [new Date('2024-03-10T01:02:03.004Z'), new Date('2025-01-01T00:00:00.000Z')];
const n = { count: '*' } as const;

onEachDatabase({ schema }, (db) => {
  let Sales, Shops;

  beforeEach(async () => {
    Shops = db.Klein.model('shops', { relations: { sales: { hasMany: 'sales' } } });
    Sales = db.Klein.model('sales', { relations: { shop: { belongsTo: 'shop' } } });
    const [north, south] = await Shops.create([{ name: 'North' }, { name: 'South' }, { name: 'West' }]);
    const [a, b] = [north.get('id'), south.get('id')];
    await Sales.create([
      { shopId: a, city: 'Oslo', units: 1, price: '0.10', views: '9007199254740993', weight: 0.5, paid: true },
      { shopId: a, city: 'Oslo', units: 2, price: '0.20', views: '2', weight: 0.25, paid: false, extra: { size: 9 } },
      {
        shopId: b,
        city: 'Rome',
        units: 2,
        price: '10.00',
        day: '2024-03-10',
        at: EARLY,
        code: CODES[0],
        extra: { size: 10 },
      },
      { shopId: b, city: null, day: '2025-01-01', at: LATE, code: CODES[1], extra: { size: 'large' } },
    ]);
  });

  test('count gives a number: that of all(), or of the values of a field', async () => {
    expect(await Sales.count()).toBe(4);
    expect(await Sales.count('city')).toBe(3);
    expect(await Sales.where({ 'shop.name': 'North' }).count('*')).toBe(2);
    expect(await Sales.order('city').page(2, 3).count()).toBe(1);
    expect(await Sales.modify((knex) => knex.select('units').groupBy('units')).count()).toBe(3);
    expect(await Sales.where({ units: 99 }).count()).toBe(0);
  });

  test('sums are valued as the column is', async () => {
    const sums = await Promise.all(
      ['units', 'price', 'views', 'weight', 'extra.size'].map((field) => Sales.sum(field)),
    );
    expect(sums).toEqual([5, '10.30', '9007199254740995', 0.75, 19]);
  });

  test('averages are not cut short', async () => {
    const means = await Promise.all(['units', 'price', 'views', 'weight'].map((field) => Sales.avg(field)));
    expect(means).toEqual([5 / 3, '3.4333333333333333', '4503599627370497.5', 0.375]);
    expect(await Sales.where({ city: 'Rome' }).avg('price')).toBe('10.00');
  });

  test('min and max are valued as the column is', async () => {
    const expected = {
      city: ['Oslo', 'Rome'],
      units: [1, 2],
      price: ['0.10', '10.00'],
      views: ['2', '9007199254740993'],
      weight: [0.25, 0.5],
      paid: [false, true],
      day: ['2024-03-10', '2025-01-01'],
      at: [EARLY, LATE],
      code: CODES,
      'extra.size': [9, 10],
    };
    for (const query of [Sales, Sales.limit(10)]) {
      for (const [field, ends] of Object.entries(expected)) {
        expect([field, await query.min(field), await query.max(field)]).toEqual([field, ...ends]);
      }
    }
  });

  test('no rows have no sum, average or ends', async () => {
    for (const method of ['sum', 'avg', 'min', 'max']) {
      for (const field of ['units', 'price']) expect(await Sales.where({ city: 'Bern' })[method](field)).toBeNull();
    }
  });

  test('a sum of bigints goes past 2^63', async () => {
    await Sales.create([1, 2].map(() => ({ city: 'Big', views: '9223372036854775807' })));
    expect(await Sales.where({ city: 'Big' }).sum('views')).toBe('18446744073709551614');
  });

  test('a sum of decimals is exact, however many digits it has', async () => {
    const spell = (cents: bigint) =>
      `${cents < 0 ? '-' : ''}${String(cents < 0 ? -cents : cents)
        .padStart(3, '0')
        .replace(/..$/, '.$&')}`;
    const amounts = fc.array(fc.bigInt(-(10n ** 14n), 10n ** 15n - 1n), { minLength: 1, maxLength: 200, size: 'max' });
    await fc.assert(
      fc.asyncProperty(amounts, async (cents) => {
        await Sales.delete();
        await Sales.create(cents.map((each) => ({ price: spell(each) })));
        expect(await Sales.sum('price')).toBe(spell(cents.reduce((a, b) => a + b)));
      }),
      { seed: 3, numRuns: 15 },
    );
  });

  test('a sum keeps all the places of a wide decimal', async () => {
    await db.table('coins', (table) => (table.increments(), table.decimal('amount', 38, 18)));
    const Coins = db.Klein.model('coins');
    await Coins.create(['1234567.1', '0.000000000000000001', '-0.3'].map((amount) => ({ amount })));
    expect(await Coins.sum('amount')).toBe('1234566.800000000000000001');
  });

  test('a limit, a join and modify choose the rows', async () => {
    expect(await Sales.order('price').limit(2).sum('price')).toBe('0.30');
    expect(await Shops.join('sales').where({ 'sales.units': 2 }).sum('sales.price')).toBe('10.20');
    expect(await Sales.modify((knex) => knex.where('units', 1).orWhere('city', 'Rome')).sum('units')).toBe(3);
    expect(Number(await Sales.sum(raw('?? * ?', ['units', 2])))).toBe(10);
  });

  test('aggregate gives one object without groups, and one for each group in their order', async () => {
    expect(await Sales.aggregate({ n, cities: { countDistinct: 'city' }, price: { sum: 'price' } })).toEqual([
      { n: 4, cities: 2, price: '10.30' },
    ]);
    expect(await Sales.group('city').aggregate({ n, total: { sum: 'price' }, mean: { avg: 'units' } })).toEqual([
      { city: 'Oslo', n: 2, total: '0.30', mean: 1.5 },
      { city: 'Rome', n: 1, total: '10.00', mean: 2 },
      { city: null, n: 1, total: null, mean: null },
    ]);
  });

  test('groups by several fields, dates, JSON paths, joined fields and SQL', async () => {
    expect(await Sales.group('paid').group('at').aggregate({})).toEqual([
      { paid: false, at: null },
      { paid: true, at: null },
      { paid: null, at: EARLY },
      { paid: null, at: LATE },
    ]);
    expect(await Sales.group({ size: 'extra.size' }).aggregate({ n })).toEqual(
      [9, 10, 'large', null].map((size) => ({ size, n: 1 })),
    );
    expect(await Sales.join('shop').group('shop.name').having({ 'shop.name': 'North' }).aggregate({ n })).toEqual([
      { 'shop.name': 'North', n: 2 },
    ]);
    expect(
      await Shops.join('sales')
        .group('name')
        .order('sales, name')
        .limit(2)
        .aggregate({ sales: { count: 'sales.id' } }),
    ).toEqual([
      { name: 'West', sales: 0 },
      { name: 'North', sales: 2 },
    ]);
    expect(
      await Sales.group({ initial: raw('substr(??, 1, ?)', ['city', 1]) })
        .limit(1)
        .aggregate({ last: raw('max(city)') }),
    ).toEqual([{ initial: 'O', last: 'Oslo' }]);
  });

  test('groups tell case and trailing spaces apart, as conditions do', async () => {
    await Sales.create([{ city: 'oslo' }, { city: 'Oslo ' }]);
    expect(await Sales.group('city').count()).toBe(5);
    expect(await Sales.aggregate({ n: { countDistinct: 'city' } })).toEqual([{ n: 4 }]);
  });

  test('having and order take the names of aggregates, and compare numbers as numbers', async () => {
    const aggregates = { n, total: { sum: 'price' }, mean: { avg: 'price' }, last: { max: 'at' } };
    const cities = async (query) => (await query.group('city').aggregate(aggregates)).map(({ city }) => city);
    expect(await cities(Sales.having({ n: op.gt(1) }))).toEqual(['Oslo']);
    expect(await cities(Sales.having({ total: '0.3' }))).toEqual(['Oslo']);
    expect(await cities(Sales.having('total', '>', '9.5'))).toEqual(['Rome']);
    expect(await cities(Sales.having({ mean: op.between(0.1, 0.2) }))).toEqual(['Oslo']);
    expect(await cities(Sales.having(op.or({ last: LATE }, { city: 'Rome' })))).toEqual(['Rome', null]);
    expect(await cities(Sales.having(raw('count(*) = ?', [1])).having({ total: op.notNull() }))).toEqual(['Rome']);
    expect(await cities(Sales.order('total desc nulls last').offset(1))).toEqual(['Oslo', null]);
    expect(await cities(Sales.modify((knex) => knex.where('units', 2)).order('mean desc'))).toEqual(['Rome', 'Oslo']);
    expect(await Sales.having({ n: 5 }).aggregate({ n })).toEqual([]);
  });

  test('counts the groups that having keeps', async () => {
    expect(await Sales.group('city').having(raw('count(*) > 1')).count()).toBe(1);
    expect(await Sales.group('city').having({ city: 'Bern' }).exists()).toBe(false);
  });

  test('refuses what has no answer, and SQL as text', async () => {
    for (const work of [
      () => Sales.sum('city'),
      () => Sales.sum('units + 1'),
      () => Sales.sum(),
      () => Sales.count({ city: 'Oslo' }),
      () => Sales.group('city').all(),
      () => Sales.group('city').pluck('city'),
      () => Sales.group('city').paginate(),
      () => Sales.group('city').sum('units'),
      () => Sales.group('city').aggregate({ city: n }),
      () => Sales.group('city').order('units').aggregate({ n }),
      () =>
        Sales.group('city')
          .having({ n: { $gt: 1 } })
          .aggregate({ n }),
      () => Sales.aggregate({ n: 'count(*)' }),
      () => Sales.aggregate({ n: { median: 'units' } }),
      () => Sales.aggregate({}),
    ]) {
      expect([String(work), await failure(work)]).toEqual([String(work), expect.any(UsageError)]);
    }
    await expect(Sales.group('city').having({ totl: 1 }).aggregate({ total: n })).rejects.toThrow(
      'Did you mean "total"?',
    );
  });
});
