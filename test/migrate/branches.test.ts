import { execFileSync } from 'node:child_process';
import { devNull } from 'node:os';
import { servers } from '../support/databases';
import { useProject } from '../support/project';

const project = useProject();

const git = (...args: string[]) =>
  execFileSync('git', ['-c', 'user.name=Ada', '-c', 'user.email=ada@example.com', ...args], {
    env: { PATH: process.env.PATH, GIT_CONFIG_GLOBAL: devNull, GIT_CONFIG_NOSYSTEM: '1' },
    encoding: 'utf8',
    stdio: 'pipe',
  });
const commit = () => (git('add', '--all'), git('commit', '-m', 'Work'));
const table = (name: string) => `exports.up = (knex) => knex.schema.createTable('${name}', (t) => t.increments());
  exports.down = (knex) => knex.schema.dropTable('${name}');`;
const synced = async (flags = '') => (await project.json(`db rollback --sync ${flags}`)).map((each) => each.migrations);

let db;
beforeEach(async () => {
  db = await project.database(servers[0]);
  process.env.DATABASE_URL = db.url;
  project.write({ '.gitignore': 'node_modules', 'migrations/1-hats.js': table('hats') });
  git('init', '--initial-branch', 'main');
  commit();
  git('switch', '--create', 'feature');
});

describe('db rollback --sync', () => {
  test("undoes another branch's migrations on both databases, and leaves the repository as it was", async () => {
    const mirror = await project.database(servers[0]);
    process.env.TEST_DATABASE_URL = mirror.url;
    const odd = `2-it's "é" $(x) [a]*.js`;
    project.write({ [`migrations/${odd}`]: table('coats'), 'migrations/3-socks.js': table('socks') });
    commit();
    await project.klein('db migrate');
    git('switch', 'main');
    project.write({ 'migrations/4-gloves.js': table('gloves') });
    git('add', '--all');
    expect(await project.refusal('db migrate')).toContain('"klein db rollback --sync" undoes them');

    expect((await project.klein('db rollback --sync --dry-run')).out).toContain('drop table `socks`;');
    expect(await synced()).toEqual(Array(2).fill(['3-socks.js', odd]));
    for (const each of [db, mirror])
      expect([await each.applied(), await each.has('coats')]).toEqual([['1-hats.js'], false]);
    expect(git('status', '--short')).toBe('A  migrations/4-gloves.js\n');
    expect(await synced()).toEqual([[], []]);
  });

  test('resolves imports of packages and of files that only the branch has, in a project below the top', async () => {
    project.write({
      'node_modules/prefix/index.js': "module.exports = 'co';",
      'apps/shop/node_modules/suffix/index.js': "module.exports = 's';",
      'apps/shop/package.json': {},
      'apps/shop/migrations/.keep': '',
    });
    commit();
    git('switch', '--create', 'coats');
    project.write({
      'shared/name.ts': "export const middle: string = 'at';",
      'apps/shop/migrations/2-coats.ts': `import { middle } from '../../../shared/name';
        const name = require('prefix') + middle + require('suffix');
        export const up = (knex) => knex.schema.createTable(name, (t) => t.increments());
        export const down = (knex) => knex.schema.dropTable(name);`,
    });
    commit();
    process.env.APP_ROOT = project.path('apps/shop');
    await project.klein('db migrate');
    git('switch', 'feature');
    expect(await db.has('coats')).toBe(true);
    expect([await synced(), await db.has('coats')]).toEqual([[['2-coats.ts']], false]);
    expect(project.read('node_modules/prefix/index.js')).toContain('co');
  });

  test('takes the version that ran, from a branch that has been deleted', async () => {
    project.write({ 'migrations/2-more.js': table('coats') });
    commit();
    await project.klein('db migrate');
    project.write({ 'migrations/2-more.js': table('socks') });
    commit();
    git('switch', 'main');
    git('branch', '-D', 'feature');
    expect([await synced(), await db.has('coats')]).toEqual([[['2-more.js']], false]);
  });

  test('undoes nothing until every file is found, which may be in a stash', async () => {
    project.write({ 'migrations/3-socks.js': table('socks') });
    commit();
    project.write({ 'migrations/2-coats.js': table('coats') });
    await project.klein('db migrate');
    project.remove('migrations/2-coats.js');
    git('switch', 'main');
    expect(await project.refusal('db rollback --sync')).toContain('No commit has 2-coats.js in migrations');
    expect(await db.applied()).toHaveLength(3);

    project.write({ 'migrations/2-coats.js': table('coats') });
    git('stash', '--include-untracked');
    expect(await synced()).toEqual([['3-socks.js', '2-coats.js']]);
  });

  test('needs --force for a migration that this branch has renamed or removed', async () => {
    await project.klein('db migrate');
    git('mv', 'migrations/1-hats.js', 'migrations/1-create-hats.js');
    commit();
    expect(await project.refusal('db rollback --sync')).toContain('This branch had 1-hats.js');
    expect(await db.has('hats')).toBe(true);
    expect(await synced('--force')).toEqual([['1-hats.js']]);
  });

  test('says so when there is no repository', async () => {
    await project.klein('db migrate');
    project.remove('.git');
    project.remove('migrations');
    process.env.GIT_CEILING_DIRECTORIES = project.path('..');
    expect(await project.refusal('db rollback --sync')).toContain("Cannot read git's history");
  });
});
