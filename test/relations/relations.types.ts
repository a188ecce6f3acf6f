import { expectTypeOf } from 'expect-type';
import type { List } from 'immutable';
import Klein, { type Row } from 'klein';

interface User {
  id: number;
  name: string;
}

const Users = Klein.model<User>('users', {
  relations: {
    drafts: { hasMany: 'posts', scope: (posts) => posts.whereNull('publishedAt').limit(3) },
    led: { hasMany: 'teams', through: { table: 'memberships', scope: { role: 'lead' } } },
    source: { belongsTo: 'source', polymorphic: ['ads', 'users'] },
  },
});

export async function typed(user: Row<User>) {
  expectTypeOf(await Users.load(user, 'drafts', { transaction: undefined })).toEqualTypeOf<Row<User>>();
  expectTypeOf(await Users.load([user], { drafts: (posts) => posts.limit(1) })).toEqualTypeOf<List<Row<User>>>();
  expectTypeOf(await Users.load(await Users.first(), 'led')).toEqualTypeOf<Row<User> | null>();
  // @ts-expect-error -- the function must give a query
  Users.include({ drafts: (posts) => posts.all() });
  // @ts-expect-error -- conditions need a function
  Users.withCount({ drafts: { title: 'a' } });
}
