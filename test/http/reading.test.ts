import { createHash } from 'node:crypto';
import { op, raw } from '../../src';
import { mount, resource } from '../../src/http';
import { decodeValue } from '../../src/wire/values';
import { dataStatements, onEachDatabase, type Schema } from '../support/suite';

const schema: Schema = {
  users(table) {
    table.integer('id').primary();
    table.string('name');
    table.string('password');
    table.integer('age');
    table.jsonb('settings');
    table.binary('avatar');
    table.datetime('seenAt', { precision: 3 });
    table.integer('version');
    table.integer('bossId');
  },
  posts(table) {
    table.integer('id').primary();
    table.string('title');
    table.string('token');
    table.boolean('isDraft');
    table.integer('userId').references('users.id');
  },
  notes(table) {
    table.integer('id').primary();
    table.string('body');
    table.integer('subjectId');
    table.string('subjectType');
  },
};

const SEEN = new Date('2024-03-10T08:30:00.250Z');
const BYTES = Buffer.from([0, 255, 254, 62]);

onEachDatabase({ schema }, (db) => {
  let Users, Posts, Notes;

  beforeEach(async () => {
    Users = db.Klein.model('users', {
      hidden: ['password'],
      version: 'version',
      computed: { label: (user) => `${user.get('name')} (${user.get('age')})` },
      contexts: {
        own: ['id', 'name', 'password', 'posts'],
        bare: ['name'],
        badge: (user) => ({ id: user.get('id'), initial: user.get('name')[0], ...(Users.json(user, 'own') as object) }),
      },
      relations: {
        posts: { hasMany: 'posts' },
        staff: { hasMany: 'users', foreignKey: 'bossId' },
        newest: { hasMany: 'posts', scope: (posts) => posts.order('id desc').limit(1) },
      },
    } as any);
    Posts = db.Klein.model('posts', {
      hidden: ['token'],
      contexts: { own: ['title', 'token'] },
      relations: { user: { belongsTo: 'user' } },
    });
    Notes = db.Klein.model('notes', {
      relations: { subject: { belongsTo: 'subject', polymorphic: ['users', 'posts'] } },
    } as any);
    await Users.create([
      { id: 1, name: 'Ada', password: 'c', age: 36, settings: { theme: 'dark' }, avatar: BYTES, seenAt: SEEN },
      { id: 2, name: 'Bob', password: 'b', age: 17, settings: { theme: 'blue' } },
      { id: 3, name: 'Cy', password: 'a', age: 50 },
    ]);
    await Posts.create([
      { id: 1, title: 'One', token: 't', isDraft: false, userId: 1 },
      { id: 2, title: 'Two', token: 't', isDraft: false, userId: 1 },
      { id: 3, title: 'Plan', token: 't', isDraft: true, userId: 2 },
    ]);
  });

  /** Gives a function that gets a path or a query string, or posts an object of parameters. */
  function serve(model, options = {}) {
    const errors: Error[] = [];
    const handler = resource(model, {
      authorize: () => true,
      path: '/r',
      onError: (error) => errors.push(error as Error),
      ...options,
    });
    return async (asked: string | object = '') => {
      const response = await handler.fetch(
        typeof asked === 'string'
          ? new Request(`http://localhost/r${asked.startsWith('/') ? '' : '?'}${asked}`)
          : new Request('http://localhost/r/-/query', {
              method: 'POST',
              headers: { 'content-type': 'application/json' },
              body: JSON.stringify(asked),
            }),
      );
      const body: any = await response.json();
      return { ...body, status: response.status, etag: response.headers.get('etag'), errors };
    };
  }
  const names = ({ data }) => data.map(({ name }) => name);
  const refused = (detail) => ({ status: 400, detail: expect.stringContaining(detail) });

  test('refuses to open a relation whose model was never defined, and so hides nothing', async () => {
    const klein = db.Klein.create().connect(db.knex);
    const get = serve(klein.model('posts', {}), { allow: ['user'] });
    const { status, errors } = await get('include=user');
    expect([status, errors[0].message]).toEqual([500, expect.stringContaining('no model of users is defined')]);

    klein.model('users', { hidden: ['password'] });
    const { user } = (await get('include=user&order=id')).data[0];
    expect([user.name, user.password]).toEqual(['Ada', undefined]);
  });

  test('filters and sorts by brackets, JSON or a posted body', async () => {
    const get = serve(Users);
    expect(names(await get('filter[age][$gte]=18&order=name desc'))).toEqual(['Cy', 'Ada']);
    expect(names(await get('filter={"age":{"$lt":18}}'))).toEqual(['Bob']);
    expect(names(await get({ filter: { avatar: { $base64: BYTES.toString('base64') } } }))).toEqual(['Ada']);
    expect(names(await get('filter[settings][$exists]=true&order=settings.theme'))).toEqual(['Bob', 'Ada']);
    const ids = Array.from({ length: 50 }, (_, index) => `filter[id][$in][]=${index + 3}`);
    expect(names(await get(ids.join('&')))).toEqual(['Cy']);
  });

  test('keeps the scope outside every $or, in lists, totals and aggregates', async () => {
    const get = serve(Users, { scope: () => ({ id: 1 }) });
    const filter = { $or: [{ id: 2 }, { age: { $gt: 0 } }] };
    expect(await get({ filter, count: true, select: ['id'] })).toMatchObject({ data: [{ id: 1 }], total: 1 });
    expect((await get({ filter, aggregate: { sum: 'age' } })).data).toEqual({ sum: 36 });
    expect(await get('/2')).toEqual(await get('/9'));
  });

  test('pages by cursor, number and offset, and says when more follow', async () => {
    const get = serve(Users, { limits: { pageSize: 2 } });
    const first = await get('order=age desc');
    expect([names(first), first.more, first.limit]).toEqual([['Cy', 'Ada'], true, 2]);
    const last = await get(`order=age desc&count&after=${first.next}`);
    expect(last).toMatchObject({ data: [{ name: 'Bob' }], more: false, next: null, total: 3 });
    expect(await get('page=2&count=true')).toMatchObject({ data: [{ id: 3 }], page: 2, pages: 2, total: 3 });
    expect(await get('page=9&count=true')).toMatchObject({ data: [], more: false, total: 3 });
    expect(await get('offset=1&limit=1')).toMatchObject({ data: [{ id: 2 }], more: true });
    expect(await get('limit=0&count=true')).toMatchObject({ data: [], total: 3 });
    expect(await get(`order=name&after=${first.next}`)).toMatchObject(refused('another table or order'));
    expect(await get('after=nonsense')).toMatchObject(refused('damaged'));
  });

  test('never takes a hand-made cursor for a failure of the server', async () => {
    const get = serve(Users);
    const { next } = await get('order=seenAt&limit=1');
    const statuses = new Set();
    for (const cell of ['sabc', 's2020-01-01 00:00+99', 'nNaN', `i${'9'.repeat(30)}`, 'b/w==']) {
      const body = next.slice(8, 16) + Buffer.from(JSON.stringify([cell, cell])).toString('base64url');
      const check = createHash('sha256').update(body).digest('base64url').slice(0, 8);
      const answer = await get(`order=seenAt&after=${check}${body}`);
      if (answer.status !== 200) expect(answer).toMatchObject({ ...refused('does not fit'), errors: [] });
      statuses.add(answer.status);
    }
    expect(statuses).toContain(400);
  });

  test("a mounted function refuses a bad cursor, but does not blame a good one for the query's fault", async () => {
    const statusOf = async (query, after) => {
      const route = mount(() => query.cursor({ after }), { onError() {} });
      return (await route.fetch(new Request('http://localhost/'))).status;
    };
    const { next } = await Users.cursor({ limit: 1 });
    expect(await statusOf(Users, 'nonsense')).toBe(400);
    expect(await statusOf(Users, next)).toBe(200);
    expect(await statusOf(Users.where(raw('no_such_function(1) = 1')), next)).toBe(500);
  });

  test("answers another API's spelling with its own", async () => {
    const get = serve(Users);
    expect(await get('order=-age')).toMatchObject(refused('Did you mean "age desc"?'));
    expect(await get('name=Ada')).toMatchObject(refused('filter[age]=18'));
    expect((await get('order=-password')).detail).not.toContain('desc');
  });

  test('gives no cursor where it would spell out a key that is not shown', async () => {
    const get = serve(Users, { context: 'bare' });
    const { next } = await serve(Users)('limit=1');
    const page = await get('limit=1');
    expect([page.data, page.more, page.next, page.types]).toEqual([[{ name: 'Ada' }], true, undefined, {}]);
    expect(await get(`after=${next}`)).toMatchObject(refused('no cursors'));
  });

  test('says what type each value has', async () => {
    const { data, types } = await serve(Users)('/1');
    const fields = { settings: 'json', avatar: 'binary', seenAt: 'timestamp' };
    expect(types).toEqual({ key: ['id'], version: 'version', fields });
    expect(decodeValue('timestamp', data.seenAt)).toEqual(SEEN);
    expect(decodeValue('binary', data.avatar)).toEqual(BYTES);
  });

  test('selects from whole records, so computed fields, functions and the ETag still work', async () => {
    const get = serve(Users);
    const shown = await get('/1?select=label');
    expect([shown.data, shown.etag]).toEqual([{ label: 'Ada (36)' }, (await get('/1')).etag]);
    expect((await get('/1?select=id,name&omit=id')).data).toEqual({ name: 'Ada' });
    expect((await serve(Users, { context: 'badge' })('/1?select=initial')).data).toEqual({ initial: 'A' });
  });

  test('includes and counts relations, each with its own parameters', async () => {
    const get = serve(Users, { allow: ['posts.user'] });
    const { data, types } = await get({
      select: ['name'],
      limit: 1,
      withCount: { posts: true, 'posts as ones': { filter: { title: 'One' } } },
      include: { posts: { order: 'id desc', limit: 1, select: ['title'] }, 'posts.user': { select: ['seenAt'] } },
    });
    const posts = [{ title: 'Two', user: { seenAt: SEEN.toISOString() } }];
    expect(data).toEqual([{ name: 'Ada', postsCount: 2, ones: 1, posts }]);
    expect(types.relations.posts.relations.user.fields).toEqual({ seenAt: 'timestamp' });
    const nested = await serve(Posts, { allow: ['user.posts'] })(
      '/3?include[user][withCount]=posts&include[user][select]=id',
    );
    expect(nested.data.user).toEqual({ id: 2, postsCount: 1 });
  });

  test("holds a relation's scope in includes, counts and filters, at any depth", async () => {
    const published = async () => ({ isDraft: false });
    const get = serve(Users, { allow: { posts: published } });
    expect((await get('/2?include=posts&withCount=posts')).data).toMatchObject({ posts: [], postsCount: 0 });
    expect(names(await get('filter[posts.title]=Plan'))).toEqual([]);
    expect(names(await get({ filter: { posts: { $some: { $or: [{ id: 3 }, { id: 1 }] } } } }))).toEqual(['Ada']);
    expect(names(await get('filter[posts][$exists]=false'))).toEqual(['Bob', 'Cy']);
    const deep = serve(Posts, { allow: { 'user.posts': published } });
    expect((await deep('filter[user.posts.title]=Plan')).data).toEqual([]);
    expect((await deep('/3?include[user][filter][posts.title]=Plan')).data.user ?? null).toBeNull();
    expect((await serve(Users, { allow: { posts: () => undefined } })('include=posts')).status).toBe(500);
  });

  test("holds the resource's scope in a relation that leads back to its table", async () => {
    await db.knex('users').whereIn('id', [2, 3]).update({ bossId: 1 });
    for (const scope of [
      { age: op.gt(18) },
      Users.where(raw('users.age > 18')),
      Users.whereHasNo('posts', { id: 3 }),
    ]) {
      for (const staff of [true, () => true]) {
        const get = serve(Users, { scope: () => scope, allow: { staff } });
        const { data } = await get('/1?include=staff&withCount=staff');
        expect(data).toMatchObject({ staff: [{ name: 'Cy' }], staffCount: 1 });
        expect(names(await get('filter[staff.name]=Bob'))).toEqual([]);
        expect(names(await get('filter[staff.name]=Cy'))).toEqual(['Ada']);
      }
    }
    const get = serve(Posts.where({ title: 'One' }), { allow: ['user.posts'] });
    expect((await get('/1?include=user.posts')).data.user.posts).toMatchObject([{ id: 1 }]);
    expect((await get('filter[user.posts.title]=Two')).data).toEqual([]);
    expect((await get('/1?include[user][filter][posts.title]=Two')).data.user ?? null).toBeNull();
  });

  test("holds the resource's scope where a polymorphic relation leads back", async () => {
    const Threads = db.Klein.model('notes', {
      relations: { subject: { belongsTo: 'subject', polymorphic: ['users', 'notes'] } },
    } as any);
    await Threads.create([
      { id: 1, body: 'closed' },
      { id: 2, body: 'open', subjectId: 1, subjectType: 'notes' },
      { id: 3, body: 'open', subjectId: 2, subjectType: 'notes' },
      { id: 4, body: 'open', subjectId: 1, subjectType: 'users' },
    ]);
    const { data } = await serve(Threads, { scope: () => ({ body: 'open' }), allow: ['subject'] })('include=subject');
    expect(data.map(({ subject }) => subject?.id)).toEqual([undefined, 2, 1]);
  });

  test('lets a limited relation pick among the rows of its scope, in a filter as in an include', async () => {
    const get = serve(Users, { allow: { newest: () => ({ title: 'One' }) } });
    expect((await get('/1?include=newest')).data.newest).toMatchObject([{ id: 1 }]);
    expect(names(await get('filter[newest][$exists]=true'))).toEqual(['Ada']);
  });

  test('judges a record without what the request includes, and before anything else is told', async () => {
    const seen: unknown[] = [];
    const authorizeRecord = (_, user) => seen.push(user.get('posts')) && user.get('id') !== 1;
    const get = serve(Users, { allow: ['posts'], authorizeRecord, limits: { includedRows: 1 } });
    expect((await get('/2?include=posts')).data.posts).toHaveLength(1);
    expect((await get('/1?include=posts')).status).toBe(403);
    expect(seen).toEqual([undefined, undefined]);
  });

  test('opens no related column beyond a function context, unless allow names it', async () => {
    const get = serve(Users, { context: 'badge', allow: ['posts.title'] });
    expect(names(await get('filter[posts.title]=Plan'))).toEqual(['Bob']);
    for (const use of ['filter[posts.isDraft]=true', 'include[posts][order]=isDraft']) {
      expect(await get(use)).toMatchObject(refused('cannot use'));
    }
  });

  test('blames the request, and not a scope, for an operator that the database lacks', async () => {
    await db.knex.schema.createTable('spots', (table) => {
      table.integer('id').primary();
      table.specificType('at', 'point');
    });
    try {
      const Spots = db.Klein.model('spots');
      const get = serve(Spots);
      const uses = ['order=at', 'filter[at]=1', 'filter[at][$gt]=1', 'aggregate[sum]=at', 'aggregate[max]=at'];
      for (const use of uses) expect([200, 400]).toContain((await get(use)).status);
      const broken = serve(Spots, { scope: () => Spots.where(raw('no_such_function(id) = 1')) });
      expect((await broken('order=id')).status).toBe(500);
    } finally {
      await db.knex.schema.dropTable('spots');
    }
  });

  test('answers alike for a name that is hidden, not shown, not allowed or not there', async () => {
    const get = serve(Users, { context: 'own', allow: ['posts', 'newest'] });
    const uses = ['filter[?]=a', 'filter[name][$eq][$column]=?', 'order=?', 'select=?', 'omit=?', 'aggregate[max]=?'];
    const onPosts = ['filter[posts.?]=a', 'include[posts][order]=?', 'include[posts][select]=?', 'include=posts.?'];
    for (const use of [...uses, 'include=?', 'withCount=?', ...onPosts]) {
      const answers = new Set();
      for (const name of onPosts.includes(use)
        ? ['token', 'userId', 'user', 'xyz']
        : ['password', 'version', 'newest', 'xyz']) {
        const { status, detail } = await get(use.replace('?', name));
        answers.add(`${status} ${detail.replace(name, '?').replace(/ Did you mean [^?]*\?/, '')}`);
      }
      expect([...answers]).toEqual([expect.stringMatching(/^400 (?!.*(password|token|version|userId))/)]);
    }
    expect((await get('/1?withCount=posts as password')).data).toEqual({ id: 1, name: 'Ada', password: 2 });
  });

  test('leaves out hidden fields even where a context names them', async () => {
    const { data } = await serve(Users, { context: 'own', allow: ['posts'] })('/2?include=posts');
    expect(data).toEqual({ id: 2, name: 'Bob', posts: [{ title: 'Plan' }] });
    expect((await serve(Users, { context: 'badge' })('/2')).data).toEqual({ id: 2, initial: 'B', name: 'Bob' });
    expect(Users.json(await Users.find(2), 'own').password).toBe('b');
  });

  test('under a function context, filters and sorts only by the columns that allow names', async () => {
    const get = serve(Users, { context: 'badge', allow: ['name', 'password'] });
    expect(names(await get('filter[name][$ne]=Bob&order=name desc'))).toEqual(['Cy', 'Ada']);
    for (const use of ['filter[age]=36', 'order=password']) expect(await get(use)).toMatchObject(refused('cannot use'));
    const { status, errors } = await serve(Users, { allow: ['name'] })();
    expect([status, errors[0].message]).toEqual([500, expect.stringContaining('is a column')]);
  });

  test('does not let a request make a limited relation pick other rows', async () => {
    const get = serve(Users, { allow: ['newest'] });
    expect((await get('/1?include=newest')).data.newest).toMatchObject([{ title: 'Two' }]);
    for (const use of ['[limit]=5', '[offset]=1', '[order]=id', '[filter][id]=1']) {
      expect(await get(`include[newest]${use}`)).toMatchObject(refused('does not take'));
    }
  });

  test('includes a polymorphic relation whole', async () => {
    await Notes.create([
      { id: 1, subjectId: 2, subjectType: 'users' },
      { id: 2, subjectId: 2, subjectType: 'posts' },
    ]);
    const get = serve(Notes, { allow: ['subject'] });
    const { data } = await get('include=subject');
    expect(data).toMatchObject([{ subject: { name: 'Bob' } }, { subject: { title: 'Two' } }]);
    expect(JSON.stringify(data)).not.toMatch(/password|token/);
    for (const use of [
      'filter[subject.id]=2',
      'include[subject][select]=id',
      'include=subject.posts',
      'withCount=subject',
    ]) {
      expect((await get(use)).status).toBe(400);
    }
  });

  test('works out aggregates, with their types', async () => {
    const get = serve(Users);
    expect(await get('aggregate[count]=*&aggregate[max]=seenAt&aggregate[min]=age')).toMatchObject({
      data: { count: 3, max: SEEN.toISOString(), min: 17 },
      types: { fields: { max: 'timestamp' } },
    });
    expect((await get('aggregate[sum]=age&order=age desc&limit=2')).data).toEqual({ sum: 86 });
    expect(await get('aggregate[sum]=name')).toMatchObject(refused('not a number'));
  });

  test('refuses too many included records before it reads them, and counts a shared one each time', async () => {
    const get = serve(Users, { allow: ['posts'], limits: { includedRows: 2 } });
    const sent = await db.statements(async () =>
      expect(await get('include=posts')).toMatchObject(refused('at most 2')),
    );
    expect(dataStatements(sent).filter((sql) => sql.includes('from "posts"'))).toEqual([
      expect.stringContaining('count(*)'),
    ]);
    expect((await get('include[posts][limit]=1')).status).toBe(200);
    const shared = serve(Posts, { allow: ['user'], limits: { includedRows: 2 } });
    expect(await shared('include=user')).toMatchObject(refused('at most 2'));
  });

  test('refuses bad parameters without reading a row', async () => {
    const get = serve(Users, { allow: ['posts.user.posts'], limits: { depth: 2, includes: 2 } });
    await get('include=posts.user');
    const cases = {
      'limit=101': 'at most 100',
      'perPage=101': 'at most 100',
      'limit=-1': 'whole number',
      'page=0': 'whole number',
      'page=1&limit=5': 'together',
      'after=a&offset=1': 'together',
      'aggregate[sum]=age&select=id': 'together',
      'aggregate[median]=age': 'no parameter "median"',
      'fitler[age]=1': 'Did you mean "filter"?',
      'filter={"age":': '"filter" is not valid JSON',
      'filter={"id":9007199254740993}': 'rounded',
      'filter=age': 'must be an object',
      'filter[__proto__]=1': 'cannot be read',
      'filter[age=1': 'cannot be read',
      [`filter${'[$not]'.repeat(40)}=1`]: 'levels deep',
      'filter[avatar][$base64]=!': 'base64',
      'filter[posts.user.posts.id]=1': 'at most 2 relations',
      'include=posts.user.posts': 'at most 2 relations',
      'include=posts.user&withCount=posts': 'include and count at most 2',
      'include=posts.': 'needs a name',
      'include[posts][page]=1': 'no parameter "page"',
      'withCount=posts as name': 'already',
      'order=name;drop': 'names of columns',
      'order=settings..a': 'not empty',
      'select[a]=b': 'takes names',
      'count=maybe': 'true or false',
      '/1?order=name': 'no parameter "order"',
    };
    const sent = await db.statements(async () => {
      for (const [asked, detail] of Object.entries(cases)) expect(await get(asked)).toMatchObject(refused(detail));
    });
    expect(dataStatements(sent)).toEqual([]);
  });
});
