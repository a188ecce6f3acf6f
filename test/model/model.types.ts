import { expectTypeOf } from 'expect-type';
import type { List } from 'immutable';
import Klein, { type Row } from 'klein';

interface User {
  id: number;
  email: string;
  age: number | null;
  settings: { theme: string };
  posts: { title: string }[];
}

const Users = Klein.model<User>('users', {
  defaults: { age: 0, email: ({ id }) => `${id}@example.com` },
  contexts: { short: ['id'], shout: (user) => ({ email: user.get('email').toUpperCase() }) },
  hooks: { beforeSave: (user) => user.update('email', (email) => email.trim()) },
  relations: { posts: { hasMany: 'posts', dependent: true } },
});

export async function typed() {
  const user = await Users.create({ email: 'a', posts: [{ title: 'b' }] });
  expectTypeOf(user.get('email')).toEqualTypeOf<string>();
  expectTypeOf(user.get('age')).toEqualTypeOf<number | null>();
  expectTypeOf(user.get('settings').get('theme')).toEqualTypeOf<string>();
  expectTypeOf(user.get('posts').first()?.get('title')).toEqualTypeOf<string | undefined>();
  expectTypeOf(await Users.where({ age: null }).first()).toEqualTypeOf<Row<User> | null>();
  expectTypeOf(await Users.create([{ email: 'a' }])).toEqualTypeOf<List<Row<User>>>();
  expectTypeOf(await Users.save(user.merge({ age: 1 }))).toEqualTypeOf<Row<User>>();

  // @ts-expect-error a misspelt field
  user.get('emial');
  // @ts-expect-error a value of another type
  user.set('age', 'old');
  // @ts-expect-error a misspelt field
  await Users.create({ emial: 'a' });
  // @ts-expect-error a misspelt field
  Users.where({ emial: 'a' });
  // @ts-expect-error a value of another type
  Users.whereIn('age', ['old']);
  // @ts-expect-error a misspelt field
  Klein.model<User>('users', { contexts: { short: ['emial'] } });
}

export async function untyped() {
  const Things = Klein.model('things', { defaults: { id: Klein.uuid, slug: (fields) => fields.name } });
  const thing = await Things.create({ anything: 1 });
  expectTypeOf(thing.get('whatever')).toBeAny();
  await Things.where('whatever', '>', 1).order('a desc, b').include('others').all();
}

export async function custom() {
  class Team {
    constructor(readonly name: string) {}
  }
  const Teams = Klein.model('teams', { type: { factory: (record) => new Team(record.get('name')) } });
  expectTypeOf(await Teams.first()).toEqualTypeOf<Team | null>();
}
