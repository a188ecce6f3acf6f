import { expectTypeOf } from 'expect-type';
import type { List } from 'immutable';
import Klein, { op, raw, type Row } from 'klein';

interface Order {
  id: number;
  city: string | null;
  total: string;
  at: Date;
}

const Orders = Klein.model<Order>('orders');
const Untyped = Klein.model('things');

export async function results() {
  expectTypeOf(await Orders.findOrFail(1)).toEqualTypeOf<Row<Order>>();
  expectTypeOf(await Orders.findBy({ id: op.gt(1) })).toEqualTypeOf<Row<Order> | null>();
  expectTypeOf(await Orders.findMany([1, 2])).toEqualTypeOf<List<Row<Order>>>();
  expectTypeOf(await Orders.count('city')).toEqualTypeOf<number>();
  expectTypeOf(await Orders.sum('total')).toEqualTypeOf<string | null>();
  expectTypeOf(await Orders.max('at')).toEqualTypeOf<Date | null>();
  expectTypeOf(await Orders.pluck('city')).toEqualTypeOf<(string | null)[]>();
  expectTypeOf(await Orders.values('id', 'at')).toEqualTypeOf<{ id: number; at: Date }[]>();
  expectTypeOf(await Orders.values(['id'], { transaction: undefined })).toEqualTypeOf<{ id: number }[]>();
  expectTypeOf((await Orders.paginate({ page: '2' })).records).toEqualTypeOf<List<Row<Order>>>();
  expectTypeOf((await Orders.cursor()).next).toEqualTypeOf<string | null>();

  const [group] = await Orders.group('city')
    .having({ n: op.gt(1) })
    .aggregate({ n: { count: '*' }, sum: { sum: 'total' }, own: raw('1') });
  expectTypeOf(group.n).toEqualTypeOf<number>();
  expectTypeOf(group.sum).toEqualTypeOf<string | null>();
  expectTypeOf(group.own).toBeAny();
}

export async function names(fields: string[]) {
  Orders.join('shop')
    .select('*', ['id'], { shop: 'shop.name', one: raw('1') })
    .omit('at')
    .distinct('city');
  await Untyped.select(fields)
    .omit(...fields)
    .lock({ share: true })
    .values(fields);
  await Orders.select({ one: raw('1') })
    .order('one')
    .pluck('shop.name');
  const sum: number = await Untyped.sum('anything');

  // @ts-expect-error no such field
  Orders.select('totl');
  // @ts-expect-error no such field
  await Orders.pluck('totl');
  // @ts-expect-error no such field
  await Orders.aggregate({ n: { sum: 'totl' } });
  // @ts-expect-error no such aggregate
  await Orders.aggregate({ n: { median: 'total' } });
  // @ts-expect-error no such option
  Orders.lock({ nowait: true });
  return sum;
}
