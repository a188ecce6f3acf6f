import { useProject } from '../support/project';

const project = useProject();

const OWN =
  '// {{name}}\r\nexports.up = async (knex) => {\r\n    {{up}}\r\n};\r\nexports.down = async (knex) => { {{down}} };';

describe("a project's own template", () => {
  test('takes the place of ours, for migrations and models', async () => {
    project.write({
      'templates/migration.tpl': Buffer.from(`\uFEFF${OWN}`, 'utf16le'),
      'templates/model.tpl': 'for any language {{arguments}}',
      'templates/model.commonjs.tpl': 'exports.{{type}} = db.model({{arguments}});',
    });
    const [migration, model] = await project.generate('model hat size:integer');
    expect(migration).toMatch(/^\/\/ create-hats\n.*\n {4}await knex.schema.createTable.*\n {6}table.uuid/);
    expect(model).toBe("exports.Hat = db.model('hats', {});");
    await project.klein('db migrate');
    expect((await project.klein('db schema hats')).out).toContain('size');
  });

  test('is found in templatesPath, which must exist', async () => {
    project.write({ 'package.json': { klein: { templatesPath: 'db/stubs' } } });
    expect(await project.refusal('generate migration tidy')).toContain('stubs, does not exist');
    project.write({ 'db/stubs/migration.tpl': OWN });
    expect((await project.generate('migration tidy'))[0]).toMatch(/^\/\/ tidy\n/);
  });

  test('is refused where it would lose a definition, or be no migration', async () => {
    project.write({ 'templates/model.tpl': '{{argumnets}}', 'templates/migration.sql.tpl': '-- up' });
    expect(await project.refusal('generate model hat')).toContain('Add Klein.model({{arguments}})');
    expect(await project.refusal('generate migration tidy --sql')).toContain('has no line "-- klein:up"');
    expect(project.files()).toHaveLength(2);
  });

  test("may be knex's stub, which gives way where it has no place for the steps", async () => {
    project.write({ 'knexfile.js': `module.exports = { migrations: { stub: 'stub.js', variables: { by: 'Ada' } } };` });
    expect(await project.refusal('generate migration tidy')).toContain('stub.js, does not exist');
    project.write({ 'stub.js': '// <%= d.by %> `${kept}`' });
    expect(await project.generate('migration tidy')).toEqual(['// Ada `${kept}`']);
    expect((await project.klein('generate migration create-hats')).err).toContain('stub.js was not used');
    expect(project.read(project.files().find((name) => name.includes('hats'))!)).toContain("createTable('hats'");
  });
});

test('--quiet prints the path alone, and notes go to standard error', async () => {
  const { out, err } = await project.klein('generate migration remove-age-from-users --quiet');
  expect([out, err]).toEqual([`${project.files()[0]}\n`, expect.stringContaining('is not known')]);
});

test('--sql writes a migration that runs once it is filled in, and takes no fields', async () => {
  expect(await project.refusal('generate migration create-hats size --sql')).toContain('takes no fields');
  const path = (await project.klein('generate migration create-hats --sql --quiet')).out.trim();
  expect(path).toMatch(/\d{17}-create-hats\.sql$/);
  project.write({ [path]: project.read(path).replace('\n\n', '\ncreate table hats (size integer);\n') });
  await project.klein('db migrate');
  expect((await project.klein('db schema hats')).out).toContain('size');
  expect(await project.refusal('generate model hat --force')).toContain('makes hats already');
});
