import { servers } from '../support/databases';
import { provideKlein } from '../support/models';
import { useProject, withEachDatabase } from '../support/project';

const project = useProject();

/** Gives the project one model of users. Node runs a file only once, so each has a new name. */
function declare(columns: object) {
  const [earlier] = project.files().filter((name) => name.startsWith('models/'));
  if (earlier) project.remove(earlier);
  provideKlein(project);
  const text = `module.exports = require('klein/auto').model('users', ${JSON.stringify({ columns })});`;
  project.write({ [earlier?.replace('.js', '2.js') ?? 'models/users.js']: text });
}

const migrations = () => project.files().filter((name) => name.startsWith('migrations/'));

withEachDatabase(project, (db) => {
  test('--auto writes a migration only when there is a difference, and sync makes the change itself', async () => {
    declare({ id: 'increments', name: 'string' });
    await project.klein('generate migration start --auto');
    expect(await project.refusal('generate migration again --auto')).toMatch(/has not run \d+-start\.js/);
    expect(await project.refusal('db sync')).toContain('Run "klein db migrate" first');
    await project.klein('db migrate');
    expect((await project.klein('generate migration again --auto')).err).toContain('no migration was written');
    await db.knex('users').insert({ name: 'Ann' });

    declare({ id: 'increments', title: { type: 'text', renamedFrom: 'name' }, age: 'integer' });
    const [{ statements }] = await project.json('db sync');
    expect(statements.join()).toContain('rename column');
    expect(await db.knex('users').select('title', 'age')).toEqual([{ title: 'Ann', age: null }]);
    expect((await project.klein('db sync')).out).toContain('It is as the models declare it.');

    declare({ id: 'increments', title: { type: 'string', required: true }, age: { type: 'integer', required: true } });
    expect(await project.refusal('db sync')).toMatch(/would lose data:\n {2}users\.title changes from text/);
    const failed = await project.refusal('db sync --force');
    expect(failed).toContain('users.age becomes required');
    expect(failed).toContain(db.id === 'mysql' ? 'These statements stay applied' : 'It changed nothing.');

    declare({ id: 'increments' });
    expect((await project.klein('db sync --force')).out).toContain('This loses data: users.age is dropped');
    expect(await db.columns('users')).toEqual(['id']);
    expect(migrations()).toHaveLength(1);
  });
});

test('--auto does not make a database that is not there', async () => {
  declare({ id: 'increments' });
  const [text] = await project.generate('migration start --auto');
  expect(text).toContain("createTable('users'");
  expect(project.files().filter((name) => name.startsWith('db/'))).toEqual([]);
});

test("names go through the knexfile's mappers once", async () => {
  project.write({
    'knexfile.js': `module.exports = { client: 'better-sqlite3', connection: { filename: 'app.db' },
      wrapIdentifier: (name, wrap) => wrap(name === 'fullName' ? 'full_name' : name === 'full_name' ? 'twice' : name) };`,
  });
  declare({ id: 'increments', fullName: 'string' });
  await project.klein('generate migration start --auto');
  expect(project.files()).not.toContain('app.db');
  await project.klein('db migrate');
  expect((await project.json('generate migration again --auto')).files).toEqual([]);
});

test('sync follows on to the test database', async () => {
  Object.assign(process.env, { DATABASE_URL: 'sqlite:one.db', TEST_DATABASE_URL: 'sqlite:two.db' });
  declare({ id: 'increments' });
  expect((await project.json('db sync')).map(({ statements }) => statements.length)).toEqual([1, 1]);
});

test('models that connect as they load use the database of the command, and need no other', async () => {
  const { knex, url } = await project.database(servers[0]);
  await knex.raw('create table labels as select 1 as id');
  const instance = provideKlein(project);
  project.afterwards(() => instance.disconnect());
  project.write({
    'models/users.mjs': `import Klein from 'klein/auto';
      const count = await Klein.connect().model('labels').count();
      Klein.model('users', { columns: { ['id' + count]: 'integer' } });`,
  });
  process.env.NODE_ENV = 'production';
  expect((await project.json(['db', 'sync', '--force', '--url', url]))[0].statements[0]).toContain('id1');
  process.env.DATABASE_URL = url;
  expect(await instance.model('users').count()).toBe(0);
});

test.each([
  ['generate migration start --auto', 'No model in'],
  ['generate migration start name:string --auto', 'Leave out the fields'],
  ['generate migration start --auto --sql', 'Leave out --sql'],
  ['db sync --env production --url sqlite:live.db', 'this is production'],
])('%s is refused', async (line, reason) => {
  expect(await project.refusal(line)).toContain(reason);
  expect(project.files()).toEqual([]);
});
