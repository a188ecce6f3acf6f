import klein from '../../src';
import { findConfig } from '../../src/connection/config';
import { useProject } from '../support/project';

const project = useProject();

/** The file that the library opens, which must be the one that the CLI names. */
async function chosen() {
  const Klein = klein.create().connect();
  const [{ file }] = await Klein.knex.raw('pragma database_list');
  await Klein.disconnect();
  expect((await project.json('db version')).database).toBe(`sqlite:${file}`);
  return file.slice(project.root.length + 1);
}

const entry = (filename: string) => `{ client: 'better-sqlite3', connection: { filename: '${filename}' } }`;
const ENTRIES = `{ development: ${entry('dev.db')}, test: ${entry('test.db')} }`;

describe('the database', () => {
  test('is the first of the environment, .env, the knexfile and the default', async () => {
    expect(await chosen()).toBe('db/development.sqlite3');
    project.write({ 'knexfile.js': `module.exports = ${ENTRIES};` });
    expect(await chosen()).toBe('dev.db');
    project.write({ '.env': 'DATABASE_URL=sqlite:dotenv.db' });
    expect(await chosen()).toBe('dotenv.db');
    process.env.DATABASE_URL = 'sqlite:real.db';
    expect(await chosen()).toBe('real.db');
    expect((await project.json('db version --url sqlite:flag.db')).database).toMatch(/flag\.db$/);
  });

  test('is never DATABASE_URL in tests', async () => {
    Object.assign(process.env, { NODE_ENV: 'test', DATABASE_URL: 'sqlite:real.db' });
    expect(await chosen()).toBe('db/test.sqlite3');
    project.write({ 'knexfile.js': `module.exports = ${ENTRIES};` });
    expect(await chosen()).toBe('test.db');
    process.env.TEST_DATABASE_URL = 'sqlite:mirror.db';
    expect(await chosen()).toBe('mirror.db');
  });

  test('is never DATABASE_URL in tests, even through a knexfile with one configuration', () => {
    Object.assign(process.env, { NODE_ENV: 'test', DATABASE_URL: 'sqlite:real.db' });
    project.write({ 'knexfile.js': `module.exports = { connection: '${process.env.DATABASE_URL}' };` });
    expect(() => klein.create().connect()).toThrow(/gives the test environment DATABASE_URL.*Set TEST_DATABASE_URL/);
  });

  test('has no default in production', () => {
    project.write({ '.env': 'NODE_ENV=production\nDATABASE_URL=' });
    expect(() => klein.create().connect()).toThrow('No database is configured for production');
  });

  test('follows --env before NODE_ENV', async () => {
    process.env.NODE_ENV = 'production';
    expect((await project.json('db version --env staging')).database).toMatch(/staging\.sqlite3$/);
  });

  test('is found from a folder below the root, or through APP_ROOT', async () => {
    project.write({ '.env': 'DATABASE_URL=sqlite:data/a.db', 'src/deep/.keep': '', 'other/.keep': '' });
    process.chdir(project.path('src/deep'));
    expect(await chosen()).toBe('data/a.db');
    delete process.env.DATABASE_URL;
    process.env.APP_ROOT = project.path('other');
    expect(await chosen()).toBe('other/db/development.sqlite3');
    process.env.APP_ROOT = project.path('absent');
    expect(() => findConfig()).toThrow('which is not a folder');
  });
});

describe('.env', () => {
  const TEXT = '# ours\r\nexport DATABASE_URL = "sqlite:café.db" # here\r\n';

  test.each([
    ['UTF-8', Buffer.from(TEXT)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
    ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
  ])('is read as %s', async (_, bytes) => {
    project.write({ '.env': bytes });
    expect(await chosen()).toBe('café.db');
  });

  test('is refused in a code page, which could only be guessed', () => {
    project.write({ '.env': Buffer.from(TEXT, 'latin1') });
    expect(() => findConfig()).toThrow('is not UTF-8. Save the file as UTF-8.');
  });

  test('may be the folder of a Python environment', async () => {
    project.write({ '.env/pyvenv.cfg': '' });
    expect(await chosen()).toBe('db/development.sqlite3');
  });
});

describe('a file in a code page', () => {
  const latin1 = (text: string) => Buffer.from(text, 'latin1');

  test.each([
    ['package.json', '{ "klein": { "modelsPath": "modèles" } }', 'it is not UTF-8'],
    ['knexfile.js', `// ours\nmodule.exports = ${entry('café.db')};`, 'line 2 is not UTF-8'],
    ['migrations/1.js', "exports.up = (knex) => knex.raw('create table café (a text)');", 'line 1 is not UTF-8'],
  ])('is refused where %s would be misread', async (name, text, message) => {
    project.write({ [name]: latin1(text) });
    expect(await project.refusal('db migrate')).toContain(message);
  });

  test('is read where that changes nothing', async () => {
    project.write({
      'package.json': latin1('{ "author": "Zoë" }'),
      'knexfile.js': latin1(`/** Zoë */\nmodule.exports = ${entry('dev.db')}; // café`),
    });
    expect(await chosen()).toBe('dev.db');
  });
});

describe('a knexfile', () => {
  test.each([
    ['ts', `const config: Record<string, object> = ${ENTRIES}; export default config;`],
    ['mjs', `export const development = ${entry('dev.db')};`],
    ['cjs', `module.exports = () => (${ENTRIES});`],
    ['js', `module.exports = ${entry('dev.db')};`],
    ['js', "exports.development = 'sqlite:dev.db';"],
    ['js', "exports.development = { client: 'sqlite3', connection: 'dev.db' };"],
  ])('.%s may be: %s', async (extension, text) => {
    project.write({ [`knexfile.${extension}`]: text, 'src/.keep': '' });
    process.chdir(project.path('src'));
    expect(await chosen()).toBe('dev.db');
  });

  test.each([
    ['module.exports = {', /knexfile.js did not load: .*Correct the file/],
    ['module.exports = {};', /exports no configuration/],
    ['module.exports = async () => ({});', /gives a promise/],
    [`exports.developmnt = ${entry('a')};`, /no database for the environment "development". Did you mean "developmnt"/],
    ["exports.development = { client: 'pg' };", /has no "connection".*\nThe database comes from \S+knexfile.js/],
    ["exports.migrations = 'db';", /"migrations" must be an object/],
    ['exports.migrations = { directory: [] };', /"migrations.directory" must be text/],
    ["exports.migrations = { extension: 'coffee' };", /"migrations.extension" must be one of/],
  ])('is refused when it is: %s', async (text, message) => {
    project.write({ 'knexfile.js': text });
    expect(await project.refusal('db migrate')).toMatch(message);
    expect(project.files()).toEqual(['knexfile.js']);
  });

  test('gives a URL its whole entry if that is for the same database, and else only its mappers', () => {
    const connection = { connectionString: 'postgres://localhost/shop', ssl: true };
    project.write({
      'knexfile.js': `exports.development = {
        client: 'pg', connection: ${JSON.stringify(connection)}, pool: { max: 3 }, wrapIdentifier: (name) => name,
      };`,
    });
    const wrapIdentifier = expect.any(Function);
    process.env.DATABASE_URL = connection.connectionString;
    expect(findConfig().source).toEqual({ client: 'pg', connection, pool: { max: 3 }, wrapIdentifier });
    process.env.DATABASE_URL = 'mysql://localhost/shop';
    expect(findConfig({ env: 'production' }).source).toEqual({ connection: 'mysql://localhost/shop', wrapIdentifier });
  });
});

test.each([
  ['{ "klein": }', 'it is not valid JSON'],
  ['[]', 'must hold a JSON object'],
  ['{ "klein": { "migrationPath": "a" } }', 'has no setting "migrationPath". Did you mean "migrationsPath"?'],
  ['{ "klein": { "modelsPath": 1 } }', 'must be the path of a folder'],
  ['{ "klein": { "timestamps": { "createdAt": 1 } } }', 'must be the name of a column, or false'],
  ['{ "klein": { "timestamps": { "createdAt": "at", "updatedAt": "at" } } }', 'must name two different columns'],
])('the package.json %s is refused', async (text, message) => {
  project.write({ 'package.json': text });
  expect(await project.refusal('generate model user')).toContain(message);
  expect(project.files()).toEqual([]);
});
