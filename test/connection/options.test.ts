import klein from '../../src';
import { open } from '../../src/connection/open';
import { onEachDatabase } from '../support/suite';

describe('connect({ url })', () => {
  onEachDatabase({ schema: { notes: (table) => table.increments() } }, (db) => {
    it('connects, and hands the other settings to knex', async () => {
      const Klein = klein.create().connect({ url: db.url, acquireConnectionTimeout: 1234 });
      try {
        expect(await Klein.model('notes').count()).toBe(0);
        expect(Klein.knex.client.config.acquireConnectionTimeout).toBe(1234);
      } finally {
        await Klein.disconnect();
      }
    });
  });

  it("gives each replica the primary's settings, and then its own", async () => {
    const { knex, replicas = [] } = open({
      url: 'postgres://127.0.0.1/a',
      pool: { max: 3 },
      replicas: [
        { url: 'postgres://127.0.0.1/b', pool: undefined },
        'postgres://127.0.0.1/b',
        { url: 'postgres://127.0.0.1/c', pool: { max: 7 } },
      ],
    });
    const settings = replicas.map(({ knex: { client } }) => [client.connectionSettings.database, client.pool.max]);
    await Promise.all([knex, ...replicas.map((replica) => replica.knex)].map((each) => each.destroy()));
    expect(settings).toEqual([
      ['b', 3],
      ['b', 3],
      ['c', 7],
    ]);
  });

  it.each([
    [{ url: 'postgres://127.0.0.1/a', tls: true }, /Did you mean "ssl"/],
    [
      { url: 'postgres://127.0.0.1/a', replicas: [{ url: 'postgres://127.0.0.1/b', ssh: {} }] },
      /Did you mean "tunnel"/,
    ],
    [{ client: 'pg', connectionPool: {}, replicas: ['postgres://127.0.0.1/b'] }, /takes no "replicas"/],
    [{ url: undefined }, /Is the variable/],
    [{ url: 'sqlite::memory:', connection: 'sqlite::memory:' }, /both "url" and "connection"/],
    [{ url: 'postgres://127.0.0.1/a', replicas: 'postgres://127.0.0.1/b' }, /list of URLs/],
    [{ url: 'postgres://127.0.0.1/a', replicas: [undefined] }, /list of URLs/],
    [{ url: 'postgres://127.0.0.1/a', replicas: [{ pool: {} }] }, /list of URLs/],
    [{ url: 'postgres://127.0.0.1/a', replicas: ['mysql://127.0.0.1/b'] }, /cannot be on MySQL/],
  ])('refuses %j', (options, message) => {
    expect(() => klein.create().connect(options as never)).toThrow(message);
  });
});

test('a PostgreSQL URL with a user and no host is read, and its socket is used', async () => {
  const Klein = klein.create().connect('postgres://app:secret@/shop?host=/run/sockets');
  expect(Klein.knex.client.connectionSettings).toMatchObject({ user: 'app', database: 'shop', host: '/run/sockets' });
  await Klein.disconnect();
});
