import { execFileSync } from 'node:child_process';
import { provideKlein } from '../support/models';
import { useProject } from '../support/project';
import { adapterWith, journalStore, migration } from './journal-store';

const project = useProject();
const cache = journalStore(project);
const adapter = './journal.js';
const git = (...args: string[]) => execFileSync('git', args, { cwd: project.root, encoding: 'utf8', stdio: 'pipe' });

/** Starts the store with these files in place of its conf.json. */
function configure(files: Parameters<typeof cache.write>[0]) {
  cache.start(['1-a']);
  project.remove('migrations/cache/conf.json');
  cache.write(files);
}

async function settings(flags = '') {
  const { migrations } = await project.json(`db status --store cache ${flags}`);
  expect(migrations).toEqual([{ name: '1-a.js', state: 'pending' }]);
  return cache.given().settings;
}

describe('settings', () => {
  test('are conf, then secrets, then the environment of each', async () => {
    configure({
      'conf.json': {
        adapter,
        tls: { ca: 'a', on: true },
        hosts: [1, 2],
        environments: { test: { url: 'test', db: 1 } },
      },
      'secrets.json': { url: 'live', tls: { ca: 'b' }, hosts: [3], environments: { test: { db: 2 }, qa: {} } },
      'secrets.example.js': '',
      'template.js': '',
    });
    const shared = { url: 'live', tls: { ca: 'b', on: true }, hosts: [3] };
    expect(await settings()).toEqual(shared);
    expect(await settings('--env qa')).toEqual(shared);
    expect(await settings('--env test')).toEqual({ ...shared, url: 'test', db: 2 });
    expect(await project.refusal('db status --store cache --env tset')).toContain('Did you mean "test"?');
  });

  const json = JSON.stringify({ adapter, name: 'é' }, null, 2);
  test.each([
    ['conf', json],
    ['conf.json', `\uFEFF${json.replaceAll('\n', '\r\n')}`],
    ['conf.json', Buffer.from(`\uFEFF${json}`, 'utf16le')],
    ['conf.js', `module.exports = ${json}`],
    ['conf.cjs', `module.exports = ${json}`],
    ['conf.mjs', `export default await ${json}`],
    ['conf.ts', `export const adapter: string = '${adapter}'; export const name = 'é';`],
  ])('are read from %s (%#)', async (name, text) => {
    configure({ [name]: text, 'secrets.js': 'exports.name = process.env.UNSET_NAME;' });
    expect(await settings()).toEqual({ name: 'é' });
  });

  test.each([
    [{ 'secrets.json': '{\n"password": hunter2 }' }, 'secrets.json, line 2'],
    [{ 'secrets.js': '\nexports.password = hunter2;' }, 'secrets.js did not load, at line 2: ReferenceError'],
    [{ 'secrets.ts': 'export default { password: "hunter2" ' }, 'secrets.ts did not load'],
    [{ 'secrets.js': 'const password = "hunter2";' }, 'exports nothing'],
    [{ 'secrets.js': Buffer.from('exports.password = "hunter2é";', 'latin1') }, 'line 1 is not UTF-8'],
    [{ 'secrets.json': '' }, 'is empty'],
    [{ 'secrets.json': '["hunter2"]' }, 'must hold an object'],
    [{ 'secrets.json': '{ "a": { "__proto__": { "isAdmin": true } } }' }, '"__proto__"'],
    [{ 'secrets.js': 'const a = {}; a.a = a; module.exports = a;' }, 'more than 32 levels'],
    [{ 'secrets.yml': 'password: hunter2' }, 'secrets.yml is not read'],
    [{ 'conf.development.json': {} }, 'Move its settings to "environments"'],
    [{ 'conf.js': '' }, 'has both conf.json and conf.js'],
    [{ 'conf.json': { adapter, environments: { test: 'x' } } }, 'an object of settings for each name'],
    [{ 'conf.json': {} }, 'has no adapter'],
    [{ 'conf.json': { adapter: 'rabitmq' } }, 'Did you mean "rabbitmq"?'],
    [{ 'conf.json': { adapter: 'redis://:hunter2@host' } }, 'is not found'],
    [{ 'conf.json': { adapter: './1-a.js' } }, 'exports no adapter'],
    [{ '2-b.sql': '-- klein:up\nselect 1;' }, 'is SQL, which a store does not run'],
  ])('%j is refused, and no password is shown', async (files, message) => {
    cache.start(['1-a']);
    cache.write(files);
    const { code, err } = await project.attempt('db migrate --store cache --debug');
    expect([code, err]).toEqual([1, expect.stringContaining(message)]);
    expect(err).not.toContain('hunter2');
    expect(cache.calls()).toEqual([]);
  });

  test.each([
    ['a function', { 'migrations/cache/conf.js': "exports.adapter = require('../../own.js');" }],
    ['a path from the root', { 'migrations/cache/conf.json': { adapter: './own.js' } }],
    [
      'a package that is only ESM',
      {
        'migrations/cache/conf.json': { adapter: 'own' },
        'node_modules/own/package.json': { type: 'module', exports: { import: './index.js' } },
        'node_modules/own/index.js': "export { default } from '../../own.js';",
      },
    ],
  ])('the adapter may be %s', async (_, files) => {
    project.write({ 'own.js': adapterWith(), 'migrations/cache/1-a.js': migration(), ...files });
    expect(await settings()).toEqual({});
  });

  test('a secrets file that git would add, or tracks, is warned of', async () => {
    cache.start();
    cache.write({ 'secrets.json': {} });
    const warning = async () => (await project.klein('db status --store cache')).err;
    git('init');
    expect(await warning()).toMatch(/^Note: git does not ignore .*secrets.json/);
    cache.write({ '.gitignore': 'secrets.*' });
    expect(await warning()).toBe('');
    git('add', '--force', '.');
    expect(await warning()).toContain('git rm --cached');
  });
});

describe('the folder', () => {
  test('is --path, and then no knexfile is read', async () => {
    journalStore(project, 'deploy/cache').start(['1-a']);
    project.write({ 'knexfile.js': 'throw new Error("no database")' });
    expect(await settings('--path deploy/cache')).toEqual({});
  });

  test.each([
    ['db migrate --store cahce', 'Did you mean "cache"?'],
    ['db status --store cache --path nowhere', 'has no folder'],
    ['db migrate --store cache --path package.json', 'is a file'],
    ['db migrate --store cache --path migrations', 'is for SQL migrations'],
    ['generate migration a --store cache --path db/migrations', 'is for SQL migrations'],
    ['db migrate --path migrations/cache', 'needs --store'],
    ['generate migration a --path migrations/cache', 'needs --store'],
    ['generate migration a --store ../up', "A store's name"],
    ['generate migration a --store ..', "A store's name"],
    ['generate migration ../a --store cache', 'cannot name a migration'],
    ['generate migration a age:integer --store cache', 'takes no fields'],
    ['generate migration a --store cache --auto', '--auto does not go with --store'],
    ['generate migration a --store cache --sql', '--sql does not go with --store'],
  ])('%s is refused', async (line, message) => {
    cache.start();
    const before = project.files();
    expect(await project.refusal(line)).toContain(message);
    expect(project.files()).toEqual(before);
  });
});

describe('generate migration --store', () => {
  test('starts the folder once, with a conf and a .gitignore that covers secrets', async () => {
    const [first, conf] = await project.generate('migration AddFlags --store redis');
    expect(first).toContain("{import('redis').RedisClientType} Handle");
    expect(JSON.parse(conf)).toEqual({ adapter: 'redis' });
    const { out } = await project.klein('generate migration more --store redis --quiet');
    expect(out).toMatch(/^migrations\/redis\/\d{17}-more.js\n$/);
    project.write({ 'migrations/redis/secrets': {}, 'migrations/redis/secrets.ts': '' });
    git('init');
    expect(
      git('ls-files', '--others', '--exclude-standard', 'migrations').replace(/\d{17}|migrations.redis./g, ''),
    ).toBe('.gitignore\n-add-flags.js\n-more.js\nconf.json\n');
  });

  test('says that a store of another name needs an adapter', async () => {
    expect((await project.klein('generate migration a --store cache')).err).toContain('set "adapter" to');
    expect(await project.refusal('db migrate --store cache')).toContain('has no adapter');
  });

  test.each([
    [{}, 'js', 'exports.up'],
    [{ 'package.json': { type: 'module' } }, 'js', 'export async function up(handle)'],
    [{ 'tsconfig.json': {} }, 'ts', 'up(handle: Handle)'],
  ])('in a project with %j, writes a migration that runs', async (files, extension, text) => {
    project.write({ ...files, 'own.cjs': adapterWith(), 'migrations/cache/conf.json': { adapter: './own.cjs' } });
    expect((await project.generate('migration create-hats --store cache'))[0]).toContain(text);
    expect((await project.klein('db migrate --store cache')).out).toContain(`-create-hats.${extension}\n`);
    await project.klein('db rollback --store cache');
    expect(cache.state()).toEqual([]);
  });

  test.each([
    ['template', 'js'],
    ['template.tpl', 'js'],
    ['template.mts', 'mts'],
  ])('fills in %s, and comes after the last migration', async (name, extension) => {
    cache.start(['29990101000000000-a']);
    cache.write({ [name]: '\uFEFF// {{name}} of {{store}} {{other}}\r\n' });
    expect(await project.generate('migration b --store cache')).toEqual(['// b of cache {{other}}\n']);
    expect(project.files()).toContain(`migrations/cache/29990101000000001-b.${extension}`);
  });
});

describe('SQL migrations', () => {
  const sql = 'exports.up = (knex) => knex.schema.createTable("hats", (t) => t.increments()); exports.down = () => {};';

  test('do not see a store beside them, nor it them', async () => {
    provideKlein(project);
    cache.start(['29990101000000000-create-users']);
    project.write({ 'migrations/1-hats.js': sql });
    expect((await project.klein('generate model user name')).err).toBe('');
    for (const line of [
      'db check',
      'db migrate --dry-run',
      'db migrate',
      'db status --check',
      'db baseline --accept-edits',
    ])
      expect((await project.klein(line)).out).not.toMatch(/2999|journal|conf/);
    project.write({ 'models/bags.js': "require('klein/auto').model('bags', { columns: { name: 'text' } });" });
    expect((await project.klein('generate migration bags --auto')).out).toMatch(/^wrote migrations.(?!2999)\d+-bags/);
    await project.klein('db migrate --store cache');
    await project.klein('db rollback --all');
    expect(cache.calls().join()).toMatch(/^applied 2999\S+,up,record 2999\S+,commit,close$/);
  });

  test("rollback --sync does not take a store's file of the same name from git", async () => {
    cache.start(['1-hats']);
    git('init');
    git('add', '.');
    git('-c', 'user.name=Test', '-c', 'user.email=test@example.com', 'commit', '--no-gpg-sign', '-m', 'Add a store');
    project.write({ 'migrations/1-hats.js': sql });
    await project.klein('db migrate');
    project.remove('migrations/1-hats.js');
    expect(await project.refusal('db rollback --sync')).toContain('No commit has 1-hats.js');
  });

  test('in db/migrations are not hidden by migrations/cache, and new stores go beside them', async () => {
    project.write({ 'db/migrations/1-hats.js': sql, 'migrations/README.md': '' });
    cache.start(['1-a']);
    expect((await project.json('db migrate'))[0].migrations).toEqual(['1-hats.js']);
    expect(await settings()).toEqual({});
    expect((await project.klein('generate migration a')).out).toMatch(/^wrote db.migrations.\d/);
    expect((await project.klein('generate migration a --store redis')).out).toMatch(/^wrote db.migrations.redis/);
  });

  test('whose folder is named have their stores inside it', async () => {
    project.write({ 'package.json': { klein: { migrationsPath: 'changes' } } });
    journalStore(project, 'changes/cache').start(['1-a']);
    expect(await settings()).toEqual({});
  });
});
