import type { Knex } from 'knex';
import klein from '../../src';
import { servers, type Server } from './databases';

export interface Tested {
  id: Server['id'];
  /** Tells the two servers whose `id` is `mysql` apart. Known inside tests and hooks, as `returning` is. */
  isMariaDB: boolean;
  /** Whether inserts and updates give their rows back without a second statement. */
  returning: { insert: boolean; update: boolean };
  url: string;
  /** Connected, with no models. Each test has a new one. */
  Klein: klein.Klein;
  /** Goes past Klein, on connections of its own. */
  knex: Knex;
  /** Another instance, which is disconnected after the test. */
  connect(config?: klein.ConnectOptions): klein.Klein;
  /** Makes a table for one test. */
  table(name: string, define: (table: Knex.CreateTableBuilder) => void): Promise<void>;
  /** The statements that `work` sends through `Klein`. */
  statements(work: () => unknown): Promise<string[]>;
  count(table: string): Promise<number>;
}

export interface Schema {
  /** Parents first. */
  [table: string]: (table: Knex.CreateTableBuilder, knex: Knex) => void;
}

interface Settings {
  schema?: Schema;
  /** Also runs with MariaDB taken for a server without RETURNING, which MySQL is. */
  writes?: boolean;
  /** In place of SQLite and the servers that the environment names. */
  on?: Server[];
}

/** Declares one suite for each database. Its tables are empty at the start of each test. */
export function onEachDatabase({ schema = {}, writes = false, on = servers }: Settings, suite: (db: Tested) => void) {
  const variants = on.flatMap((server) => [
    { server, name: server.name, version: undefined },
    ...(writes && server.id === 'mysql' ? [{ server, name: 'MySQL without RETURNING', version: '8.0.36' }] : []),
  ]);
  describe.each(variants)('$name', ({ server, version }) => {
    let drop, admin;
    const instances: klein.Klein[] = [];
    const extra: string[] = [];
    const db = {
      id: server.id,
      connect(config) {
        instances.push(klein.create().connect({ connection: db.url, version, ...config }));
        return instances.at(-1);
      },
      async table(name, define) {
        extra.push(name);
        await db.knex.schema.createTable(name, define);
      },
      async statements(work) {
        const sent: string[] = [];
        const listener = ({ sql }) => sent.push(sql.replaceAll('`', '"').replace(/\$\d+/g, '?'));
        const { knex } = db.Klein;
        knex.on('query', listener);
        try {
          await work();
        } finally {
          knex.off('query', listener);
        }
        return sent;
      },
      count: async (table) => Number((await db.knex(table).count({ n: '*' }))[0].n),
    } as Tested;

    beforeAll(async () => {
      ({ url: db.url, drop } = await server.createDatabase());
      admin = klein.create().connect(db.url);
      db.knex = admin.knex;
      const isMysql = server.id === 'mysql';
      db.isMariaDB = isMysql && /mariadb/i.test((await db.knex.first(db.knex.raw('version() as name'))).name);
      db.returning = { insert: !isMysql || (db.isMariaDB && !version), update: !isMysql };
      for (const [name, define] of Object.entries(schema)) {
        await db.knex.schema.createTable(name, (table) => define(table, db.knex));
      }
    });
    beforeEach(() => {
      db.Klein = db.connect();
    });
    afterEach(async () => {
      await Promise.all(instances.splice(0).map((instance) => instance.disconnect()));
      for (const name of extra.splice(0).reverse()) await db.knex.schema.dropTableIfExists(name);
      for (const name of Object.keys(schema).reverse()) await db.knex(name).delete();
    });
    afterAll(async () => {
      await admin?.disconnect();
      await drop?.();
    });
    suite(db);
  });
}

/** The error with which `work` fails, at once or later. */
export async function failure(work: () => unknown): Promise<any> {
  try {
    await work();
  } catch (error) {
    return error;
  }
  throw new Error('It did not fail.');
}

/** One field of each record. */
export function each(records, field = 'name') {
  return [...records].map((record) => record.get(field));
}

/** Leaves out what only steers a transaction or checks that a table is unchanged. */
export function dataStatements(statements: string[]) {
  return statements.filter((sql) => !/^(begin|commit|rollback|savepoint|release)|where 1 = 0$/i.test(sql));
}
