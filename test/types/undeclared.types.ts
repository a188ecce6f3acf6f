// Models in a program that has no declaration file.
import { expectTypeOf } from 'expect-type';
import Klein, { type Model, type Query, type Row, type Where } from 'klein';

interface User {
  id: number;
  name: string;
  age: number | null;
  posts: { title: string }[];
}

const Users = Klein.model<User>('users');
const Things = Klein.model('things');

export async function narrowed(fields: string[]) {
  const user = await Users.include('posts').select('id', { years: 'age' }).withCount('posts').firstOrFail();
  expectTypeOf(user.get('years')).toEqualTypeOf<number | null>();
  expectTypeOf(user.get('postsCount')).toEqualTypeOf<number>();
  expectTypeOf(user.get('posts').first()?.get('title')).toEqualTypeOf<string | undefined>();
  expectTypeOf(await Users.save(user.set('name', 'Ada'))).toEqualTypeOf<Row<User>>();
  // @ts-expect-error not selected
  user.get('name');
  // @ts-expect-error omitted
  (await Users.omit('age').firstOrFail()).get('age');

  const thing = await Things.select('a', { b: 'c.d' }).include('parts.[x, y]').withCount('parts').firstOrFail();
  expectTypeOf([thing.get('a'), thing.get('b'), thing.get('parts'), thing.get('partsCount')]).items.toBeAny();
  await Things.save(thing.set('other', 1));
  // @ts-expect-error not selected
  thing.get('other');
  for (const open of [Things.select(fields), Things.select('*', 'a'), Things.select('a').scope('more')]) {
    expectTypeOf((await open.firstOrFail()).get('other')).toBeAny();
  }
}

export async function unchanged(sorted: boolean) {
  expectTypeOf(await Users.include('posts', 'others').first()).toEqualTypeOf<Row<User> | null>();
  let query = Things.include('a');
  if (sorted) query = Things.include('b').withCount('c').order('d');
  if (await query.exists()) query = Things.where({ e: 1 });
  return query;
}

export async function generic<T>(model: Model<T>, record: Row<T>, where: Where<T>): Promise<Row<T> | null> {
  const saved: Row<T> = await model.save(record);
  const query: Query<T> = model.where(where).include('parts').order('name desc');
  model.json(await model.load(saved, 'parts'));
  return query.first();
}

export async function fromAny(value: any) {
  expectTypeOf(Things.json(value).team).toBeAny();
  expectTypeOf(Users.json(value, (user) => user).name).toEqualTypeOf<string | undefined>();
  expectTypeOf(Users.json([value])[0].name).toEqualTypeOf<string | undefined>();
  expectTypeOf(await Users.create(value)).toEqualTypeOf<Row<User>>();
  expectTypeOf(await Users.save(value)).toEqualTypeOf<Row<User>>();
  expectTypeOf(await Users.load(value, 'posts')).toEqualTypeOf<Row<User>>();
}
