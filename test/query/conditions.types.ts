import { Set } from 'immutable';
import Klein, { op, raw, type Where } from 'klein';

interface User {
  id: number;
  name: string;
  role: 'admin' | 'member';
  age: number | null;
  bornAt: Date;
  tags: string[];
  settings: { theme: string };
}

const Users = Klein.model<User>('users');
const Untyped = Klein.model('things');

export function conditions(ids: number[], name: string) {
  const adult: Where<User> = { age: op.gte(18) };
  Users.where(adult).orWhere({ id: op.in(ids), name: op.ne(name), role: op.in(['admin']) });
  Users.where({ age: op.or(op.between(1, 2), null, 7), role: op.startsWith('a'), id: op.notIn(Set([1])) });
  Users.where({ bornAt: op.lt(new Date()), id: op.gt(op.column('age')), age: op.isNull(), name: op.column('role') });
  Users.where({ tags: op.hasAll(['a']), 'settings.theme': op.icontains('d'), id: op.gt(raw('1')) });
  Users.where({ tags: op.length(op.gt(1)) }).whereNot('age', op.lt(3));
  Users.where(op.or({ age: op.lt(3) }, op.not({ role: 'admin' }), op.and(adult, raw('1 = 1'))));
  Users.whereHas('posts', (posts) => posts.where({ title: op.like('a%') })).whereHasNo('team', { name });
  Users.filter(JSON.parse(name), { allow: ['name'] });
  Untyped.where({ any: op.has(1) }).where(op.or({ a: 1 }, { b: op.gt(2) }));

  // @ts-expect-error a value of another type
  Users.where({ age: op.gt('old') });
  // @ts-expect-error a value of another type
  Users.orWhere('age', op.in(['old']));
  // @ts-expect-error not one of the field's values
  Users.where({ role: op.eq('owner') });
  // @ts-expect-error a pattern on a number
  Users.where({ age: op.contains('1') });
  // @ts-expect-error not an array
  Users.where({ name: op.has('a') });
  // @ts-expect-error an item of another type
  Users.where({ tags: op.has(1) });
  // @ts-expect-error a misspelt field
  Users.whereNot({ nmae: 'a' });
  // @ts-expect-error a value of another type
  Users.where(op.or({ age: 1 }, { name: true }));
  // @ts-expect-error an operator without a field
  Users.where(op.gt(1));
  // @ts-expect-error a function that gives no query
  Users.whereHas('posts', () => true);
}
