import { symlinkSync } from 'node:fs';
import klein from '../../../src';
import { create, drop, reset, seed } from '../../../src/migrate';
import { servers } from '../../support/databases';
import { useProject } from '../../support/project';
import { onServer, serverUrl, unmade } from '../../support/unmade';

const project = useProject();
const each = (results: object[], key: string) => results.map((result) => result[key]);

const hatsIn = ({ ask }: ReturnType<typeof unmade>) => ask((knex) => knex('hats').pluck('name'));
const [sqlite] = servers;

describe.each(servers)('$name', (server) => {
  test('create and drop act on the database and the test database, and may be repeated', async () => {
    const [main, test] = [unmade(project, server), unmade(project, sqlite)];
    Object.assign(process.env, { DATABASE_URL: main.url, TEST_DATABASE_URL: test.url });
    expect(await project.json('db create')).toEqual([
      { database: expect.stringContaining(main.name), created: true },
      { database: expect.stringContaining(test.name), created: true },
    ]);

    // This connection stays open, as a development server's would.
    const { knex } = klein.create().connect(main.url);
    project.afterwards(() => knex.destroy());
    await knex.schema.createTable('notes', (table) => table.string('body'));
    await knex('notes').insert({ body: '🎩' });
    expect(each(await project.json('db create'), 'created')).toEqual([false, false]);
    expect(await knex('notes').pluck('body')).toEqual(['🎩']);

    expect(each(await project.json('db drop'), 'dropped')).toEqual([true, true]);
    expect((await project.klein('db drop')).out).toMatch(/^(.* does not exist\n){2}$/);
    expect(project.files()).toEqual([]);
    if (server !== sqlite) expect(await project.refusal('db version')).toContain('make it with "klein db create"');
  });

  test('reset rebuilds both databases, and seeds the main one', async () => {
    const [main, test] = [unmade(project, server), unmade(project, sqlite)];
    Object.assign(process.env, { DATABASE_URL: main.url, TEST_DATABASE_URL: test.url });
    await create();
    for (const { ask } of [main, test]) await ask((knex) => knex.raw("create table hats as select 'Cap' as name"));
    const hats = project.tableMigration('hats');
    project.write({ 'seeds/hats.json': [{ id: 1, name: 'Fez' }] });
    expect(await project.json('db reset')).toMatchObject([
      { migrations: [hats], seeded: { tables: [{ name: 'hats', inserted: 1 }] } },
      { migrations: [hats] },
    ]);
    expect([await hatsIn(main), await hatsIn(test)]).toEqual([['Fez'], []]);
  });

  if (server.id !== 'postgres') {
    test('has no extensions', async () => {
      process.env.DATABASE_URL = unmade(project, server).url;
      expect(await project.refusal('db extension citext')).toContain('has no extensions');
      expect(project.files()).toEqual([]);
    });
  }
});

describe.each(servers.filter(({ id }) => id !== 'sqlite'))('$name', (server) => {
  const client = server.id === 'postgres' ? 'pg' : 'mysql2';

  test('of several that create a database at once, one does', async () => {
    const { url } = unmade(project, server);
    const results = await Promise.all([1, 2, 3].map(() => create({ url })));
    expect(each(results.flat(), 'created').sort()).toEqual([false, false, true]);
  });

  test('an awkward name, from a function in the knexfile, stays a name', async () => {
    const { name } = unmade(project, server, 'A "b"; `c` é?');
    const { hostname: host, port, username: user, password } = new URL(serverUrl(server));
    const connection = JSON.stringify({ host, port: Number(port) || undefined, user, password, database: name });
    project.write({
      'knexfile.js': `module.exports = { client: '${client}', connection: async () => (${connection}) };`,
    });
    expect(await project.json('db create')).toEqual([{ database: expect.stringContaining(name), created: true }]);
    expect(each(await project.json('db drop'), 'dropped')).toEqual([true]);
  });

  test("a URL in the driver's own setting is followed", async () => {
    const { url } = unmade(project, server);
    const config = { client, connection: { [server.id === 'postgres' ? 'connectionString' : 'uri']: url } };
    project.write({ 'knexfile.js': `module.exports = ${JSON.stringify({ ...config, searchPath: ['shop'] })};` });
    const name = project.tableMigration('hats');
    expect(each(await project.json('db create'), 'created')).toEqual([true]);
    expect(each(await project.json('db migrate'), 'migrations')).toEqual([[name]]);
  });

  // Nothing listens behind these URLs, so a fault in the guard could drop nothing.
  test.each([
    [server.id === 'postgres' ? 'postgres' : 'mysql', 'belongs to the server'],
    ['', 'names no database'],
    ['x'.repeat(65), 'can have at most'],
  ])('drop refuses the name %j', async (name, message) => {
    const socket = encodeURIComponent(project.root);
    const url = `${server.id}://app@localhost/${name}?${server.id === 'postgres' ? 'host' : 'socketPath'}=${socket}`;
    expect(await project.refusal(['db', 'drop', '--url', url])).toContain(message);
  });

  if (server.id !== 'postgres') {
    test('reset refuses when the state would outlive the database', async () => {
      const config = { url: unmade(project, server).url, migrations: { schemaName: unmade(project, server).name } };
      project.write({ 'knexfile.js': `module.exports = ${JSON.stringify(config)};` });
      expect(await project.refusal('db reset')).toContain('would outlive it');
    });
    return;
  }

  test('extension installs one with those that it needs, once', async () => {
    const db = await project.database(server);
    process.env.DATABASE_URL = db.url;
    expect(await project.json('db extension earthdistance')).toMatchObject([{ created: true }]);
    expect(await project.json('db extension cube')).toMatchObject([{ extension: 'cube', created: false }]);
    await project.klein('db extension uuid-ossp');
    expect((await db.knex.raw('select uuid_nil() as id')).rows).toEqual([{ id: expect.stringMatching(/^0{8}-/) }]);
    expect(await project.refusal('db extension citex')).toContain('no extension "citex". Did you mean "citext"?');
  });

  test('a user who may not create databases is told so', async () => {
    const { name, url } = unmade(project, server);
    await onServer(server, "create role ?? login password 'sesame'", name);
    project.afterwards(() => onServer(server, 'drop role ??', name));
    process.env.DATABASE_URL = Object.assign(new URL(url), { username: name, password: 'sesame' }).href;
    const message = await project.refusal('db create');
    expect(message).toMatch(/Cannot create .*: permission denied.*privileges/);
    expect(message).not.toContain('sesame');

    await onServer(server, 'create database ?? owner ??', name, name);
    project.afterwards(() => onServer(server, 'drop database if exists ??', name));
    expect(await project.refusal('db reset')).toContain('may not create databases');
    expect(each(await project.json('db create'), 'created')).toEqual([false]);
  });
});

test('nothing is dropped in production, for an option that is not known, or if a migration does not load', async () => {
  const main = unmade(project, sqlite);
  process.env.DATABASE_URL = main.url;
  project.tableMigration('hats');
  project.write({ 'seeds/hats.json': [{ name: 'Fez' }] });
  await project.klein('db reset --no-seed');
  await main.ask((knex) => knex('hats').insert({ name: 'Cap' }));

  for (const command of [drop, reset, seed])
    await expect(command({ dryRun: true } as object)).rejects.toThrow('has no option "dryRun"');
  project.write({ 'migrations/002-broken.js': 'exports.up = (' });
  expect(await project.refusal('db reset')).toContain('did not load');
  for (const command of ['drop', 'reset'])
    expect(await project.refusal(`db ${command} --env production`)).toContain('Add --force');
  process.env.NODE_ENV = 'production';
  expect(await project.refusal('db drop --env development')).toContain('Add --force');
  expect(await hatsIn(main)).toEqual(['Cap']);
  expect(each(await project.json('db drop --force'), 'dropped')).toEqual([true]);
});

describe('SQLite files', () => {
  test("drop deletes the database's own files and no others", async () => {
    project.tableMigration('hats');
    await project.klein('db migrate --url sqlite:db/a');
    project.write({ 'db/a-wal': '', 'db/a-shm': '', 'db/a-journal': '', 'db/a-copy': '' });
    await project.klein('db drop --url sqlite:db/a');
    expect(project.files()).toEqual(['db/a-copy', 'migrations/001-step.js']);
  });

  test('drop follows a link, and create uses it again', async () => {
    await project.klein('db create --url sqlite:disk/a');
    symlinkSync('disk/a', project.path('link'));
    await project.klein('db drop --url sqlite:link');
    expect(each(await project.json('db create --url sqlite:link'), 'created')).toEqual([true]);
    expect(project.files()).toEqual(['disk/a', 'link']);
  });

  test.each([
    ['sqlite:notes/todo.txt', 'is not an SQLite database'],
    ['sqlite:notes', 'is not an SQLite database'],
    ['sqlite::memory:', 'Give the path of a file.'],
  ])('drop refuses %s', async (url, message) => {
    project.write({ 'notes/todo.txt': 'Buy a hat' });
    expect(await project.refusal(`db drop --url ${url}`)).toContain(message);
    expect(project.files()).toEqual(['notes/todo.txt']);
  });
});
