import { blog } from '../support/blog';
import { each, onEachDatabase } from '../support/suite';

onEachDatabase({ schema: blog }, (db) => {
  let Users;
  beforeEach(async () => {
    Users = db.Klein.model('users', {
      scopes: {
        staff: (query) => query.where({ role: 'admin' }).orWhere({ role: 'owner' }),
        alsoAdmins: (query) => query.orWhere({ role: 'admin' }),
        olderThan: (query, age) => query.where('age', '>', age),
        elders: (query) => query.scope('staff').scope('olderThan', 30).order('age desc'),
        forgetful: (query) => void query.where({ age: 1 }) as any,
        eager: (query) => query.all() as any,
        stranger: () => db.Klein.model('posts'),
        fresh: () => Users.where({ age: 1 }),
      },
    });
    await Users.create([
      { name: 'Ada', age: 36, role: 'admin' },
      { name: 'Bo', age: 17, role: 'owner' },
      { name: 'Cy', age: 50, role: 'member' },
      { name: 'Di', age: 60, role: 'owner' },
    ]);
  });

  test('a scope takes arguments, uses other scopes, and keeps the calls around it', async () => {
    expect(each(await Users.order('name desc').scope('olderThan', 40).all())).toEqual(['Di', 'Cy']);
    expect(each(await Users.scope('elders').all())).toEqual(['Di', 'Ada']);
    expect(each(await Users.page(2, 1).scope('elders').all())).toEqual(['Ada']);
  });

  test('an or inside a scope stays in its own parentheses', async () => {
    expect(each(await Users.where({ age: 36 }).scope('staff').all())).toEqual(['Ada']);
    expect(each(await Users.scope('staff').where({ age: 17 }).all())).toEqual(['Bo']);
    expect(each(await Users.where({ age: 50 }).scope('alsoAdmins').all())).toEqual([]);
  });

  test('a scope works in the query of a relation', async () => {
    const Teams = db.Klein.model('teams', { relations: { users: { hasMany: 'users' } } });
    await Teams.create([
      { name: 'Old', users: [{ age: 80 }] },
      { name: 'Young', users: [{ age: 8 }] },
    ]);
    expect(each(await Teams.whereHas('users', (users) => users.scope('olderThan', 18)).all())).toEqual(['Old']);
  });

  test.each([
    ['staf', 'users has no scope "staf". Did you mean "staff"?'],
    ['constructor', 'users has no scope "constructor"'],
    ['forgetful', 'The scope "forgetful" must return a query of users'],
    ['eager', 'must not run it'],
    ['stranger', 'must return a query of users'],
    ['fresh', 'must build on the query that it is given'],
  ])('the scope %s is refused', (name, message) => {
    expect(() => Users.scope(name)).toThrow(message);
  });
});
