import klein from '../../src';
import { ConnectionError, op, remote, UsageError, type RemoteOptions } from '../../src/client';
import { failure } from '../support/suite';

const EMPTY = { data: [], types: { key: ['id'] }, more: false, limit: 100 };

function answering(fetch: RemoteOptions['fetch'], options?: RemoteOptions): any {
  return remote('/api/users/', { fetch, ...options });
}

test('headers are asked for with each request, and never printed', async () => {
  const seen: unknown[] = [];
  let token = 'one';
  const Users = answering(
    (url, { headers }) => {
      seen.push([url, Object.fromEntries(headers as Headers)]);
      return Response.json(EMPTY);
    },
    { headers: async () => ({ Authorization: token, 'X-None': undefined }) },
  );
  await Users.all();
  token = 'two';
  await Users.all();
  expect(seen).toEqual(
    ['one', 'two'].map((authorization) => ['/api/users', { accept: 'application/json', authorization }]),
  );

  const Broken = answering(() => Response.json(EMPTY), { headers: { Authorization: 'top\nsecret' } });
  const error = await failure(() => Broken.all());
  expect(error).toBeInstanceOf(UsageError);
  expect(require('node:util').inspect([Broken, error.message, error.cause], { depth: 9 })).not.toContain('secret');
});

test.each([
  ['a proxy’s page', () => new Response('<h1>Bad gateway</h1>', { status: 502 })],
  ['a 404 of something else', () => new Response('Cannot GET', { status: 404 })],
  ['a login page', () => new Response('<form>')],
  ['other JSON', () => Response.json({ ok: true })],
  ['half a body', () => new Response('{"data":[')],
  ['a network failure', () => Promise.reject(new TypeError('fetch failed'))],
])('%s is a ConnectionError', async (_, fetch) => {
  const Users = answering(fetch);
  for (const call of [() => Users.all(), () => Users.find(1), () => Users.count(), () => Users.create({})]) {
    expect(await failure(call)).toBeInstanceOf(ConnectionError);
  }
});

test('a relative URL outside a browser is a UsageError', async () => {
  const error = await failure(() => remote('/api/users').create({}));
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain('absolute URL');
});

test('a write that got no answer says that it may have been made', async () => {
  const cause = new TypeError('fetch failed');
  const error = await failure(() => answering(() => Promise.reject(cause)).create({}));
  expect(error).toMatchObject({ cause, message: expect.stringContaining('may or may not') });
});

test('a cache that gives one page for every query does not make all endless', async () => {
  const Users = answering(() => Response.json({ ...EMPTY, data: [{ id: 1 }], more: true, next: 'same' }));
  expect(await failure(() => Users.all())).toBeInstanceOf(ConnectionError);
});

test.each([
  ['W/"3"', '"3"'],
  ['W/"1f-proxy"', null],
])('the ETag %s is sent back as %s', async (etag, expected) => {
  let sent;
  const Users = answering((_, { headers }) => {
    sent = (headers as Headers).get('if-match');
    return Response.json({ data: { id: 1 }, types: { key: ['id'] } }, { headers: { etag } });
  });
  await Users.save(await Users.find(1));
  expect(sent).toBe(expected);
});

test('a timeout or a signal ends the call and its request', async () => {
  const signals: AbortSignal[] = [];
  const controller = new AbortController();
  const Users = answering((_, { signal }) => {
    if (signals.push(signal!) === 1) controller.abort('enough');
    return new Promise(() => {});
  });
  expect(await failure(() => Users.all({ signal: controller.signal }))).toMatchObject({
    code: 'ABORTED',
    cause: 'enough',
  });
  expect(await failure(() => Users.create({}, { signal: controller.signal }))).toMatchObject({ code: 'ABORTED' });
  expect(signals).toHaveLength(1);
  expect(await failure(() => Users.paginate({ timeout: 20 }))).toMatchObject({ code: 'TIMEOUT' });
  expect(signals.every(({ aborted }) => aborted)).toBe(true);
});

test('what cannot be sent is refused before any request', async () => {
  const fetch = jest.fn();
  const Users = answering(fetch);
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  for (const bad of [
    () => Users.where((knex) => knex.where('id', 1)),
    () => Users.where(klein.raw('1 = 1')),
    () => Users.where({ age: klein.raw('1') }),
    () => Users.where('settings', '@>', '{}'),
    () => Users.where({ settings: cycle }),
    () => Users.filter({ age: op.gt(1) }),
    () => Users.filter({}, { allow: ['age'] }),
    () => Users.order(klein.raw('1')),
    () => Users.order('name, secret', 'asc'),
    () => Users.select({ alias: 'name' }),
    () => Users.whereHas('posts', (posts) => posts.limit(1)),
    () => Users.include({ posts: () => undefined }),
    () => Users.lock(),
    () => Users.modify(() => {}),
    () => Users.all({ transaction: {} }),
    () => Users.create([{}]),
    () => Users.find('\ud800'),
    () => Users.json({}, 'summary'),
    () => remote('/api/users?token=1'),
    () => remote('/api/users', { header: {} } as never),
  ]) {
    expect([String(bad), await failure(bad)]).toEqual([String(bad), expect.any(UsageError)]);
  }
  expect(fetch).not.toHaveBeenCalled();
});

test('a query keeps the values that it was given', async () => {
  const urls: string[] = [];
  const data = [{ id: 1 }];
  const Users = remote('/api/users', {
    fetch: (url) => (urls.push(decodeURIComponent(url)), Response.json({ ...EMPTY, data })),
  });
  const ids = [1];
  const query = Users.where({ id: op.in(ids) });
  ids.push(2);
  await query.firstOrFail();
  expect(urls).toEqual(['/api/users?filter={"id":{"$in":[1]}}&limit=1']);
});
