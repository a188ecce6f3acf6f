import fc from 'fast-check';
import { literal } from '../../src/migrate/generate/code';
import { useProject } from '../support/project';

const project = useProject();

const names = () => project.files().map((name) => name.replace(/\d{17}/, 'N'));
const up = async (line: string) => /exports.up.*\n([^]*?)\n};/.exec((await project.generate(line))[0])![1];

describe('generate model', () => {
  test.each(['generate', 'g', 'new'])('"klein %s model" writes two files, and makes no database', async (word) => {
    const { out, err } = await project.klein(`${word} model user name:string`);
    expect(out).toMatch(/^wrote migrations.\d{17}-create-users.js\nwrote models.users.js\n$/);
    expect([err, names()]).toEqual(['', ['migrations/N-create-users.js', 'models/users.js']]);
  });

  test.each([
    ['list', 'lists'],
    ['BlogPost', 'blog_posts'],
    ['blog-post', 'blog_posts'],
    ['projects_users', 'projects_users'],
    ['person', 'people'],
    ['people', 'people'],
    ['status', 'statuses'],
    ['APIKey', 'api_keys'],
  ])('%s has the table %s', async (name, table) => {
    const [migration, model] = await project.generate(`model ${name}`);
    expect(migration).toContain(`createTable('${table}',`);
    expect(model).toContain(`Klein.model('${table}'`);
  });

  test('writes TypeScript where there is a tsconfig.json', async () => {
    project.write({ 'tsconfig.json': {} });
    await project.generate('model user id:increments');
    const files = await project.generate(
      'model post title:string:required state:enum:draft,live author:references:users',
    );
    expect(files.join('\n')).toBe(`import type { Knex } from 'knex';

export async function up(knex: Knex): Promise<void> {
  await knex.schema.createTable('posts', (table) => {
    table.uuid('id').notNullable().primary();
    table.string('title').notNullable();
    table.enum('state', ['draft', 'live']);
    table.integer('authorId').unsigned().index().references('id').inTable('users');
    table.datetime('createdAt', { precision: 3 }).index();
    table.datetime('updatedAt', { precision: 3 }).index();
  });
}

export async function down(knex: Knex): Promise<void> {
  await knex.schema.dropTable('posts');
}

import Klein from 'klein/auto';

export interface Post {
  id: string;
  title: string;
  state: 'draft' | 'live' | null;
  authorId: number | null;
  createdAt: Date | null;
  updatedAt: Date | null;
}

export default Klein.model<Post>('posts', {
  relations: {
    author: { belongsTo: 'user' },
  },
});
`);
    expect(names()).toContain('models/posts.ts');
  });

  test('says when a reference points at no known table', async () => {
    expect((await project.klein('g model post author:references')).err).toMatch(/^Note: .*authors.*:references:TABLE/);
  });

  test('replaces nothing without --force, and with it keeps one migration', async () => {
    await project.generate('model user');
    const before = project.files().map((name) => [name, project.read(name)]);
    expect(await project.refusal('g model user age:integer')).toMatch(/Nothing was written.*add --force/);
    expect(project.files().map((name) => [name, project.read(name)])).toEqual(before);
    expect((await project.klein('g model user age:integer --force')).err).toContain('until it is rolled back');
    expect(project.files()).toEqual(before.map(([name]) => name));
    expect(project.read(project.files()[0])).toContain("integer('age')");
  });

  test('takes the migration back when the model cannot be written', async () => {
    project.write({ models: 'a file' });
    expect(await project.refusal('g model user')).toContain('Nothing was written');
    expect(project.files()).toEqual(['models']);
  });
});

describe('generate migration', () => {
  test.each([
    ['create-hats', "createTable('hats'"],
    ['CreateHatsTable', "createTable('hats'"],
    ['create-page-views', "createTable('page_views'"],
    ['add-nickname-and-age-to-users age:integer', /'users'.*\n.*integer\('age'\);\n.*string\('nickname'\);\n {2}}/],
    ['add_first_name_to_blog_posts', /'blog_posts'.*\n.*string\('firstName'\)/],
    ['add-first_name-to-users', "string('first_name')"],
    ['add-details-to-users bio:text', /{\n.*text\('bio'\);\n {2}}/],
    ['add-view-count-to-posts viewCount:integer', /{\n.*integer\('viewCount'\);\n {2}}/],
    ['add-extension-to-files extension', "string('extension')"],
    ['remove-age-from-users', "dropColumn('age')"],
    ['drop-age-from-users', "dropColumn('age')"],
    ['rename-name-to-full-name-on-users', "['users', 'name', 'fullName']"],
    ['rename-users-table-to-people', "renameTable('users', 'people')"],
    ['add-email-index-to-users', '// Make the change'],
    ['add-index-on-email-to-users', '// Make the change'],
    ['create-sales-view', '// Make the change'],
    ['create-extension-citext', '// Make the change'],
    ['backfill-slugs', '// Make the change'],
  ])('reads the name in %s', async (line, expected) => {
    expect(await up(`migration ${line}`)).toMatch(expected);
  });

  test.each([
    ['add-age-to-users age:integer:required', 'need a value for age'],
    ['remove-age-from-users', 'brings it back as a string'],
    ['rename-name-to-title', 'rename-OLD-to-NEW-in-TABLE'],
    ['rename-name-to-title-in-posts', 'No column posts.name is known'],
  ])('has a note for %s', async (line, note) => {
    expect((await project.json(`g migration ${line}`)).warnings).toEqual([expect.stringContaining(note)]);
  });

  test('follows what earlier migrations did to a column, and not what their downs would', async () => {
    project.migration("await knex.schema.createTable('users', (t) => { t.increments(); t.integer('zip_code'); });");
    project.migration(
      "await knex.schema.alterTable('users', (t) => t.string('zip_code', 9).alter());",
      "await knex.schema.alterTable('users', (t) => t.integer('zip_code').alter());",
    );
    await project.generate('migration rename-users-to-people');
    expect(await up('migration rename-zip-code-to-zip-in-people')).toContain("['people', 'zip_code', 'zip']");
    expect((await project.generate('migration remove-zip-from-people'))[0]).toContain("table.string('zip', 9);");
    expect(await up('model post person:references')).toContain("integer('personId').unsigned()");
  });

  test('numbers each file by the time, and past any that is ahead of it', async () => {
    const stamp = () => new Date().toISOString().replace(/\D/g, '');
    const before = stamp();
    await project.generate('migration z');
    const [digits] = /\d{17}/.exec(project.files()[0])!;
    expect(before <= digits && digits <= stamp()).toBe(true);
    project.write({ 'migrations/29990101000000_knex.js': '' });
    for (const name of ['c', 'b', 'a']) await project.generate(`migration ${name}`);
    expect(names().map((name) => /(\w)\.js/.exec(name)![1])).toEqual(['z', 'x', 'c', 'b', 'a']);
  });

  test('says when its name cannot come last', async () => {
    project.write({ 'migrations/3-third.js': '' });
    expect((await project.klein('g migration next')).err).toContain('comes before 3-third.js');
  });
});

describe('where files go', () => {
  const knexfile = (migrations: object) => ({ 'knexfile.js': `exports.migrations = ${JSON.stringify(migrations)};` });
  const folders = (...paths: string[]) => Object.fromEntries(paths.map((path) => [`${path}/.keep`, '']));

  test.each([
    [folders('db/migrations', 'src/migrations', 'db/models'), 'db/migrations', 'db/models'],
    [folders('server/migrations', 'server/models', 'src/models'), 'server/migrations', 'server/models'],
    [
      { 'package.json': { klein: { migrationsPath: 'a', modelsPath: 'b' } }, ...knexfile({ directory: 'c' }) },
      'a',
      'b',
    ],
    [{ 'package.json': { klein: { migrations_path: 'a\\b', models_path: './c/' } } }, 'a/b', 'c'],
    [knexfile({ directory: ['a', 'b'] }), 'b', 'models'],
  ])('with %j', async (files, migrations, models) => {
    project.write(files);
    await project.generate('model user');
    expect(names()).toEqual(expect.arrayContaining([`${migrations}/N-create-users.js`, `${models}/users.js`]));
  });

  test.each([
    [{ 'package.json': { type: 'module' } }, 'js', 'export async function up(knex) {'],
    [knexfile({ extension: 'mjs' }), 'mjs', 'export async function up(knex) {'],
    [knexfile({ extension: 'ts' }), 'ts', 'up(knex: Knex)'],
    [{ 'tsconfig.json': {}, ...knexfile({ extension: 'cjs' }) }, 'cjs', 'exports.up ='],
  ])('and their language, with %j', async (files, extension, text) => {
    project.write(files);
    expect(await project.generate('migration x')).toEqual([expect.stringContaining(text)]);
    expect(names()).toContain(`migrations/N-x.${extension}`);
  });
});

describe('bad input', () => {
  test.each([
    ['model user name:strng', '"strng" is no type. Did you mean "string"? The types: string,'],
    ['model user name:constructor', 'is no type'],
    ['model user name:', '"" is no type'],
    ['model user name:string:uniq', 'is no modifier. Did you mean "unique"?'],
    ['model user name Name', 'is given twice'],
    ['model user team:references teamId:uuid', 'is given twice'],
    ['model user team team:references', 'both a field and a relation'],
    ['model user age:integer:4', 'only string takes a length'],
    ['model user name:string:0', 'from 1 to 16383'],
    ['model user price:decimal:2:5', 'the scale at most the precision'],
    ['model user n:increments', 'only "id" can count up'],
    ['model user data:json:index', 'json cannot have an index'],
    ['model user role:enum', 'an enum needs its values'],
    ["model user role:enum:a');drop", 'an enum needs its values'],
    ["model user a');run();//", 'cannot name a field'],
    ['model user __proto__', 'cannot name a field'],
    ['model user a:references:`b`', 'cannot name a table'],
    [`model user ${'a'.repeat(64)}`, 'longer than the 63 bytes'],
    ['model ../user', 'cannot name a table'],
    ['model 1e3', '"1e3" cannot name a table'],
    ['model name:string', 'cannot name a table'],
    ['migration ../up', 'cannot name a migration'],
    ['migration $(x)', 'cannot name a migration'],
    [`migration ${'a'.repeat(151)}`, 'up to 150'],
    ['migration tidy-up age:integer', 'does not say what to do with the fields'],
    ['migration rename-a-to-b age:integer', 'does not say what to do with the fields'],
  ])('generate %s is refused, and writes nothing', async (line, message) => {
    expect(await project.refusal(`generate ${line}`)).toContain(message);
    expect(project.files()).toEqual([]);
  });

  test('a name from package.json stays text', async () => {
    const name = 'a\'"`${1}\\ $& {{down}}\n*/';
    project.write({ 'package.json': { klein: { timestamps: { createdAt: name, updatedAt: false } } } });
    await project.generate('model user');
    await project.klein('db migrate');
    expect((await project.json('db schema')).tables[0].columns[1].name).toBe(name);
  });

  test('any text is written as a literal that gives it back', () => {
    const unit = fc.oneof(fc.constantFrom(...'\\\'"`\n\u2028$'), fc.string({ unit: 'binary', maxLength: 1 }));
    fc.assert(
      fc.property(fc.string({ unit }), (value) => new Function(`return ${literal(value)}`)() === value),
      { seed: 1, numRuns: 500 },
    );
  });
});

describe('init', () => {
  test('sets a project up, and changes nothing the second time', async () => {
    await project.klein('init');
    expect(project.files()).toEqual(['.gitignore', 'knexfile.js', 'migrations/.gitkeep', 'models/.gitkeep']);
    expect(project.read('.gitignore')).toBe('.env\n*.sqlite3\n*.sqlite3-*\n');
    expect(await project.json('init')).toEqual({ files: [], warnings: [expect.stringContaining('is kept')] });
    expect((await project.json('db migrate'))[0].database).toBe(`sqlite:${project.path('db/development.sqlite3')}`);
  });

  test('replaces a knexfile only with --force', async () => {
    const theirs = "exports.client = 'pg';";
    project.write({ 'knexfile.js': theirs });
    await project.klein('init');
    expect(project.read('knexfile.js')).toBe(theirs);
    await project.klein('init --force');
    expect(project.read('knexfile.js')).toContain('development');
  });

  test.each([
    ['dist', 'dist\n.env\n*.sqlite3\n*.sqlite3-*\n'],
    ['.env\rdist\r', '.env\rdist\r\n.env\n*.sqlite3\n*.sqlite3-*\n'],
    ['.env \r\ndist\r\n', '.env \r\ndist\r\n*.sqlite3\r\n*.sqlite3-*\r\n'],
    [Buffer.from('\uFEFF.env\n', 'utf16le'), '.env\n*.sqlite3\n*.sqlite3-*\n'],
  ])('adds to the .gitignore %j', async (before, after) => {
    project.write({ '.gitignore': before });
    await project.klein('init');
    expect(project.read('.gitignore')).toBe(after);
  });
});
