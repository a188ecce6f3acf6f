import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import type { RedisClientType } from 'redis';
import { ConnectionError } from '../../../src/errors';
import { checkAdapter } from '../../../src/stores';
import { redisAdapter } from '../../../src/stores/adapters/redis';
import { describeOwnRedis, describeRedis, REDIS_URL, useRedis, withOwnRedis } from '../../support/redis';
import { relay } from '../../support/relay';
import { apply, tryLock, useStores } from './support';

const { open, locked } = useStores<RedisClientType>(redisAdapter);

describeRedis('the Redis adapter', () => {
  const redis = useRedis();
  let settings: { url: string; stateKey: string };
  beforeEach(() => void (settings = { url: REDIS_URL, stateKey: redis.name() }));
  const state = async () => ({ ...(await redis.client.hGetAll(settings.stateKey)) });

  test('conforms, and the test leaves a state in use as it was', async () => {
    const store = await locked(settings);
    await apply(store, '001-real');
    await store.close();
    const before = await state();
    expect((await checkAdapter(redisAdapter, settings)).skipped).toEqual([]);
    expect(await state()).toEqual(before);
  });

  test('reads and writes format 1', async () => {
    const stored = { '/format': '1', '001-old': '2025-01-02T03:04:05.006Z' };
    await redis.client.hSet(settings.stateKey, { ...stored, '/lock': 'dead', '/lock-until': '1735787045006' });
    const store = await locked(settings);
    expect(await store.applied('001-old')).toBe(true);
    await apply(store, '002-new');
    await store.close();
    expect(await state()).toEqual({ ...stored, '002-new': expect.stringMatching(/^\d{4}-.*Z$/) });
    expect(await redis.client.ttl(settings.stateKey)).toBe(-1);
  });

  test('keeps two stores of one server apart, and makes no key by reading', async () => {
    const [one, other] = [redis.name(), redis.name()];
    await apply(await locked({ url: REDIS_URL }, { store: one }), '001');
    const second = await open({ url: REDIS_URL }, { store: other });
    expect(await second.applied('001')).toBe(false);
    expect(await redis.client.exists(`klein:migrations:${one}`)).toBe(1);
    expect(await redis.client.exists(`klein:migrations:${other}`)).toBe(0);
    expect(await tryLock(second)).toBe(true);
  });

  test.each([
    [['SET', 'text'], /other than Klein's state.*"stateKey"/],
    [['HSET', 'name', 'Ada'], /other than Klein's state/],
    [['HSET', '/format', '2'], /newer Klein/],
  ])('refuses a key that was made by %j, and leaves it', async ([command, ...values], message) => {
    await redis.client.sendCommand([command, settings.stateKey, ...values]);
    const before = await redis.client.dump(settings.stateKey);
    await expect(open(settings)).rejects.toThrow(message);
    expect(await redis.client.dump(settings.stateKey)).toEqual(before);
  });

  test('waits for commands that a migration did not await', async () => {
    const [store, key] = [await locked(settings), redis.name()];
    void store.handle.blPop(`${key}:empty`, 0.1);
    void store.handle.set(key, 'done');
    await apply(store, '001');
    expect(await redis.client.get(key)).toBe('done');
  });

  test('fails a transaction that lacks its EXEC, and rolls back that but not what was written', async () => {
    const [store, key] = [await locked(settings), redis.name()];
    await store.handle.set(key, 'written');
    await store.handle.sendCommand(['MULTI']);
    await store.handle.sendCommand(['SET', key, 'queued']);
    await expect(apply(store, '001')).rejects.toThrow('MULTI but no EXEC');
    await store.rollback();
    expect(await store.handle.get(key)).toBe('written');
  });

  test('gives the next migration a new client when one closes its own', async () => {
    const store = await locked(settings);
    await store.handle.quit();
    await apply(store, '001');
    expect(await store.handle.ping()).toBe('PONG');
  });

  test('records nothing when the client of the migration was cut off', async () => {
    const store = await locked(settings);
    await redis.client.sendCommand(['CLIENT', 'KILL', 'ID', `${await store.handle.clientId()}`]);
    await expect(apply(store, '001')).rejects.toThrow(ConnectionError);
    expect(await store.applied('001')).toBe(false);
  });

  test('renews the lock', async () => {
    await locked({ ...settings, lease: 0.1 });
    const seen = new Set<string>();
    while (seen.size < 3) seen.add((await sleep(20).then(state))['/lock-until']);
    expect([...seen].sort()).toEqual([...seen]);
  });

  test('keeps a lock that ran out while nobody wanted it', async () => {
    const store = await locked(settings);
    await redis.client.hSet(settings.stateKey, '/lock-until', '1');
    await apply(store, '001');
    expect(await store.applied('001')).toBe(true);
  });

  test('waits for a holder that is late to renew but still connected', async () => {
    const stalled = await locked({ ...settings, lease: 600 });
    const [seconds] = await redis.client.time();
    await redis.client.hSet(settings.stateKey, '/lock-until', `${(Number(seconds) - 5) * 1000}`);
    expect(await tryLock(await open(settings))).toBe(false);
    await apply(stalled, '001');
    expect(await stalled.applied('001')).toBe(true);
  });

  test('lets a holder that was overtaken neither write nor release', async () => {
    const stalled = await locked({ ...settings, lease: 600 });
    await redis.client.hSet(settings.stateKey, '/lock-until', '1');
    await locked({ ...settings, lease: 600 });
    const before = await state();
    await expect(apply(stalled, '001')).rejects.toMatchObject({ code: 'LOCK_LOST' });
    await stalled.close();
    expect(await state()).toEqual(before);
  });

  test('tells of a lost lock, and stops the commands of the migration', async () => {
    const store = await locked({ ...settings, lease: 0.1 });
    await redis.client.hSet(settings.stateKey, '/lock', 'another');
    expect(await store.loss).toMatchObject({ code: 'LOCK_LOST' });
    await expect(store.handle.ping()).rejects.toThrow('closed');
  });

  test('gives up on a server that falls silent, or is gone', async () => {
    const way = await relay(Object.assign(new URL(REDIS_URL), { port: new URL(REDIS_URL).port || 6379 }).href);
    try {
      const store = await locked({ ...settings, url: way.url, lease: 0.1, timeout: 1.5 });
      way.freeze();
      const hanging = expect(store.handle.ping()).rejects.toThrow();
      await expect(open({ url: way.url, timeout: 0.1 })).rejects.toThrow(/Cannot reach redis:.*no answer|timeout/);
      expect(await store.loss).toBeInstanceOf(ConnectionError);
      await hanging;
    } finally {
      await way.close();
    }
    await expect(open({ url: way.url })).rejects.toThrow(/Cannot reach redis:.*ECONNREFUSED/);
  });
});

describeOwnRedis('the Redis adapter, on a server of its own', () => {
  const failure = (opening: Promise<unknown>) => opening.then(undefined, (error) => inspect(error, { depth: 9 }));

  test('logs in with a password that is given apart, and never shows one', () =>
    withOwnRedis(['--requirepass', 'p@ss/#%é'], async (url) => {
      const wrong = url.replace('//', '//:hunter2@');
      const store = await locked({ url: wrong, password: 'p@ss/#%é' });
      expect(store.label).toBe(`${url}/0`);
      await open({ url: url.replace('//', `//:${encodeURIComponent('p@ss/#%é')}@`) });
      for (const each of [url, wrong]) expect(await failure(open({ url: each }))).toMatch(/refused the login/);
      expect(await failure(open({ url: wrong }))).not.toContain('hunter2');
    }));

  test('does not repeat the password that a server without HELLO quotes', () =>
    withOwnRedis(['--rename-command', 'HELLO', ''], async (url) => {
      const text = await failure(open({ url, password: 'hunter2' }));
      expect(text).toContain('needs Redis 6 or later');
      expect(text).not.toContain('hunter2');
    }));

  test('has the lease alone for a user who may not subscribe', () =>
    withOwnRedis(['--user', 'app', 'on', '>secret', '~*', '+@all', '-@pubsub'], async (url) => {
      const settings = { url, username: 'app', password: 'secret', lease: 600 };
      const first = await locked(settings);
      expect(await tryLock(await open(settings))).toBe(false);
      await first.handle.hSet('klein:migrations:cache', '/lock-until', `${Date.now() - 5000}`);
      await apply(await locked(settings), '001');
    }));

  test("keeps one migration's SELECT from the state and from the next, and fails one that flushes the state", () =>
    withOwnRedis([], async (url) => {
      const store = await locked({ url: `${url}/2` });
      await store.handle.select(3);
      await apply(store, '001');
      expect(await store.handle.keys('*')).toEqual(['klein:migrations:cache']);
      await store.handle.flushDb();
      await expect(apply(store, '002')).rejects.toThrow(/was deleted, as FLUSHDB does/);
      await expect(open({ url: `${url}/99` })).rejects.toThrow(/refused a command: ERR DB index/);
    }));
});
