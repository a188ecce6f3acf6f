import { seed } from '../../src/migrate';
import { servers } from '../support/databases';
import { useProject, type Project } from '../support/project';

const project = useProject();

test('with no seeds, it makes no database', async () => {
  expect((await project.klein('db seed')).out).toContain('There are no seeds in');
  project.write({ 'seeds/hats.json': [] });
  expect(await project.refusal('db seed')).toContain('does not exist yet. Run "klein db migrate".');
  expect(project.files()).toEqual(['seeds/hats.json']);
});

test.each([
  ['[\n{"a": 1},\n]', 'line 2: JSON allows no comma'],
  ["[\n{'a': 1}]", `line 2: "'" is not JSON`],
  ['[\n{"a": 1}\n{"a": 2}]', 'line 3: it is not valid JSON'],
  ['{"hats": [],\n"hats": []}', 'line 2: "hats" is there twice'],
  ['[{"password": "secret", "a":', 'is not valid JSON'],
  [Buffer.from('[\n{"a": "é"}]', 'latin1'), 'line 2: it is not UTF-8'],
  [' ', 'is empty'],
  ['{"name": "Cap"}', 'is no seed, as "name" is not a list of rows'],
  ['null', 'is no seed'],
])('the JSON %j is refused', async (text, message) => {
  project.write({ 'seeds/hats.json': text });
  const refusal = await project.refusal('db seed');
  expect(refusal).toMatch(/^Error: seeds\/hats\.json/);
  expect(refusal).toContain(message);
  expect(refusal).not.toContain('secret');
});

test('a folder that the project names must exist', async () => {
  project.write({ 'package.json': { klein: { seedsPath: 'fixtures' } } });
  expect(await project.refusal('db seed')).toContain('fixtures, does not exist');
});

describe('with a table', () => {
  let db: Awaited<ReturnType<Project['database']>>;
  beforeEach(async () => {
    db = await project.database(servers.find(({ id }) => id === 'sqlite')!);
    process.env.DATABASE_URL = db.url;
    await db.knex.schema.createTable('top_hats', (t) => t.string('hat_name'));
  });
  const names = () => db.knex('top_hats').orderBy('hat_name').pluck('hat_name');
  const rows = (name: string) => JSON.stringify({ top_hats: [{ hat_name: name }] });

  test('reads each seed once, and leaves helpers and the data of a function alone', async () => {
    project.write({
      'db/seeds/a.json': Buffer.from(`\uFEFF${rows('é')}`, 'utf16le'),
      'db/seeds/b.ts': `export default ${rows('source')}`,
      'db/seeds/b.js': `module.exports = ${rows('compiled')}`,
      'db/seeds/c.mjs': `export const top_hats = await Promise.resolve([{ hat_name: 'named' }]);`,
      'db/seeds/d.js': `exports.seed = (knex) => knex('top_hats').insert(require('./own.json'));`,
      // What Node's import() makes of a default export that was compiled to CommonJS.
      'db/seeds/top_hats.ts': `export default { default: [{ hat_name: 'wrapped' }] };`,
      'db/seeds/own.json': [{ hat_name: 'own' }],
      'db/seeds/_helper.js': 'exports.help = 1;',
      'db/seeds/more.csv': 'hat_name',
    });
    expect((await seed()).warnings).toEqual([
      expect.stringContaining('more.csv is not read'),
      expect.stringContaining('another seed names them: db/seeds/own.json.'),
    ]);
    expect(await names()).toEqual(['named', 'own', 'source', 'wrapped', 'é']);
  });

  test('runs only the seeds that are named', async () => {
    project.write({
      'seeds/first.json': rows('a'),
      'seeds/second.json': rows('b'),
      'seeds/third.js': "module.exports = require('./first.json');",
    });
    expect(await project.refusal('db seed secnod')).toContain('Did you mean "second"?');
    expect((await project.json('db seed second')).files).toEqual(['seeds/second.json']);
    expect(await names()).toEqual(['b']);
    expect((await project.json('db seed first.json')).files).toEqual(['seeds/first.json']);
  });

  test("takes the seeds from a knexfile's seedSource, or the one that is `specific`", async () => {
    project.write({
      'knexfile.js': `const seedSource = {
          getSeeds: async () => ['a', 'b'],
          getSeed: async (name) => ({ seed: (knex) => knex('top_hats').insert({ hat_name: name }) }),
        };
        module.exports = { development: { seeds: { seedSource } }, staging: { seeds: { specific: 'd.json' } } };`,
      'seeds/c.json': rows('c'),
      'seeds/d.json': rows('d'),
    });
    await seed();
    await seed({ env: 'staging' });
    expect(await names()).toEqual(['a', 'b', 'd']);
  });

  test("follows the knexfile's seeds and identifier mappers", async () => {
    project.write({
      'knexfile.js': `module.exports = {
        seeds: { directory: 'data', recursive: true },
        wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase())),
      };`,
      'data/hats/topHats.json': [{ hatName: 'a' }],
    });
    await seed();
    await seed();
    expect(await names()).toEqual(['a']);
  });

  test('in production it adds rows, but updates and runs functions only with --force', async () => {
    project.write({ 'seeds/a.json': rows('a') });
    await project.klein('db seed --env production');
    expect(await project.refusal('db seed --env production --update')).toContain('Add --force');
    project.write({ 'seeds/b.js': `exports.seed = (knex) => knex('top_hats').del();` });
    expect(await project.refusal('db seed --env production')).toContain('seeds/b.js is a function');
    expect(await names()).toEqual(['a']);
    await project.klein('db seed --env production --force');
    expect(await names()).toEqual([]);
  });
});
