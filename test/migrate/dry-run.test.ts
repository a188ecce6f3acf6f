import { runInThisContext } from 'node:vm';
import klein from '../../src';
import { useProject, withEachDatabase } from '../support/project';
import { onEachDatabase, type Schema } from '../support/suite';

const project = useProject();

const dryRun = async (command = 'migrate') => (await project.json(`db ${command} --dry-run`))[0].steps;
const unquoted = (statements: string[]) => statements.map((sql) => sql.replace(/["`]/g, ''));

// Migrations are loaded outside jest's sandbox, and cannot import the source.
const shared: { kleinForMigration?: unknown } = runInThisContext('globalThis');
afterEach(() => delete shared.kleinForMigration);

withEachDatabase(project, (db) => {
  const hats = () => db.knex('hats').orderBy('id').pluck('name');
  test('prints SQL that does what the migrations do, and changes nothing', async () => {
    project.tableMigration('hats');
    await project.klein('db migrate');
    await db.knex('hats').insert({ name: 'a' });
    project.tableMigration('coats');
    project.migration(`const [{ name }] = await knex('hats').forUpdate();
      await knex.transaction((trx) => trx('coats').insert({ id: trx.raw('1-?', [-1]), name: name + "'s ? $1 \\\\" }));`);
    project.write({ 'migrations/004-plain.sql': "-- klein:up\nupdate hats set name = '?'; -- all\nselect 1" });
    project.migration("await knex('hats').whereNull('name').delete();", '', { transaction: false });
    // It would wait for this transaction if it took a lock.
    const { out } = await db.knex.transaction(async (busy) => {
      await busy('hats').update({ name: 'a' });
      return project.klein('db migrate --dry-run');
    });
    expect(out).toContain('-- 003-step.js\ninsert into ');
    expect(out).toContain("-- 004-plain.sql\nupdate hats set name = '?';\nselect 1;\n");
    expect(out).toContain('-- 004-step.js (no transaction)\ndelete from ');
    expect(unquoted((await dryRun('rollback'))[0].statements)).toEqual(['drop table hats']);
    expect([await hats(), await db.has('coats'), await db.applied()]).toEqual([['a'], false, ['001-step.js']]);

    project.write({ 'migrations/004-plain.sql': `-- klein:up\n${out.slice(out.indexOf('-- 002'))}` });
    await project.klein('db up 004-plain');
    expect([await hats(), await db.knex('coats').pluck('name')]).toEqual([['?'], ["a's ? $1 \\"]]);
  });
});

const schema: Schema = {
  hats(t) {
    t.increments();
    t.string('name');
  },
};

onEachDatabase({ schema }, (db) => {
  const isCopy = db.id === 'sqlite';
  const hats = () => db.knex('hats').pluck('name');
  beforeEach(async () => {
    process.env.DATABASE_URL = db.url;
    await db.knex('hats').insert({ name: 'a' });
  });

  test('ends a backfill that waits for its own writes, and says where it could not see', async () => {
    project.migration(
      `while (await knex('hats').where('name', 'a').first()) await knex('hats').update({ name: 'b' });`,
    );
    project.migration(`await knex.schema.alterTable('hats', (t) => t.integer('size'));
      const [{ size }] = await knex('hats').select('size');
      await knex('hats').update({ size: size ?? 1 });`);
    const [backfill, sizes] = await dryRun();
    expect(unquoted(backfill.statements)).toContain("update hats set name = 'b'");
    expect(backfill.notes).toEqual(isCopy ? [] : [expect.stringContaining('It read hats as it is now')]);
    expect(sizes.statements).toHaveLength(isCopy ? 2 : 1);
    expect(sizes.stopped).toEqual(isCopy ? null : expect.stringContaining('(line 2)'));
    expect(await hats()).toEqual(['a']);
  });

  test('keeps back what models write, and stops one that has a connection of its own', async () => {
    const configured = klein.create().connect();
    project.afterwards(() => configured.disconnect());
    shared.kleinForMigration = { klein, configured, own: db.Klein, app: configured.knex };
    const using = (body: string) =>
      project.migration(`const { klein, configured, own, app } = kleinForMigration; ${body}`);
    using("await configured.model('hats').where({ name: 'a' }).update({ name: 'b' });");
    using("await klein.create().connect(knex).model('hats').create({ name: 'c' });");
    using("await own.model('hats').create({ name: 'd' });");
    using("await app('hats').delete();");
    using("await app.transaction((trx) => trx('hats').delete());");
    const steps = await dryRun();
    expect(steps[0]).toMatchObject({ statements: [expect.stringMatching(/^update .*'b'.*'a'/)], stopped: null });
    expect(steps[1].statements).toEqual([expect.stringMatching(/^insert .*'c'/)]);
    const stopped = { statements: [], stopped: expect.stringContaining('a connection of its own') };
    expect(steps.slice(2)).toMatchObject([stopped, stopped, stopped]);
    expect(await hats()).toEqual(['a']);
  });

  test('runs no write that looks like a read, and touches no other file', async () => {
    const { setup, writes } = {
      postgres: {
        setup: "create function wipe() returns int language sql as 'delete from hats returning 1'",
        writes: [
          'select wipe()',
          'with d as (delete from hats returning 1) select * from d',
          'select 1; delete from hats',
          'select pg_advisory_lock(1)',
          'select * into copy from hats',
        ],
      },
      mysql: {
        setup: 'create function wipe() returns int deterministic begin delete from hats; return 1; end',
        writes: ['select wipe()', "select get_lock('klein_test', 0)", '/*!delete from hats*/'],
      },
      sqlite: {
        setup: 'select 1',
        writes: [`vacuum into '${project.path('a.db')}'`, `attach '${project.path('b.db')}' as b`],
      },
    }[db.id];
    await db.knex.raw(setup);
    for (const sql of writes) project.migration(`await knex.raw(${JSON.stringify(sql)});`, '', { transaction: false });
    expect((await dryRun()).flatMap(({ statements }) => statements)).toEqual(writes);
    expect([await hats(), project.files().filter((name) => name.endsWith('.db'))]).toEqual([['a'], []]);
  });
});

test('fails where a real run is sure to, and makes no database', async () => {
  project.tableMigration('hats');
  project.tableMigration('hats');
  expect(await project.refusal('db migrate --dry-run')).toMatch(/002-step.js would fail .*already exists/);
  expect(project.files()).toEqual(['migrations/001-step.js', 'migrations/002-step.js']);
});
