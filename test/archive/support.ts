import type { Knex } from 'knex';
import klein from '../../src';
import { servers, type Server } from '../support/databases';

export interface Place {
  id: Server['id'];
  name: string;
  url: string;
  Klein: klein.Klein;
  knex: Knex;
}

/** One database of each kind, which is emptied of its tables after each test. */
export function usePlaces(among = servers): Place[] {
  const places = among.map(({ id, name }) => ({ id, name }) as Place);
  const drops: (() => Promise<void>)[] = [];
  beforeAll(async () => {
    for (const [at, server] of among.entries()) {
      const { url, drop } = await server.createDatabase();
      const Klein = klein.create().connect(url);
      Object.assign(places[at], { url, Klein, knex: Klein.knex });
      drops.push(() => Klein.disconnect().then(drop));
    }
  });
  afterEach(() => Promise.all(places.map(dropTables)));
  afterAll(() => Promise.all(drops.map((drop) => drop())));
  return places;
}

async function dropTables({ id, knex }: Place) {
  if (id === 'postgres') return knex.raw('drop schema public cascade; create schema public');
  const isFile = id === 'sqlite';
  const names = await (isFile
    ? knex('sqlite_master').where({ type: 'table' }).whereNot({ name: 'sqlite_sequence' }).pluck('name')
    : knex('information_schema.tables').whereRaw('table_schema = database()').pluck('TABLE_NAME'));
  if (names.length === 0) return;
  if (!isFile) {
    return knex.transaction(async (one) => {
      await one.raw('set foreign_key_checks = 0');
      await one.raw(`drop table ${names.map(() => '??').join()}`, names);
      await one.raw('set foreign_key_checks = 1');
    });
  }
  await knex.raw('pragma foreign_keys = off');
  for (const name of names) await knex.schema.dropTable(name);
  await knex.raw('pragma foreign_keys = on');
}

/** Users 1 to `count`. All but the last were deleted, each on that day of January 2020. */
export async function makeUsers({ knex, Klein }: Pick<Place, 'knex' | 'Klein'>, count = 5) {
  await knex.schema.createTable('users', (table) => {
    table.increments();
    table.string('name');
    table.datetime('deletedAt', { precision: 3 });
  });
  const Users = Klein.model('users', { softDelete: true });
  const rows = Array.from({ length: count }, (_, at) => ({
    name: `User ${at + 1}`,
    deletedAt: at === count - 1 ? null : new Date(Date.UTC(2020, 0, at + 1)),
  }));
  await knex('users').insert(rows);
  return Users;
}

export async function ids({ knex }: Pick<Place, 'knex'>, table: string) {
  return (await knex.schema.hasTable(table)) ? (await knex(table).orderBy('id').pluck('id')).map(Number) : [];
}
