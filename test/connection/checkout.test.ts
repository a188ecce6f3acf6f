import { handOver, takeIdle } from '../../src/connection/checkout';
import { eventually } from '../proof/support/state';
import { onEachDatabase } from '../support/suite';

onEachDatabase({ schema: { notes: (table) => table.increments() } }, (db) => {
  async function warm(pool = {}) {
    const Klein = db.connect({ pool: { max: 1, ...pool } });
    const lent: string[] = [];
    const count = () => Klein.model('notes').count();
    await count();
    Klein.knex.on('query', ({ __knexUid }) => lent.push(__knexUid));
    return { count, lent, client: Klein.knex.client };
  }

  test('the pool counts a connection as used for as long as its statement runs', async () => {
    const { count, client } = await warm();
    const used: number[] = [];
    client.on('query', () => used.push(client.pool.numUsed()));
    await count();
    expect([...used, client.pool.numUsed(), client.pool.numFree()]).toEqual([1, 0, 1]);
  });

  test('callers that wait get the connection in their order, and the last gives it back', async () => {
    const { count, client } = await warm();
    const order: number[] = [];
    const used = new Set<number>();
    client.on('query', () => used.add(client.pool.numUsed()));
    await Promise.all([0, 1, 2, 3].map((caller) => count().then(() => order.push(caller))));
    expect(order).toEqual([0, 1, 2, 3]);
    expect([...used, client.pool.numUsed(), client.pool.numFree()]).toEqual([1, 0, 1]);
  });

  test('a connection is handed to one who waits only if it is sound, and comes back if the wait has failed', async () => {
    const { client } = await warm();
    const connection = await client.acquireConnection();
    const waiting = client.pool.acquire();
    connection.__knex__disposed = 'broken';
    expect(handOver({ client } as any, connection)).toBe(false);
    delete connection.__knex__disposed;
    waiting.abort();
    expect(handOver({ client } as any, connection)).toBe(true);
    await expect(waiting.promise).rejects.toThrow('aborted');
    expect([client.pool.numUsed(), client.pool.numFree()]).toEqual([0, 1]);
  });

  test("the pool's validate is asked, and its listeners are told, for callers that wait too", async () => {
    const validate = jest.fn(() => true);
    const validated = await warm({ validate });
    validate.mockClear();
    await Promise.all([validated.count(), validated.count(), validated.count()]);
    expect(validate).toHaveBeenCalledTimes(3);

    for (const event of ['acquireSuccess', 'release']) {
      const { count, client } = await warm();
      const listener = jest.fn();
      client.pool.on(event, listener);
      await Promise.all([count(), count(), count()]);
      expect(listener).toHaveBeenCalledTimes(3);
    }
  });

  test('a connection that broke while idle is not lent', async () => {
    const { count, lent, client } = await warm();
    await count();
    client.pool.free[0].resource.__knex__disposed = 'broken';
    await count();
    expect(new Set(lent).size).toBe(2);
  });

  test("the pool's validate is asked, and its listeners are told, each time", async () => {
    const validate = jest.fn(() => true);
    const validated = await warm({ validate });
    validate.mockClear();
    await validated.count();
    expect(validate).toHaveBeenCalledTimes(1);

    for (const event of ['acquireRequest', 'acquireSuccess']) {
      const { count, client } = await warm();
      const listener = jest.fn();
      client.pool.on(event, listener);
      await count();
      expect(listener).toHaveBeenCalledTimes(1);
    }
  });

  // On SQLite the client class is always Klein's.
  if (db.id !== 'sqlite') {
    test("a client class of the user's lends each connection itself", async () => {
      let lent = 0;
      class Counting extends (db.knex.client.constructor as any) {
        acquireConnection() {
          lent++;
          return super.acquireConnection();
        }
      }
      const Notes = db.connect({ client: Counting }).model('notes');
      await Notes.count();
      lent = 0;
      await Notes.count();
      expect(lent).toBe(1);
    });
  }

  test.each(['free', 'used', 'pendingAcquires', 'emitter'])('a pool without "%s" is left to lend', async (part) => {
    const { client } = await warm();
    const changed = Object.assign(Object.create(Object.getPrototypeOf(client)), client);
    changed.pool = { ...client.pool, [part]: undefined };
    expect(takeIdle({ client: changed } as any)).toBeUndefined();
  });

  test('a connection is replaced at the end of its lifetime', async () => {
    const { count, lent } = await warm({ maxConnectionLifetimeMillis: 200 });
    await eventually(async () => (await count(), new Set(lent).size > 1), true);
  });
});
