import { servers } from '../support/databases';
import { useProject } from '../support/project';

const project = useProject();

const SCHEMA = [
  'create table teams (id integer primary key autoincrement, name text, motto text, size integer, leagueId integer)',
  'create table leagues (id integer primary key)',
  'create table players (id integer primary key, teamId integer references teams (id) on delete cascade)',
  'create table fans (id integer primary key, teamId integer references teams (id) on delete set null)',
  'create table log (name text)',
  'create index teams_by_size on teams (size desc) where size > 0',
  'create unique index teams_by_name on teams (lower(name))',
  'create trigger note_team after insert on teams begin insert into log values (new.name); end',
  'create trigger count_player after insert on players begin update teams set size = size + 1; end',
  'create view team_names as select name from teams',
  "insert into teams (name, size) values ('red', 0), ('blue', 0), ('gone', 0)",
  'delete from teams where id = 3',
  'insert into players values (1, 1), (2, 2)',
  'insert into fans values (1, 1)',
  'delete from log',
];

let db;
beforeEach(async () => {
  db = await project.database(servers[0]);
  process.env.DATABASE_URL = db.url;
  for (const sql of SCHEMA) await db.knex.raw(sql);
});

const alter = (change: string, table = 'teams') => `await knex.schema.alterTable('${table}', (t) => { ${change}; });`;
const objects = () => db.knex('sqlite_master').whereNot('name', 'like', 'schema_%').orderBy('name').pluck('name');

describe.each([true, false])('a rebuilt table (transaction: %s)', (transaction) => {
  test.each([
    "t.dropColumn('motto')",
    "t.string('motto', 40).defaultTo('go').alter()",
    "t.dropNullable('name')",
    "t.foreign('leagueId').references('leagues.id')",
    "t.dropColumn('motto'); t.dropColumn('leagueId'); t.bigInteger('size').alter()",
  ])('keeps its children, triggers, indexes, views and counter through %s', async (change) => {
    const before = await objects();
    project.migration(alter(change), '', { transaction });
    await project.klein('db migrate');

    expect(await objects()).toEqual(before);
    expect(await db.knex('players').pluck('teamId')).toEqual([1, 2]);
    expect(await db.knex('fans').pluck('teamId')).toEqual([1]);
    expect(await db.knex('log')).toEqual([]);
    expect(await db.knex('teams').insert({ name: 'green' })).toEqual([4]);
    expect(await db.knex('log').pluck('name')).toEqual(['green']);
    expect(await db.knex('team_names').orderBy('name').pluck('name')).toEqual(['blue', 'green', 'red']);
    await expect(db.knex('teams').insert({ name: 'RED' })).rejects.toMatchObject({ code: 'SQLITE_CONSTRAINT_UNIQUE' });
    await db.knex('teams').where({ id: 1 }).delete();
    expect(await db.knex('players').pluck('teamId')).toEqual([2]);
  });

  test('keeps rows that point at the table itself, and the counter of an empty table', async () => {
    await db.knex.raw(
      'create table nodes (id integer primary key, a text, up integer references nodes on delete cascade)',
    );
    await db.knex.raw('insert into nodes values (1, null, null), (2, null, 1)');
    await db.knex('teams').delete();
    project.migration(alter("t.dropColumn('a')", 'nodes') + alter("t.dropColumn('motto')"), '', { transaction });
    await project.klein('db migrate');
    expect(await db.knex('nodes').pluck('up')).toEqual([null, 1]);
    expect(await db.knex('teams').insert({ name: 'green' })).toEqual([4]);
  });

  test('is left as it was when its rows do not fit', async () => {
    const before = await objects();
    project.migration(alter("t.dropNullable('motto')"), '', { transaction });
    expect(await project.refusal('db migrate')).toMatch(/NOT NULL.*\nIt changed nothing\./);
    expect([await objects(), await db.knex('players').pluck('id')]).toEqual([before, [1, 2]]);
  });

  test('may be renamed afterwards, and its children follow', async () => {
    project.migration(`${alter("t.dropColumn('motto')")} await knex.schema.renameTable('teams', 'clubs');`, '', {
      transaction,
    });
    await project.klein('db migrate');
    await db.knex('clubs').where({ id: 1 }).delete();
    expect([await db.knex('players').pluck('id'), await db.knex('team_names').pluck('name')]).toEqual([[2], ['blue']]);
  });
});

test("leaves a table that knex cannot copy as it was, for SQLite's own statement to change", async () => {
  await db.knex.raw('create table notes (id integer primary key, a text, b text) strict');
  project.migration(alter("t.dropColumn('a')", 'notes'));
  expect(await project.refusal('db migrate')).toContain('through knex.raw.\nIt changed nothing.');
  project.remove('migrations');
  project.migration("await knex.raw('alter table notes drop column a');");
  await project.klein('db migrate');
  expect(await db.columns('notes')).toEqual(['b', 'id']);
});

test('says how to run a statement that a transaction cannot hold', async () => {
  project.migration("await knex.raw('vacuum');");
  expect(await project.refusal('db migrate')).toContain('transaction: false in its exported config');
  project.remove('migrations');
  project.write({ 'migrations/1.sql': '-- klein:up\nvacuum;' });
  expect(await project.refusal('db migrate')).toContain('the line "-- klein:no-transaction"');
});

test('refuses a rebuild in a transaction that the migration began itself, which would cascade', async () => {
  project.migration(`await knex.transaction(async (knex) => { ${alter("t.dropColumn('motto')")} });`, '', {
    transaction: false,
  });
  expect(await project.refusal('db migrate')).toContain('would delete or detach the rows of');
  expect(await db.knex('players').pluck('id')).toEqual([1, 2]);
});

describe('foreign keys', () => {
  const DELETE = "await knex('teams').where({ id: 2 }).delete();";

  test.each([DELETE, "await knex('players').insert({ teamId: 9 });"])('are checked after %s', async (statement) => {
    project.migration(statement);
    expect(await project.refusal('db migrate')).toContain('rows of players with a foreign key that points at no row');
    expect([await db.knex('teams').orderBy('id').pluck('id'), await db.knex('players').pluck('id')]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  test('cascade in a later migration that has no transaction', async () => {
    project.migration(alter("t.dropColumn('motto')"));
    project.migration(DELETE, '', { transaction: false });
    await project.klein('db migrate');
    expect(await db.knex('players').pluck('id')).toEqual([1]);
  });

  describe('that were broken before', () => {
    beforeEach(async () => {
      await db.knex.raw('pragma foreign_keys = off');
      await db.knex('fans').insert({ teamId: 9 });
    });

    test('do not stop a migration, even one that renames their table', async () => {
      project.migration("await knex.schema.renameTable('fans', 'supporters');");
      expect((await project.json('db migrate'))[0].migrations).toHaveLength(1);
    });

    test('do not make up for new ones when they are mended', async () => {
      project.migration(`await knex('fans').where({ teamId: 9 }).delete(); ${DELETE}`);
      expect(await project.refusal('db migrate')).toContain('rows of players');
    });
  });
});
