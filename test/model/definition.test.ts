import klein from '../../src';
import { failure } from '../support/suite';

describe('a model', () => {
  test('is kept by its table, for one instance alone', () => {
    const Klein = klein.create();
    const contexts = { short: ['id'] };
    const Users = Klein.model('users', { contexts });
    expect(Klein.model('users')).toBe(Users);
    expect(Klein.models('users')).toBe(Users);
    expect(Users).toMatchObject({ tableName: 'users', contexts });
    expect(klein.create().model('users').contexts).toEqual({});
  });

  test('can be defined before connecting, but not queried', async () => {
    const Users = klein.create().model('users');
    for (const work of [() => Users.where({ id: 1 }), () => Users.all(), () => Users.create({}), () => Users.query()]) {
      expect((await failure(work)).message).toMatch(/^Klein must be connected/);
    }
  });

  test('can be given methods of its own', () => {
    const Users = Object.assign(klein.create().model('users'), { shout: () => Users.tableName.toUpperCase() });
    expect(Users.shout()).toBe('USERS');
  });

  test.each([
    [{ relation: {} }, 'Did you mean "relations"?'],
    [{ hooks: { beforeSav() {} } }, 'Did you mean "beforeSave"?'],
    [{ hooks: { beforeSave: 1 } }, 'needs a function'],
    [{ relations: { posts: { hasmany: 'posts' } } }, 'Did you mean "hasMany"?'],
    [{ relations: { posts: { hasMany: 'posts', dependant: true } } }, 'Did you mean "dependent"?'],
    [{ contexts: { short: 'id' } }, 'a list of fields'],
    [{ primaryKey: [] }, 'a column or several'],
    [{ timestamps: { createdAt: 1 } }, 'a column or false'],
  ])('refuses the definition %j', (definition, message) => {
    expect(() => klein.create().model('users', definition as any)).toThrow(message);
  });
});
