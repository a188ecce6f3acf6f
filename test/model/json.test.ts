import { fromJS, List, Map } from 'immutable';
import klein from '../../src';
import { Layout, loadedRow } from '../../src/record/row-map';

describe('json', () => {
  const Klein = klein.create();
  const Users = Klein.model('users', {
    contexts: {
      default: ['name', 'posts'],
      full: '*',
      summary: ['name', 'posts', 'team'],
      shout: (user) => Map({ name: user.get('name').toUpperCase() }),
    },
    relations: { posts: { hasMany: 'posts' }, team: { belongsTo: 'team' } },
  });
  Klein.model('posts', { contexts: { default: ['id', 'title'], summary: ['title'] } });
  const fields = {
    id: 1,
    name: 'Ada',
    settings: { a: [1] },
    posts: [{ id: 2, title: 'a', secret: 1 }],
    team: { id: 3 },
  };
  const user = fromJS(fields) as any;

  test('uses the default context, for relations too, and needs no connection', () => {
    expect(Users.json(user)).toEqual({ name: 'Ada', posts: [{ id: 2, title: 'a' }] });
  });

  test("renders a relation with its own model's context of the same name, else its default", () => {
    expect(Users.json(user, 'summary')).toEqual({ name: 'Ada', posts: [{ title: 'a' }], team: { id: 3 } });
    expect(Users.json(user, 'full')).toEqual({ ...fields, posts: [{ id: 2, title: 'a' }] });
  });

  test('takes a function, by name or itself', () => {
    expect(Users.json(user, 'shout')).toEqual({ name: 'ADA' });
    expect(Users.json(user, (each) => ({ n: each.get('id'), s: each.get('settings') }))).toEqual({
      n: 1,
      s: { a: [1] },
    });
  });

  test('takes a List, an array or null', () => {
    expect(Users.json(List([user]), 'shout')).toEqual([{ name: 'ADA' }]);
    expect(Users.json([user], 'shout')).toEqual([{ name: 'ADA' }]);
    expect(Users.json(null)).toBeNull();
    expect(Users.json(user.set('team', null), 'summary').team).toBeNull();
  });

  test('gives every field when there is no default context', () => {
    expect(Klein.model('plain').json(user)).toEqual(fields);
  });

  test('refuses a misspelt context', () => {
    expect(() => Users.json(user, 'sumary')).toThrow('users has no context "sumary". Did you mean "summary"?');
    expect(() => Users.json(user, 'constructor')).toThrow(klein.UsageError);
  });

  test('refuses a query that was not run, and a record that was spread into an object', () => {
    expect(() => Users.json(Users as any)).toThrow('not a query');
    const record = loadedRow(new Layout(['id', 'name'], 'users'), [1, 'Ada']);
    for (const each of [record, record.set('name', 'Grace')]) {
      expect(() => Users.json({ ...each } as any)).toThrow('Use record.merge');
    }
  });

  test('takes no field list from a request for the name of a context', () => {
    for (const name of ['*', ['settings']]) expect(() => Users.json(user, name as string)).toThrow(klein.UsageError);
  });
});
