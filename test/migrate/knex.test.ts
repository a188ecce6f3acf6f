import { knex } from 'knex';
import { servers } from '../support/databases';
import { useProject, withEachDatabase, type ProjectDatabase } from '../support/project';
import { reusedServers } from '../support/reused';

const project = useProject();

const MAPPERS = `
  wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase())),
  postProcessResponse: function camel(result) {
    if (Array.isArray(result)) return result.map(camel);
    if (!result || typeof result !== 'object') return result;
    return Object.fromEntries(Object.entries(result).map(([k, v]) => [k.replace(/(?<=.)_(.)/g, (_, c) => c.toUpperCase()), v]));
  }`;

withEachDatabase(project, suite, reusedServers());

function suite(db: ProjectDatabase) {
  function plainKnex() {
    const instance = knex(
      {
        sqlite: { client: 'better-sqlite3', connection: { filename: db.url.slice(7) }, useNullAsDefault: true },
        postgres: { client: 'pg', connection: db.url },
        mysql: { client: 'mysql2', connection: db.url },
      }[db.id],
    );
    project.afterwards(() => instance.destroy());
    return instance;
  }

  test('carries on where plain knex was killed, and knex where Klein left off', async () => {
    const theirs = plainKnex();
    const config = { directory: project.path('migrations') };
    const names = [project.tableMigration('hats')];
    await theirs.migrate.latest(config);
    names.push(project.tableMigration('coats'), project.tableMigration('socks'));

    await db.knex('knex_migrations_lock').insert({ is_locked: 1 });
    expect((await project.klein('db migrate')).out).toContain('An earlier run was interrupted');
    expect([await db.applied('knex_migrations'), await db.has('schema_migrations')]).toEqual([names, false]);
    expect(await theirs.migrate.rollback(config)).toEqual([2, [names[2], names[1]]]);
    expect((await project.json('db rollback'))[0].migrations).toEqual([names[0]]);
    expect(await db.has('hats')).toBe(false);
  });

  test('has every command work on what plain knex ran, undid and ran again', async () => {
    const theirs = plainKnex();
    const config = { directory: project.path('migrations') };
    const states = async () => (await project.json('db status')).migrations.map(({ state }) => state);
    const names = [project.tableMigration('hats'), project.tableMigration('coats')];
    await theirs.migrate.latest(config);
    expect([await states(), await db.has('knex_migrations_checksums')]).toEqual([['applied', 'applied'], false]);

    await project.klein('db down 002');
    await project.klein('db up 002');
    project.write({ [`migrations/${names[1]}`]: `${project.read(`migrations/${names[1]}`)} // edited` });
    expect(await states()).toEqual(['applied', 'edited']);
    await theirs.migrate.down(config);
    await theirs.migrate.up(config);
    expect(await states()).toEqual(['applied', 'applied']);

    names.push(project.migration("throw new Error('ran');"));
    await project.klein('db baseline --to 003');
    expect(await theirs.migrate.latest(config)).toEqual([expect.any(Number), []]);
    expect((await project.json('db baseline --accept-edits')).migrations).toEqual(names.slice(0, 2));
    expect((await project.json('db rollback --all'))[0].migrations).toEqual([names[1], names[0]]);
    expect([await db.applied('knex_migrations'), await db.has('schema_migrations')]).toEqual([[names[2]], false]);
  });

  // Where the mappers come from does not depend on the database.
  const isSqlite = db.id === 'sqlite';
  describe.each([['DATABASE_URL names the database', false], ...(isSqlite ? [['the knexfile names it', true]] : [])])(
    'with snake-case mappers, when %s',
    (_, isInKnexfile) => {
      test('every migration passes through them, on the test database too', async () => {
        const mirror = await project.database(servers[0]);
        process.env.TEST_DATABASE_URL = mirror.url;
        if (isInKnexfile) delete process.env.DATABASE_URL;
        const connection = JSON.stringify(isInKnexfile ? db.url : 'sqlite::memory:');
        project.write({ 'knexfile.js': `exports.development = { connection: ${connection}, ${MAPPERS} };` });
        const add = (column) => `await knex.schema.alterTable('blogPosts', (t) => t.string('${column}'));`;
        const drop = (column) => `await knex.schema.alterTable('blogPosts', (t) => t.dropColumn('${column}'));`;
        project.tableMigration('blogPosts');
        project.migration(add('longTitle') + add('oldTitle') + drop('oldTitle') + add('subTitle'), drop('longTitle'), {
          transaction: false,
        });
        project.migration(
          `await knex('blogPosts').insert({ longTitle: 'a' });
         if ((await knex('blogPosts').first()).longTitle !== 'a') throw new Error('not mapped');
         ${drop('subTitle')} ${add('lastTitle')}`,
        );
        await project.klein('db migrate');
        for (const each of [db, mirror])
          expect(await each.columns('blog_posts')).toEqual(['id', 'last_title', 'long_title', 'name']);
        expect((await project.json('db schema')).tables).toMatchObject([{ name: 'blog_posts' }]);
        await project.klein('db rollback');
        expect([await db.has('blog_posts'), await db.applied()]).toEqual([false, []]);
      });
    },
  );

  describe('a Klein on the knex of a migration', () => {
    const seed = `const Klein = require(${JSON.stringify(require.resolve('../../src'))}).create().connect(knex);
      const Hats = Klein.model('hats', { relations: { pins: { hasMany: 'pins' } } });
      await Hats.create({ name: 'a', pins: [{}, {}] });`;
    beforeEach(() => {
      project.tableMigration('hats');
      project.migration("await knex.schema.createTable('pins', (t) => { t.increments(); t.integer('hat_id'); });");
    });

    test.each([true, false])('saves a graph (transaction: %s)', async (transaction) => {
      project.migration(
        `${seed}
         await knex.schema.alterTable('hats', (t) => t.integer('size'));
         await Klein.atomic(async () => Hats.save((await Hats.first()).set('size', 7)));
         await Klein.disconnect();`,
        '',
        { transaction },
      );
      project.tableMigration('coats');
      await project.klein('db migrate');
      expect(await db.knex('hats')).toEqual([{ id: 1, name: 'a', size: 7 }]);
      expect(await db.knex('pins').pluck('hat_id')).toEqual([1, 1]);
      expect(await db.applied()).toHaveLength(4);
    });

    test('is undone with the migration', async () => {
      project.migration(`${seed} throw new Error('no felt');`);
      expect(await project.refusal('db migrate')).toContain('no felt.\nIt changed nothing.');
      expect([await db.knex('hats'), await db.knex('pins')]).toEqual([[], []]);
    });
  });

  if (db.id === 'postgres') {
    test("keeps its state in the knexfile's schema, and uses the settings around DATABASE_URL", async () => {
      await db.knex.raw('create schema shop; create schema meta');
      project.write({
        'knexfile.js': `module.exports = {
          client: 'pg', connection: { connectionString: process.env.DATABASE_URL }, searchPath: ['shop'],
          migrations: { schemaName: 'meta' },
        };`,
      });
      const name = project.tableMigration('hats');
      await project.klein('db migrate');
      expect([await db.knex('shop.hats'), await db.knex('meta.schema_migrations').pluck('name')]).toEqual([[], [name]]);
      expect((await project.json('db rollback'))[0].migrations).toEqual([name]);
    });

    test('does not take the state of a later schema of the search path for its own', async () => {
      const along = (path: string) => [
        '--url',
        `${db.url}${db.url.includes('?') ? '&' : '?'}options=-csearch_path%3D${path}`,
      ];
      const names = [
        project.migration("await knex.raw('create schema if not exists shop');"),
        project.tableMigration('hats'),
      ];
      await project.klein(['db', 'migrate', ...along('shop,public')]);
      expect(await db.applied('schema_migrations')).toEqual(names);
      expect(await project.refusal(['db', 'migrate', ...along('shop,public')])).toMatch(
        /in the schema public, but none in shop.* Set "migrations.schemaName"/,
      );

      await db.knex.raw('create schema acme');
      await plainKnex().migrate.up({ directory: project.path('migrations'), schemaName: 'acme' });
      expect((await project.json(['db', 'migrate', ...along('acme,public')]))[0].migrations).toEqual([names[1]]);
      expect(await db.knex('acme.knex_migrations').orderBy('id').pluck('name')).toEqual(names);
    });
  }
}
