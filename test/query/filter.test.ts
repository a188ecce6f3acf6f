import fc from 'fast-check';
import Klein from '../../src';
import { blog, blogModels } from '../support/blog';
import { dataStatements, each, failure, onEachDatabase } from '../support/suite';

const { op, raw, UsageError } = Klein;

onEachDatabase({ schema: blog }, (db) => {
  let Users, Teams;
  const names = async (query) => each(await query.order('id').all());
  const matching = (filter, allow?) => names(Users.filter(filter, { allow }));
  const refusal = async (filter, allow?, Model = Users) => {
    const error = await failure(() => Model.filter(filter, { allow }).all());
    expect(error).toBeInstanceOf(UsageError);
    expect(error.code).toBe('INVALID_FILTER');
    return error.message;
  };

  beforeEach(async () => {
    ({ Users, Teams } = blogModels(db.Klein));
    await Users.create([
      {
        name: 'Ada',
        age: 36,
        email: 'ada@example.com',
        settings: { size: 10, beta: true, pin: '12' },
        team: { name: 'Red' },
        posts: [{ title: 'One', comments: [{ body: 'Good' }] }, { title: 'Two' }],
      },
      { name: 'Bob', age: 9, settings: { size: 9, beta: false }, posts: [{ title: 'Bob' }] },
      { name: 'null' },
    ]);
  });

  test('reads text by the type of its column', async () => {
    expect(await matching({ age: { $gte: '10' } })).toEqual(['Ada']);
    expect(await matching({ age: { $in: '9' } })).toEqual(['Bob']);
    expect(await matching({ age: '9 apples' })).toEqual([]);
    expect(await matching({ createdAt: { $from: '2020-01-01', $to: '2020-01-02T10:00:00Z' } })).toEqual([]);
    expect(await matching({ 'settings.size': { $gt: '9' }, 'settings.beta': 'true', 'settings.pin': '12' })).toEqual([
      'Ada',
    ]);
    expect(await matching({ name: 'null' })).toEqual(['null']);
  });

  test('takes the other spellings', async () => {
    expect(await matching({ age: { $nin: ['9'] } })).toEqual(['Ada']);
    expect(await matching({ age: { $from: 9, $to: 35 } })).toEqual(['Bob']);
    expect(await matching({ age: { $exists: 'false' } })).toEqual(['null']);
    expect(await matching({ age: { $is: 'null' }, name: { $isNull: false } })).toEqual(['null']);
    expect(await matching({ 'settings.beta': { $is: 'false' } })).toEqual(['Bob']);
    expect(await matching(Object.assign(Object.create(null), { age: 9 }))).toEqual(['Bob']);
    expect(await matching({})).toHaveLength(3);
  });

  test('cannot widen the conditions around it, or be changed afterwards', async () => {
    const filter = { $or: [{ name: 'Ada' }, { name: 'Bob' }] };
    const query = Users.where({ age: 9 }).filter(filter);
    filter.$or.pop();
    expect(await names(query)).toEqual(['Bob']);
  });

  test('reaches only what allow names', async () => {
    const allow = ['name', 'settings.size', 'team', 'posts.comments.body'];
    expect(await matching({ name: 'Ada', 'settings.size': 10, 'team.name': 'Red' }, allow)).toEqual(['Ada']);
    expect(await matching({ posts: { $some: { 'comments.body': 'Good' } } }, allow)).toEqual(['Ada']);
    expect(await matching({ posts: { $exists: true, $none: { comments: { $exists: true } } } }, allow)).toEqual([
      'Bob',
    ]);
    expect(await matching({ 'posts.title': { $column: 'name' } }, ['*', 'posts.*'])).toEqual(['Bob']);

    const sent = await db.statements(async () => {
      for (const filter of [
        { age: 9 },
        { $or: [{ $not: { age: 9 } }] },
        { 'users.age': 9 },
        { name: { $column: 'email' } },
        { 'team.name': { $not: { $gt: { $column: 'email' } } } },
        { 'posts.comments.body': { $column: 'posts.title' } },
        { 'settings.pin': '12' },
        { settings: { $eq: {} } },
        { 'posts.title': 'One' },
        { posts: { $some: { title: 'One' } } },
        { 'team.users.name': 'Ada' },
        { profile: { $exists: true } },
        { '*': 1 },
      ]) {
        expect(await refusal(filter, allow)).toContain('A filter cannot use');
      }
      expect(await refusal({ 'team.name': 'Red' })).toContain('A filter cannot use "team.name"');
      expect(await refusal({ name: 'Ada' }, [])).toContain('It can use no field');
    });
    expect(dataStatements(sent)).toEqual([]);
  });

  test.each([
    ['nmae', { name: 'Ada' }, 'users has no column or relation "nmae". Did you mean "name"?'],
    ['taem.name', { 'team.name': 'Red' }, 'users has no column or relation "taem". Did you mean "team"?'],
    ['team.nmae', { 'team.name': 'Red' }, 'teams has no column or relation "nmae". Did you mean "name"?'],
  ])('blames the program for %s in allow', async (entry, filter, reason) => {
    const error = await failure(() => matching(filter, [entry]));
    expect([error.code, error.message]).toEqual(['USAGE', `"allow" has "${entry}", but ${reason}`]);
  });

  test('refuses a hidden field at any depth, just as one that is not there', async () => {
    ({ Users, Teams } = blogModels(db.connect(), { users: { hidden: ['email', 'settings', 'profile'] } }));
    const allow = ['*', 'email', 'settings.pin', 'profile', 'team', 'team.users', 'team.users.email'];
    for (const filter of [
      { email: { $startsWith: 'a' } },
      { 'users.email': 'a' },
      { EMAIL: 'a' },
      { $not: { $or: [{ email: null }] } },
      { email: { $some: {} } },
      { 'settings.pin': '12' },
      { name: { $between: ['a', { $column: 'email' }] } },
      { 'team.name': { $lt: { $column: 'email' } } },
      { 'team.users.email': 'a' },
      { 'team.users.name': { $column: 'team.users.email' } },
      { team: { $some: { users: { $none: { email: 'a' } } } } },
      { 'profile.bio': 'a' },
    ]) {
      expect(await refusal(filter, allow)).toMatch(/^A filter cannot use/);
    }
    const [hidden, absent] = [await refusal({ email: 1 }, allow), await refusal({ emails: 1 }, allow)];
    expect(hidden).toBe(absent.replace('emails', 'email'));
    expect(await refusal({ 'team.users.x': 1 }, allow)).not.toMatch(/email|settings|profile/);
    expect(await refusal({ x: 1 }, allow)).not.toMatch(/email|settings|profile/);
    expect(await names(Users.where({ email: 'ada@example.com' }))).toEqual(['Ada']);
  });

  test('refuses a hidden column by each of its names', async () => {
    await db.table('keys', (table) => table.string('secret_hash'));
    const snake = (name: string) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
    const mapped = db.connect({ wrapIdentifier: (name, wrap) => wrap(snake(name)) });
    const Keys = mapped.model('keys', { hidden: ['secretHash'] });
    for (const name of ['secretHash', 'secret_hash']) await refusal({ [name]: 'a' }, undefined, Keys);
  });

  test('names the nearest field and operator', async () => {
    expect(await refusal({ nmae: 'x' }, ['name', 'team'])).toBe(
      'A filter cannot use "nmae". Did you mean "name"? It can use: name, team.',
    );
    expect(await refusal({ 'users.nmae': 'x' }, ['users'], Teams)).toContain('Did you mean "users.name"?');
    expect(await refusal({ age: { $gtee: 1 } })).toContain('Did you mean "$gte"?');
  });

  test('refuses prototype keys, and changes no prototype', async () => {
    for (const json of [
      '{"__proto__": {"polluted": 1}}',
      '{"settings": {"$eq": {"__proto__": 1}}}',
      '{"settings.__proto__.polluted": 1}',
      '{"constructor": {"prototype": 1}}',
      '{"constructor": 1}',
      '{"toString": 1}',
      '{"name": {"$constructor": 1}}',
      '{"name": {"hasOwnProperty": 1}}',
    ]) {
      await refusal(JSON.parse(json));
    }
    expect({}).not.toHaveProperty('polluted');
  });

  test('refuses input past each limit, and takes input at it', async () => {
    const nested = (levels: number) => (levels === 1 ? { age: 9 } : { $not: nested(levels - 1) });
    const list = (length: number) => ({ age: { $in: Array(length).fill(9) } });
    const keys = (length: number) => ({ $or: Array(length - 1).fill({ age: 9 }) });
    const path = (length: number) => ({ [`settings${'.a'.repeat(length - 1)}`]: 1 });
    const text = (length: number) => ({ name: { $icontains: 'x'.repeat(length) } });
    for (const [make, most, message] of [
      [nested, 16, '16 levels'],
      [list, 997, '1000 values'],
      [keys, 100, '100 keys'],
      [path, 8, '8 parts'],
      [text, 1000, '1000 characters'],
    ] as const) {
      await matching(make(most));
      expect(await refusal(make(most + 1))).toContain(message);
    }
    const cycle = { $not: {} };
    cycle.$not = cycle;
    expect(await refusal(cycle)).toContain('16 levels');
    expect(await refusal({ age: { $in: Array(2 ** 32 - 1) } })).toContain('undefined');
  });

  test.each([
    [undefined, 'For no filter, give {}'],
    ['{"age":9}', 'must be an object'],
    [[{ age: 9 }], 'must be an object'],
    [{ age: op.gt(1) }, 'only plain data'],
    [{ age: raw('1') }, 'only plain data'],
    [{ age: [1, 2] }, 'Use $in'],
    [{ age: {} }, 'no operator'],
    [{ age: { $gt: 'old' } }, 'must be a whole number'],
    [{ age: { $eq: { $gt: 1 } } }, 'holds a single value'],
    [{ age: { $between: [1] } }, 'two values'],
    [{ age: { $exists: 'maybe' } }, 'true or false'],
    [{ age: { $some: {} } }, 'is not a relation'],
    [{ name: 'a\0' }, 'without NUL'],
    [{ settings: { theme: 'dark' } }, 'use a dotted path'],
    [{ $or: { age: 9 } }, 'takes an array'],
    [{ $where: '1' }, 'Only $and, $or and $not'],
    [{ posts: 1 }, 'is a relation'],
  ])('bad input %# is refused with its cause', async (filter, message) => {
    expect(await refusal(filter, ['*', 'posts'])).toContain(message);
  });

  test('is never run unchecked, and a fault in its options is the program’s', async () => {
    expect(() => Users.filter({ age: 9 }).query()).toThrow('with query()');
    expect(await failure(() => Users.filter({}, { allow: 'name' }))).toMatchObject({ code: 'USAGE' });
    expect(() => Users.filter({}, { alow: [] })).toThrow('Did you mean "allow"?');
  });

  test('finds a column that a migration has just added', async () => {
    await db.table('hats', (table) => table.increments());
    const Hats = db.Klein.model('hats');
    await Hats.create({});
    await db.knex.schema.alterTable('hats', (table) => table.integer('size').defaultTo(7));
    expect((await Hats.filter({ size: '7' }).all()).size).toBe(1);
  });

  test('any operator with any value on any type gets rows or a refusal, never an error from the database', async () => {
    const types = ['string', 'integer', 'bigInteger', 'float', 'double', 'decimal', 'boolean', 'uuid', 'date', 'time'];
    const columns = [...types, 'datetime', 'binary', 'json', 'jsonb'];
    await db.table('kinds', (table) => {
      for (const type of columns) table[type](type);
      table.specificType('list', db.id === 'postgres' ? 'integer[]' : 'json');
    });
    const Kinds = db.Klein.model('kinds');
    await Kinds.create({ string: 'a', integer: 1, json: { a: [1] }, jsonb: [{ a: 'x' }], list: [1] });
    const texts = [
      '',
      'a',
      '😀',
      '\\',
      '1.5',
      '1e300',
      '1e-300',
      '1e999',
      '9'.repeat(30),
      '2024-02-30',
      '2024-01-01',
      '24:00',
    ];
    const scalar = fc.constantFrom(...texts, 0, -1, 0.5, 1e-320, 1e300, true, null);
    const operand = fc.oneof(
      { weight: 4, arbitrary: scalar },
      fc.array(fc.oneof(scalar, fc.constantFrom([], [1], [[1], 2], {})), { maxLength: 2 }),
      fc.constantFrom({}, [[1], 2], [[1], [1, 2]], [[], []], ...[...columns, 'list'].map(($column) => ({ $column }))),
    );
    const path = fc.constantFrom(...columns, 'list', 'json.a', 'jsonb.0', 'jsonb.-😀');
    const property = fc.asyncProperty(
      path,
      fc.constantFrom(...Object.keys(op)),
      operand,
      async (field, name, value) => {
        const query = async () => Kinds.filter({ [field]: { [`$${name}`]: value } }).all();
        await query().catch((error) => expect(`${error.code} ${error.message}`).toMatch(/^INVALID_FILTER/));
      },
    );
    await fc.assert(property, { seed: 3, numRuns: Number(process.env.KLEIN_TEST_RUNS ?? 1000) });
  });
});
