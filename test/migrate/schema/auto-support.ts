import { openDatabase, type Database } from '../../../src/connection/database';
import { migrationsOn } from '../../../src/dialect/migrations';
import { proposalOf, type Proposal } from '../../../src/migrate/schema/auto';
import { changesFor } from '../../../src/migrate/schema/changes';
import { declaredStructures } from '../../../src/migrate/schema/declared';
import { readStructure } from '../../../src/migrate/schema/read';
import type { Server } from '../../support/databases';

export type Models = Record<string, object> | { name: string; definition: object }[];

const AsyncFunction = (async () => undefined).constructor as FunctionConstructor;

/** One database for a suite, whose tables are dropped after each test. */
export function useDatabase(server: Server) {
  let drop: () => Promise<void>;
  const db = {
    url: '',
    database: undefined as unknown as Database,

    /** SQL as the database takes it, but with double quotes around names, and `?` only for bindings. */
    async sql(text: string, ...bindings: unknown[]) {
      const sql = server.id === 'mysql' ? text.replaceAll('"', '`') : text;
      return (await db.database.session().run({ sql, bindings })).rows.map((row) => row.map((cell) => cell ?? null));
    },

    async structure() {
      const tables = await readStructure(db.database.session());
      return tables.filter(({ name }) => !name.startsWith('schema_migrations'));
    },

    async propose(models: Models): Promise<Proposal | undefined> {
      const list = Array.isArray(models)
        ? models
        : Object.entries(models).map(([name, definition]) => ({ name, definition }));
      const session = db.database.session();
      const names = (await session.tableNames()).filter((name) => !name.startsWith('schema_migrations'));
      return proposalOf(
        await changesFor(session, declaredStructures(list as never, db.database, names), names),
        db.database,
      );
    },

    /** Runs the lines of a migration's function as the migrator would. */
    async run(lines: readonly string[]) {
      const { database } = db;
      const guard = await migrationsOn(database.dialect).guard?.((statement) => database.session().run(statement));
      const work = database.session().atomically(async (session) => {
        await new AsyncFunction('knex', lines.join('\n'))(session.knex);
        await guard?.verify((statement) => session.run(statement));
      });
      await work.finally(() => guard?.restore());
    },

    /** Migrates to the models, after which there must be no difference. */
    async become(models: Models): Promise<Proposal> {
      const proposal = (await db.propose(models))!;
      await db.run(proposal.up);
      expect((await db.propose(models))?.up).toBeUndefined();
      return proposal;
    },

    async clear() {
      const { database } = db;
      if (server.id === 'postgres')
        return void (await database.knex.raw('drop schema public cascade; create schema public'));
      const [off, on] = [0, 1].map((n) =>
        server.id === 'mysql' ? `set foreign_key_checks = ${n}` : `pragma foreign_keys = ${n}`,
      );
      const names = await database.session().tableNames();
      const tables = (await readStructure(database.session())).map(({ name }) => name);
      const drops = names.map(
        (name) => `drop ${tables.includes(name) ? 'table' : 'view'} ${database.dialect.quote(name)}`,
      );
      const all = async (session) => {
        for (const sql of [off, ...drops, on]) await session.run({ sql, bindings: [] });
      };
      // MySQL's setting belongs to a connection, and SQLite's cannot change in a transaction.
      await (server.id === 'mysql' ? database.session().atomically(all) : all(database.session()));
    },
  };
  beforeAll(async () => {
    ({ url: db.url, drop } = await server.createDatabase());
    db.database = openDatabase(db.url);
  });
  afterEach(() => db.clear());
  afterAll(async () => {
    await db.database.close();
    await drop();
  });
  return db;
}
