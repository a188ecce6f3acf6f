// knex loads the application's own copy of a driver, which may be older or other than the one that Klein asks for.
import { onEachDatabase } from '../support/suite';

onEachDatabase({ schema: { notes: (table) => (table.increments(), table.string('title')) } }, (db) => {
  /** Writes and reads, often enough to prepare, on connections that `change` has made another driver's. */
  async function expectToWork(change: (connection: any) => unknown) {
    class Other extends (db.knex.client.constructor as any) {
      async acquireRawConnection() {
        return change(await super.acquireRawConnection());
      }
    }
    const Notes = db.connect({ client: Other }).model('notes');
    for (const title of ['a', 'b', 'c', 'd', "e'?"]) {
      const id = (await Notes.create({ title })).get('id');
      expect((await Notes.find(id)).toJS()).toEqual({ id, title });
    }
  }

  test('the driver as it is works', () => expectToWork((connection) => connection));

  if (db.id === 'postgres') {
    test('a driver that does not tell whether it is in a transaction works', () =>
      expectToWork((connection) => Object.assign(connection, { getTransactionStatus: undefined })));

    test('a driver that has only its public methods works', () =>
      expectToWork((connection) => ({
        query: (config, ...rest) => connection.query(typeof config === 'string' ? config : { ...config }, ...rest),
        end: connection.end.bind(connection),
      })));
  }

  if (db.id === 'mysql') {
    test('a driver whose createQuery needs the configuration works', () =>
      expectToWork((connection) => {
        const driver = connection.constructor;
        const createQuery = (sql, values, done, { rowsAsArray }) =>
          driver.createQuery(sql, values, done, { rowsAsArray });
        return Object.assign(connection, { constructor: { createQuery } });
      }));

    test("a connection's own typeCast is left to plain knex", async () => {
      await db.table('words', (table) => table.string('name'));
      await db.knex('words').insert({ name: 'a' });
      const typeCast = (field, next) => (field.name === 'name' ? `${next()}!` : next());
      const Klein = db.connect({ client: 'mysql2', connection: { uri: db.url, typeCast } });
      const Words = Klein.model('words');
      const names = [...(await Words.pluck('name')), (await Words.first())!.get('name')];
      for await (const word of Words.stream()) names.push(word.get('name'));
      expect(names).toEqual(['a', 'a', 'a']);
      expect(await Klein.knex('words').pluck('name')).toEqual(['a!']);
    });

    test('a driver without createQuery works', () =>
      expectToWork((connection) => Object.assign(connection, { constructor: {} })));
  }
});
