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

export async function output() {
  const People = Klein.model<User & { label: string }>('users', {
    hidden: ['email'],
    computed: { label: (user) => user.get('email').toUpperCase() },
    scopes: { olderThan: (query, age: number) => query.where('age', '>', age) },
  });
  for await (const user of People.scope('olderThan', 18).stream())
    expectTypeOf(user.get('label')).toEqualTypeOf<string>();
  Klein.model('things', { computed: { any: (thing) => thing.get('whatever') }, scopes: { all: (query) => query } });

  const Totals = Klein.view<{ n: number }>('totals', (knex) => knex('users').count({ n: '*' }), {
    types: { n: 'integer' },
  });
  expectTypeOf(await Totals.first()).toEqualTypeOf<Row<{ n: number }> | null>();

  // @ts-expect-error a view cannot be written
  await Totals.create({ n: 1 });
  // @ts-expect-error a misspelt field
  Klein.model<User>('users', { hidden: ['emial'] });
  // @ts-expect-error a value of another type
  Klein.model<User & { label: string }>('users', { computed: { label: () => 1 } });
  // @ts-expect-error a scope must give a query
  Klein.model<User>('users', { scopes: { eager: (query) => query.all() } });
}
