import { renameSync } from 'node:fs';
import { useProject, withEachDatabase, type ProjectDatabase } from '../support/project';
import { reusedServers } from '../support/reused';

const project = useProject();
const servers = reusedServers();

const insert = (name: string) => `await knex('hats').insert({ name: '${name}' });`;
const create = (table: string) => `await knex.schema.createTable('${table}', (t) => t.increments());`;

withEachDatabase(project, onAll, servers);
withEachDatabase(project, onOne, servers.slice(0, 1));

function onAll(db: ProjectDatabase) {
  const hats = () => db.knex('hats').orderBy('id').pluck('name');

  test('runs what is pending as one batch, and rolls back a batch at a time', async () => {
    const first = [project.tableMigration('hats'), project.migration(insert('a'), "await knex('hats').delete();")];
    const { out } = await project.klein('db migrate');
    const label = db.url.replace(/:[^:@/]*@/, '@').split('?')[0];
    expect(out).toBe(`Migrating ${label}\n  applied ${first[0]}\n  applied ${first[1]}\n`);
    const later = project.tableMigration('coats');
    expect(await project.json('db migrate')).toEqual([{ database: expect.any(String), migrations: [later] }]);
    expect((await project.klein('db migrate')).out).toContain('Nothing to migrate.');
    expect(await db.knex('schema_migrations').orderBy('id').pluck('batch')).toEqual([1, 1, 2]);
    expect(await project.json('db version')).toMatchObject({ version: '003', migration: later });

    expect((await project.json('db rollback'))[0].migrations).toEqual([later]);
    expect([await db.has('coats'), await hats()]).toEqual([false, ['a']]);
    expect((await project.json('db rollback'))[0].migrations).toEqual(first.toReversed());
    expect([await db.has('hats'), await db.applied()]).toEqual([false, []]);
    expect((await project.klein('db rollback')).out).toContain('Nothing to roll back.');
    expect(await project.json('db version')).toMatchObject({ version: null, migration: null });
  });

  describe('a migration that fails', () => {
    test('is undone, keeps those before it, and runs once it is mended', async () => {
      const first = project.tableMigration('hats');
      const second = project.migration(`${insert('a')}\n\nthrow new Error('no felt');`);
      project.tableMigration('coats');
      const message = await project.refusal('db migrate');
      expect(message).toMatch(/002-step.js failed at line 3 on \S+: no felt\.\nIt changed nothing\. Correct it/);
      expect([await db.applied(), await hats(), await db.has('coats')]).toEqual([[first], [], false]);

      project.remove(`migrations/${second}`);
      project.migration(insert('b'));
      await project.klein('db migrate');
      expect([await hats(), await db.has('coats')]).toEqual([['b'], true]);
    });

    test('is undone when it is the first that a database has had', async () => {
      await db.knex.schema.createTable('hats', (t) => (t.increments(), t.string('name')));
      project.migration(`${insert('a')} throw new Error('no felt');`);
      expect(await project.refusal('db migrate')).toContain('It changed nothing.');
      expect(await hats()).toEqual([]);
    });

    test('on a table that was there before any migration points to a baseline', async () => {
      await db.knex.schema.createTable('hats', (t) => t.increments());
      project.tableMigration('hats');
      expect(await project.refusal('db migrate')).toContain('"klein db baseline"');
      await project.klein('db baseline');
      project.tableMigration('coats');
      await project.klein('db migrate');
      project.tableMigration('coats');
      expect(await project.refusal('db migrate')).not.toContain('baseline');
    });

    test('at its second change to the schema says what stays applied', async () => {
      project.migration(`${create('hats')} await knex.schema.alterTable('absent', (t) => t.text('a'));`);
      const { error } = JSON.parse(await project.refusal('db migrate --json'));
      expect(error.code).toBe('MIGRATION_FAILED');
      expect(error.message).toMatch(db.id === 'mysql' ? /stay applied.*\n {2}create table `hats`.*\nUndo/ : 'nothing');
      expect([await db.has('hats'), await db.applied()]).toEqual([db.id === 'mysql', []]);
    });

    test('without a transaction lists what stays, briefly, and not what it rolled back itself', async () => {
      project.tableMigration('hats');
      project.migration(
        `for (let i = 0; i < 30; i++) ${insert('a')}
         await knex.transaction(async (inner) => { await inner('hats').delete(); throw new Error('no felt'); });`,
        '',
        { transaction: false },
      );
      expect(await project.refusal('db migrate')).toMatch(/stay applied.*\n {2}insert into .* \(30 times\)\nUndo/);
      expect([(await hats()).length, (await db.applied()).length]).toEqual([30, 1]);
    });

    test('does not show the values that it bound', async () => {
      project.migration("await knex.schema.createTable('keys', (t) => { t.string('a').unique(); t.integer('b'); });");
      project.migration("await knex('keys').insert([{ a: 'hunter2' }, { a: 'hunter2' }]);");
      const message = await project.refusal('db migrate');
      expect(message).toMatch(/unique|duplicate/i);
      expect(message).not.toContain('hunter2');
    });

    test('in its down stays applied', async () => {
      project.tableMigration('hats');
      project.migration(insert('a'), "await knex('hats').delete(); throw 'no way back';");
      await project.klein('db migrate');
      expect(await project.refusal('db rollback')).toMatch(/Rolling back 002-step.js failed on \S+: no way back\./);
      expect([await hats(), (await db.applied()).length]).toEqual([['a'], 2]);
    });

    if (db.id === 'postgres') {
      test('is not recorded when it swallows the error that spoilt its transaction', async () => {
        project.migration(`${create('hats')} await knex.raw('select nonsense').catch(() => {});`);
        expect(await project.refusal('db migrate')).toContain('001-step.js failed');
        expect([await db.has('hats'), await db.applied()]).toEqual([false, []]);
      });
    }
  });

  test("refuses another tool's schema_migrations, and takes another name", async () => {
    await db.knex.schema.createTable('schema_migrations', (t) => t.string('version'));
    const name = project.tableMigration('hats');
    expect(await project.refusal('db migrate')).toContain('belongs to another tool. Name another one');
    project.write({ 'knexfile.js': "module.exports = { migrations: { tableName: 'my steps' } };" });
    await project.klein('db migrate');
    expect(await project.json('db version')).toMatchObject({ migration: name });
  });
}

/** What no database does differently, or other suites try on all. */
function onOne(db: ProjectDatabase) {
  test('shows the schema, without the tables of the migrator', async () => {
    await project.generate('model team');
    await project.generate('model user email:string:required:unique team:references');
    await project.klein('db migrate');
    expect((await project.json('db schema')).tables.map(({ name }) => name)).toEqual(['teams', 'users']);
    const { out } = await project.klein('db schema users');
    expect(out).toMatch(
      /\n {2}id +\S+ +primary key, not null\n {2}email .* not null\n {2}teamId .* references teams\n/,
    );
    expect(await project.refusal('db schema user')).toContain('has no table "user". Did you mean "users"?');
  });

  test('takes a migration that ran as .ts and is deployed as .js to be the same', async () => {
    project.write({
      'migrations/1-hats.ts': `import type { Knex } from 'knex';
        export async function up(knex: Knex): Promise<void> { ${create('hats')} }`,
    });
    await project.klein('db migrate');
    project.remove('migrations');
    project.write({
      'migrations/1-hats.js': "exports.up = () => 1n / 0n; exports.down = (knex) => knex.schema.dropTable('hats');",
      'migrations/1-hats.d.ts': 'export declare function up(): void;',
      'migrations/1-hats.js.map': '{}',
    });
    expect((await project.json('db migrate'))[0].migrations).toEqual([]);
    await project.klein('db rollback');
    expect([await db.has('hats'), await db.applied()]).toEqual([false, []]);
  });

  describe('the test database', () => {
    let mirror;
    beforeEach(async () => {
      mirror = await project.database(db.server);
      process.env.TEST_DATABASE_URL = mirror.url;
    });

    test('follows migrate and rollback, though its batches differ', async () => {
      const first = project.tableMigration('hats');
      await project.klein(['db', 'migrate', '--url', db.url]);
      expect(await mirror.applied()).toEqual([]);
      const second = project.tableMigration('coats');
      expect((await project.json('db migrate')).map(({ migrations }) => migrations)).toEqual([
        [second],
        [first, second],
      ]);
      await project.klein('db rollback');
      expect([await db.applied(), await mirror.applied()]).toEqual([[first], [first]]);
    });

    test('is left alone in production, and is the only one in tests', async () => {
      const first = project.tableMigration('hats');
      await project.klein('db migrate --env production');
      expect([await db.applied(), await mirror.applied()]).toEqual([[first], []]);
      const second = project.tableMigration('coats');
      await project.klein('db migrate --env test');
      expect([await db.applied(), await mirror.applied()]).toEqual([[first], [first, second]]);
    });
  });
}

describe('the files', () => {
  const ran = async (line = 'db migrate') => (await project.json(line))[0].migrations;
  const knexfile = (migrations: string) => project.write({ 'knexfile.js': `exports.migrations = ${migrations};` });
  const NOTHING = 'exports.up = exports.down = async () => {};';

  test('are not needed by commands that only read, which make no database', async () => {
    expect((await project.klein('db version')).out).toContain('development.sqlite3 is at no migration');
    expect(await ran('db rollback')).toEqual([]);
    expect(project.files()).toEqual([]);
  });

  test.each([
    ['exports.up = (', /002-bad.js did not load: .*\. Correct the file\./],
    ["require('absent-package');", /did not load: Cannot find module 'absent-package'.*\. Correct/],
    ['exports.helper = 1;', /exports no function "up"\. Add one, or move the file/],
    ['', /exports no function "up"/],
  ])('are all loaded first, so %j stops the run before it starts', async (text, message) => {
    project.tableMigration('hats');
    project.write({ 'migrations/002-bad.js': text });
    expect(await project.refusal('db migrate')).toMatch(message);
    expect(await project.json('db version')).toMatchObject({ migration: null });
  });

  test('need a down only to roll back, and then before any is undone', async () => {
    project.write({ 'migrations/000-one-way.js': 'exports.up = async () => {};' });
    const last = project.tableMigration('hats');
    await project.klein('db migrate');
    expect(await project.refusal('db rollback')).toContain('000-one-way.js exports no function "down".');
    expect(await project.json('db version')).toMatchObject({ migration: last });
  });

  test('must be there once they have run, unless the knexfile says otherwise', async () => {
    const gone = project.tableMigration('hats');
    await project.klein('db migrate');
    renameSync(project.path(`migrations/${gone}`), project.path('migrations/.hidden.js'));
    const next = project.tableMigration('coats');
    expect(JSON.parse(await project.refusal('db migrate --json')).error).toEqual({
      code: 'MIGRATION_MISSING',
      message: expect.stringContaining('001-step. Put the files back'),
    });
    knexfile('{ disableMigrationsListValidation: true }');
    expect(await ran()).toEqual([next]);
    expect(await ran('db rollback')).toEqual([next]);
    expect(await project.refusal('db rollback')).toContain('Put the files back');
  });

  test('run when they arrive late from another branch', async () => {
    project.write({ 'migrations/2-b.js': NOTHING });
    await project.klein('db migrate');
    project.write({ 'migrations/1-a.js': NOTHING });
    expect(await ran()).toEqual(['1-a.js']);
    expect(await ran('db rollback')).toEqual(['1-a.js']);
  });

  test('may be in several folders, but each in only one', async () => {
    knexfile("{ directory: ['b', 'a'] }");
    project.write({ 'b/2.js': NOTHING, 'b/3.js': NOTHING });
    expect(await project.refusal('db migrate')).toMatch(/The folder of migrations, \S+a, does not exist\./);
    project.write({ 'a/1.js': NOTHING, 'a/3.ts': NOTHING });
    expect(await project.refusal('db migrate')).toContain('The migration 3 is in more than one folder.');
    project.remove('a/3.ts');
    expect(await ran()).toEqual(['1.js', '2.js', '3.js']);
  });

  test("follow the knexfile's order of folders and its extensions", async () => {
    knexfile("{ directory: ['b', 'a'], sortDirsSeparately: true, loadExtensions: ['.cjs'] }");
    project.write({ 'a/1.cjs': NOTHING, 'b/2.cjs': NOTHING, 'b/helper.js': '' });
    expect(await ran()).toEqual(['2.cjs', '1.cjs']);
  });

  test("may come from the knexfile's own source, and run between its hooks", async () => {
    project.write({
      'knexfile.js': `const note = (word) => async () => require('fs').appendFileSync(__dirname + '/log', word + ' ');
        exports.migrations = {
          beforeAll: note('('), beforeEach: note('['), afterEach: note(']'), afterAll: note(')'),
          migrationSource: {
            getMigrations: async () => ['b', 'a'],
            getMigrationName: (name) => name,
            getMigration: (name) => ({ up: note(name) }),
          },
        };`,
    });
    expect(await ran()).toEqual(['b', 'a']);
    expect(project.read('log')).toBe('( [ b ] [ a ] ) ');
  });

  test('run without a transaction if the knexfile says so, unless they ask for one', async () => {
    knexfile('{ disableTransactions: true }');
    project.migration("if (knex.isTransaction) throw new Error('inside');");
    project.migration("if (!knex.isTransaction) throw new Error('outside');", '', { transaction: true });
    expect(await ran()).toHaveLength(2);
  });

  test('may take Promise as their second argument, as those of early knex do', async () => {
    project.write({
      'migrations/1.js':
        "exports.up = (knex, Promise) => Promise.all([knex.schema.createTable('a', (t) => t.text('b'))]);",
    });
    expect(await ran()).toEqual(['1.js']);
  });

  test('are pointed out when they forget to return their statement', async () => {
    project.write({
      'migrations/1.js': "exports.up = (knex) => { knex.schema.createTable('a', (t) => t.text('b')); };",
    });
    expect((await project.klein('db migrate')).out).toContain('1.js returned no promise');
  });

  test('are pointed out when they forget to await a change to the schema', async () => {
    const forgetful = project.migration(create('a').replace('await', ''));
    project.migration(`const { schema } = knex; schema.dropTable('b').toString(); knex.schema; ${create('b')}`);
    const bare = project.migration(create('c').replace('await', ''), '', { transaction: false });
    const { out } = await project.klein('db migrate');
    expect(out.match(/\S+(?= did not await a call of knex.schema)/g)).toEqual([forgetful, bare]);
  });
});
