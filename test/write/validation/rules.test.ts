import * as v from 'valibot';
import { z } from 'zod';
import { NotNullViolationError, UsageError, ValidationError } from '../../../src/errors';
import { blog, blogModels } from '../../support/blog';
import { dataStatements, failure, onEachDatabase } from '../../support/suite';

const required = (value) => (value ? undefined : 'is required');
const email = (value) => (value?.includes('@') ? undefined : 'must be valid');

async function detailsOf(work) {
  const error = await failure(work);
  if (!(error instanceof ValidationError)) throw error;
  return error.details;
}

onEachDatabase({ schema: blog }, (db) => {
  const users = (definition) => db.Klein.model('users', definition);

  test("gives every failure of every rule together, with the schema's own, and stores nothing", async () => {
    const Users = users({
      validate: {
        name: [z.string().min(3, 'is too short'), v.pipe(v.string(), v.regex(/^[A-Z]/, 'must be capitalized'))],
        email: async (value) => email(value),
      },
    });
    const error = await failure(() => Users.create({ name: 'a', email: 'ada', age: 1.5, role: null }));
    expect(error).toMatchObject({ name: 'ValidationError', code: 'VALIDATION' });
    expect(error.details).toEqual({
      name: ['is too short', 'must be capitalized'],
      email: ['must be valid'],
      age: ['must be a whole number'],
      role: ['is required'],
    });
    expect(await db.count('users')).toBe(0);
    expect((await Users.create({ name: 'Ada', email: 'ada@example.com' })).get('name')).toBe('Ada');
  });

  test.each([
    [
      'zod',
      z.object({ name: z.string(), age: z.number().optional(), settings: z.object({ tags: z.array(z.string()) }) }),
    ],
    [
      'valibot',
      v.object({ name: v.string(), age: v.optional(v.number()), settings: v.object({ tags: v.array(v.string()) }) }),
    ],
  ])('takes a %s schema for the whole record, new, loaded or partly loaded', async (_, schema) => {
    const Users = users({ validate: schema });
    const details = await detailsOf(() => Users.create({ settings: { tags: ['a', 1] } }));
    expect(Object.keys(details)).toEqual(['name', 'settings.tags.1']);

    const user = await Users.create({ name: 'Ada', settings: { tags: [] } });
    await Users.save(user.set('name', 'Augusta'));
    expect(Object.keys(await detailsOf(() => Users.save(user.set('name', null))))).toEqual(['name']);

    const part = await Users.select('id', 'age').first();
    expect((await Users.save(part.set('age', 36))).get('age')).toBe(36);
    expect(Object.keys(await detailsOf(() => Users.save(part.set('age', '36'))))).toEqual(['age']);
    await Users.save({ id: user.get('id'), age: 37 });
    expect(Object.keys(await detailsOf(() => Users.save({ id: 987_654, age: 37 })))).toEqual(['name', 'settings']);
  });

  test('a failure of the record as a whole has the empty path', async () => {
    const Users = users({ validate: z.any().refine(async (user) => user.name !== user.email, 'Two are alike') });
    const error = await failure(() => Users.create({ name: 'a', email: 'a' }));
    expect(error.details).toEqual({ '': ['Two are alike'] });
    expect(error.message).toBe('The users record cannot be stored: Two are alike.');
  });

  test('a rule skips a field that was not loaded, or that the database will fill in', async () => {
    const Users = users({ validate: { name: required, role: required, id: required, age: z.number().optional() } });
    expect(await detailsOf(() => Users.create({}))).toEqual({ name: ['is required'] });
    await Users.save((await Users.create({ name: 'Ada' })).set('email', 'ada@example.com'));
    const part = await Users.select('id', 'age').first();
    expect((await Users.save(part.set('age', 3))).get('name')).toBe('Ada');
  });

  test('a rule gets the record, with defaults and fields that are not columns, and joins the transaction', async () => {
    const Users = users({
      defaults: { age: 18 },
      validate: {
        password: (value, user) => value !== user.get('again') && `must be repeated at ${user.get('age')}`,
        name: async (name) => ((await Users.where({ name }).first()) ? 'is taken' : undefined),
      },
    });
    await db.Klein.transaction(async (transaction) => {
      await Users.create({ name: 'Ada' }, { transaction });
      expect(await detailsOf(() => Users.create({ name: 'Ada', password: 'a', again: 'b' }, { transaction }))).toEqual({
        password: ['must be repeated at 18'],
        name: ['is taken'],
      });
    });
    expect(await db.count('users')).toBe(1);
  });

  test.each([
    ['team_id', 'teamId'],
    ['settings.theme', 'settings'],
  ])('a rule for %s, which would never see %s, is refused', async (name, meant) => {
    const error = await failure(() => users({ validate: { [name]: z.string().optional() } }).create({ name: 'a' }));
    expect([error.constructor, error.message]).toEqual([UsageError, expect.stringContaining(`to "${meant}"`)]);
  });

  test('a rule and a label may use either name that an identifier mapper gives a column', async () => {
    const Klein = db.connect({ wrapIdentifier: (name, wrap) => wrap(name === 'mail' ? 'email' : name) });
    const Users = Klein.model('users', { validate: { mail: email }, labels: { mail: 'Address' } });
    await expect(Users.create({ email: 'a' })).rejects.toThrow('Address must be valid');
  });

  test('upsert checks each row as a new one', async () => {
    const Users = users({ validate: { name: required } });
    const rows = [{ email: 'a', name: 'a', age: 0.5 }, { email: 'b' }];
    expect(await detailsOf(() => Users.upsert(rows, { on: 'email' }))).toEqual({
      '0.age': ['must be a whole number'],
      '1.name': ['is required'],
    });
    expect(await db.count('users')).toBe(0);
  });

  test('rules cost no statement and no transaction', async () => {
    const Users = users({ validate: { name: required } });
    await Users.create({ name: 'Ada' });
    expect(await db.statements(() => Users.create({ name: 'Grace' }))).toHaveLength(db.returning.insert ? 1 : 2);
  });

  test('labels name fields in the message, which holds no value', async () => {
    const { Users } = blogModels(db.Klein, {
      users: {
        validate: { email: v.pipe(v.string(), v.email()), name: required },
        labels: { email: 'Address', age: 'Age' },
      },
      posts: { labels: { title: 'Heading' } },
    });
    const error = await failure(() => Users.create({ email: 'my secret', age: 'old', posts: [{}] }));
    expect(error.message).toBe(
      'The users record cannot be stored: Address: Invalid email: Received "…"; name is required; ' +
        'Age must be a whole number; Heading (posts.0) is required.',
    );
    expect(Object.keys(error.details)).toEqual(['email', 'name', 'age', 'posts.0.title']);
  });

  describe('in a graph', () => {
    const models = () =>
      blogModels(db.Klein, {
        teams: { validate: { name: required } },
        users: { validate: { email, teamId: required } },
        profiles: { validate: { bio: required, userId: required } },
        projects: { validate: { name: required } },
        comments: { validate: z.object({ body: z.string('is required'), postId: z.number() }) },
      });
    const graph = (wrong: string[]) => {
      const text = (name) => (wrong.includes(name) ? undefined : 'a@b');
      return {
        email: text('email'),
        team: { name: text('team.name') },
        profile: { bio: text('profile.bio') },
        posts: [
          { title: 'a' },
          { title: text('posts.1.title'), comments: [{ body: text('posts.1.comments.0.body') }] },
        ],
        projects: [{ name: text('projects.0.name') }],
      };
    };
    const paths = ['team.name', 'email', 'profile.bio', 'posts.1.title', 'posts.1.comments.0.body', 'projects.0.name'];

    test('every failure has its path, whichever is met first, and validate finds the same', async () => {
      const { Users } = models();
      for (const wrong of paths.flatMap((path, index) => [[path], paths.slice(index)])) {
        const details = await detailsOf(() => Users.create(graph(wrong)));
        expect(Object.keys(details).sort()).toEqual([...wrong].sort());
        expect(await detailsOf(() => Users.validate(graph(wrong)))).toEqual(details);
      }
      for (const table of Object.keys(blog)) expect(await db.count(table)).toBe(0);
      await Users.validate(graph([]));
      await Users.create(graph([]));
      expect(await db.count('comments')).toBe(1);
    });

    test('a list puts the position first', async () => {
      const { Teams } = models();
      const list = [{ name: 'a' }, {}, { name: 'c', users: [{ email: 'no' }] }];
      const details = { '1.name': ['is required'], '2.users.0.email': ['must be valid'] };
      expect(await detailsOf(() => Teams.create(list))).toEqual(details);
      expect(await detailsOf(() => Teams.validate(list))).toEqual(details);
    });

    test('inferred relations are followed, and a rule may be about a relation', async () => {
      db.Klein.model('posts', { validate: { title: z.string().min(2, 'is too short') } });
      const Users = users({ validate: { posts: (posts) => posts?.length !== 2 && 'must be two' } });
      expect(await detailsOf(() => Users.create({ posts: [{ title: 'a' }] }))).toEqual({
        posts: ['must be two'],
        'posts.0.title': ['is too short'],
      });
      await Users.create({ posts: [{ title: 'aa' }, { title: 'bb' }] });
    });

    test('an old invalid record stops a save only once it is changed', async () => {
      await blogModels(db.Klein).Users.create({ email: 'a@b', team: {} });
      const { Users } = models();
      const user = await Users.include('team').first();
      await Users.save(user.set('name', 'Ada'));
      expect(await detailsOf(() => Users.save(user.setIn(['team', 'name'], '')))).toEqual({
        'team.name': ['is required'],
      });
    });

    test('taking a needed parent away fails validate as it fails save', async () => {
      const { Comments } = blogModels(db.Klein);
      await Comments.create({ post: { title: 'a' } });
      const comment = await Comments.include('post').first();
      for (const orphan of [comment.set('post', null), comment.set('postId', null)]) {
        expect(await detailsOf(() => Comments.validate(orphan))).toEqual({ postId: ['is required'] });
        expect(await detailsOf(() => Comments.save(orphan))).toEqual({ postId: ['is required'] });
      }
    });

    test('records that refer to each other are checked once', async () => {
      const user: any = { email: 'no' };
      user.team = { users: [user] };
      expect(Object.keys(await detailsOf(() => models().Users.validate(user)))).toEqual(['email', 'team.name']);
    });
  });

  test('validate writes nothing, uses up no key, and runs only the hooks of validation', async () => {
    const calls: string[] = [];
    const note = (name) => (record) => (calls.push(name), record);
    const names = ['beforeValidation', 'afterValidation', 'beforeCreate', 'beforeSave', 'afterSave', 'afterCommit'];
    const Projects = db.Klein.model('projects', {
      generateId: note('generateId'),
      hooks: Object.fromEntries(names.map((name) => [name, note(name)])),
    });
    await Projects.all();
    expect(dataStatements(await db.statements(() => Projects.validate({ name: 'a' })))).toEqual([]);
    expect(calls).toEqual(['beforeValidation', 'afterValidation']);
    expect(await failure(() => db.Klein.model('posts').validate({}))).toBeInstanceOf(NotNullViolationError);
    expect(await detailsOf(() => users({}).validate({ name: { $ne: 1 } }))).toEqual({ name: ['must be text'] });
  });

  test('a column that a hook is yet to fill in is not missing', async () => {
    const hooks = { beforeSave: (post) => post.set('title', 'Untitled') };
    const Posts = db.Klein.model('posts', { hooks, validate: { userId: (id) => id === 0 && 'is nobody' } });
    await Posts.validate({});
    expect(await detailsOf(() => Posts.create({ userId: 0 }))).toEqual({ userId: ['is nobody'] });
    expect((await Posts.create({})).get('title')).toBe('Untitled');
  });

  test('a long list of failures is whole in the details and short in the message', async () => {
    const error = await failure(() => users({ validate: { email } }).create(Array.from({ length: 5000 }, () => ({}))));
    expect(Object.keys(error.details)).toHaveLength(5000);
    expect(error.message).toMatch(/; 9\.email must be valid; and 4990 more\.$/);
  });

  test('refuses what is no rule, and passes on what a rule throws', async () => {
    for (const validate of [() => undefined, 'name', { name: 'required' }, { name: [required, null] }]) {
      expect(() => users({ validate })).toThrow(UsageError);
    }
    expect(() => users({ labels: { name: 1 } })).toThrow(UsageError);
    await expect(users({ validate: { name: () => true } }).create({})).rejects.toThrow('It must give a message');
    await expect(users({ validate: { name: () => Promise.reject(new Error('down')) } }).create({})).rejects.toThrow(
      'down',
    );
  });
});
