import ts from 'typescript';
import { types } from '../../src/migrate';
import { servers } from '../support/databases';
import { useProject } from '../support/project';
import { errorsIn, install } from './compile';
import { createTables } from './schema';

const FILE = 'klein-schema.d.ts';
const project = useProject();

async function database(...statements: string[]) {
  const { url, knex } = await project.database(servers[0]);
  for (const statement of statements) await knex.raw(statement);
  return (process.env.DATABASE_URL = url);
}

const HATS = 'create table hats (id integer primary key, name text not null, data json)';

test('writes the same file from every database', async () => {
  const texts = new Set<string>();
  for (const server of servers) {
    const { url, knex } = await project.database(server);
    await createTables(knex);
    await types({ url });
    texts.add(project.read(FILE));
  }
  expect(texts.size).toBe(1);
});

test('writes the same file whatever order the tables and columns were made in', async () => {
  await types({ url: await database('create table b (y text, x text)', 'create table a (z text)') });
  const url = await database('create table a (z text)', 'create table b (x text, y text)');
  expect(await types({ url, check: true })).toMatchObject({ changed: false });
});

test('writes into src/ where there is one, or where --out says', async () => {
  await database(HATS);
  project.write({ 'src/app.ts': '' });
  expect((await project.klein('db types')).out).toMatch(/has 1 table\.\nwrote src.klein-schema\.d\.ts\n$/);
  await project.klein('db types --out types/db.d.mts');
  expect(project.read('types/db.d.mts')).toBe(project.read(`src/${FILE}`));
  expect(await project.refusal('db types --out types')).toContain('--out must name a TypeScript file');
});

test('names the models whose interface hides the file, and later models get none', async () => {
  await database(HATS);
  project.write({ 'tsconfig.json': {} });
  await project.generate('model hat');
  expect((await project.klein('db types')).err).toMatch(
    /^Note: A model with a type of its own .* models.hats\.ts\.\n$/,
  );
  expect((await project.klein('db types')).err).toBe('');

  await project.generate('model box');
  expect(project.read('models/boxes.ts')).toContain("'klein/auto';\n\nexport default Klein.model('boxes'");
  await project.klein('db pull --force');
  expect(project.read('models/hats.ts')).toContain("export default Klein.model('hats', {");
});

test("replaces a file of the user's own only with --force", async () => {
  await database(HATS);
  project.write({ 'app.ts': 'precious' });
  expect(await project.refusal('db types --out app.ts')).toContain('add --force');
  expect(project.read('app.ts')).toBe('precious');
  await project.klein('db types --out app.ts --force');
  expect(project.read('app.ts')).toContain('hats');
});

test('--check takes a file that an editor on Windows has saved', async () => {
  await database(HATS);
  await project.klein('db types');
  project.write({ [FILE]: `\uFEFF${project.read(FILE).replaceAll('\n', ' \r\n').trimEnd()}` });
  expect(await project.json('db types --check')).toMatchObject({ changed: false });
});

test('refuses a database that has not been migrated, and makes no file', async () => {
  expect(await project.refusal('db types')).toContain('has no tables yet. Run "klein db migrate".');
  expect(project.files()).toEqual([]);
});

test('leaves out a table that no model can name, and a spelling that could mean two', async () => {
  await database('create table "a.b" (x text)', 'create table blog_posts (x text)', 'create table blogPosts (x text)');
  expect((await project.klein('db types')).err).toContain('The table "a.b" is left out');
  expect(project.read(FILE)).not.toContain('BlogPost:');
});

test.each(['ORDER_LINES', 'Order_Lines', 'Order Lines'])('spells the table %s by its words', async (name) => {
  await types({ url: await database(`create table "${name}" (x text)`) });
  expect(
    project
      .read(FILE)
      .split('TableNames')[1]
      .match(/\w+(?=:)/g),
  ).toEqual(['OrderLine', 'OrderLines', 'orderLine', 'orderLines', 'order_line', 'order_lines']);
});

test("names fields as the knexfile's identifier mappers do", async () => {
  const url = await database('create table top_hats (brim_size integer not null)');
  delete process.env.DATABASE_URL;
  project.write({
    'knexfile.js': `
      const camel = (name) => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
      module.exports = {
        connection: ${JSON.stringify(url)},
        wrapIdentifier: (name, wrap) => wrap(name.replace(/(?<=.)[A-Z]/g, '_$&').toLowerCase()),
        postProcessResponse: (rows) =>
          rows.map((row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [camel(key), value]))),
      };`,
  });
  await project.klein('db types');
  expect(project.read(FILE)).toMatch(/required: 'brimSize';[^]*topHats: 'top_hats';/);
});

test('keeps a table with many required parents within what the compiler can weigh', async () => {
  const keys = Array.from({ length: 20 }, (_, number) => `p${number}Id`);
  await database(HATS, `create table facts (${keys.map((key) => `${key} integer not null references hats`)})`);
  await project.klein('db types');
  install(project);
  project.write({
    'app.ts': `import Klein from 'klein';
      void Klein.model('facts').create({ ${keys.map((key) => `${key}: 1`)} });
      // @ts-expect-error
      void Klein.model('facts').create({});`,
  });
  expect(errorsIn(project, [FILE, 'app.ts'])).toEqual([]);
});

test.each([
  ['Node', {}],
  ['a bundler', { module: ts.ModuleKind.Preserve, moduleResolution: ts.ModuleResolutionKind.Bundler }],
])('one file serves CommonJS, ESM, klein/auto and JavaScript together, resolved as by %s', async (_, options) => {
  await database(HATS);
  await project.klein('db types');
  install(project);
  const use = `
    export const Hats = Klein.model('Hat');
    void Hats.firstOrFail().then((hat) => hat.get('data')?.get('size').toFixed());
    // @ts-expect-error
    void Hats.create({});`;
  const files = {
    'own.d.mts': "import 'klein'; declare module 'klein' { interface FieldTypes { hats: { data: { size: number } } } }",
    'a.cts': `import Klein = require('klein'); ${use}`,
    'b.cts': `import Klein = require('klein/auto'); ${use}`,
    'c.mts': `import Klein from 'klein'; ${use}`,
    'd.mts': `import Klein from 'klein/auto'; ${use}`,
    'e.cjs': `const Klein = require('klein/auto'); ${use.replace('export ', '')}`,
  };
  project.write(files);
  expect(errorsIn(project, [FILE, ...Object.keys(files)], { ...options, allowJs: true, checkJs: true })).toEqual([]);
});
