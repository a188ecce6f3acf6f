import klein from '../../../src';
import { mysql } from '../../../src/dialect/mysql';
import { postgres } from '../../../src/dialect/postgres';
import { sqlite } from '../../../src/dialect/sqlite';
import { snakeCase } from '../../../src/migrate/generate/fields';
import { declaredStructures } from '../../../src/migrate/schema/declared';
import { loadModels } from '../../../src/migrate/schema/models';
import { provideKlein } from '../../support/models';
import { useProject } from '../../support/project';
import { failure } from '../../support/suite';

const names = { toDatabase: (name) => name, toField: (name) => name };
const site = { dialect: postgres, names };

const declare = (models: object, where = site, tables: string[] = []) =>
  declaredStructures(
    Object.entries(models).map(([name, definition]) => ({ name, definition })),
    where,
    tables,
  );
const one = (definition: object, dialect = postgres) => declare({ posts: definition }, { dialect, names })[0];

describe('a declaration', () => {
  test('implies no column', () => {
    const table = one({ timestamps: true, softDelete: true, version: 'version', columns: { title: 'text' } });
    expect(table.columns.map(({ name }) => name)).toEqual(['title']);
    expect(table.primaryKey).toBeUndefined();
  });

  test.each([
    [{ columns: { a: 'text', id: 'uuid' } }, ['id']],
    [{ columns: { number: 'increments' } }, ['number']],
    [{ columns: { id: 'uuid', a: { type: 'uuid', primary: true } } }, ['a']],
    [{ columns: { id: 'uuid', a: 'uuid', b: 'uuid' }, primaryKey: ['b', 'a'] }, ['b', 'a']],
    [{ columns: { id: { type: 'uuid', primary: false } } }, undefined],
  ])('%j has the key %j, which is not null', (definition, key) => {
    const table = one(definition);
    expect(table.primaryKey?.columns).toEqual(key);
    for (const { name, nullable } of table.columns) expect(nullable).toBe(!key?.includes(name));
  });

  test('gives a reference the type of its key, through other references, and an index unless one starts with it', () => {
    const [posts] = declare(
      {
        posts: {
          columns: {
            a: { references: 'profiles' },
            b: { references: 'users' },
            c: { references: 'users', index: false },
          },
          indexes: [['b', 'a']],
        },
        profiles: { columns: { userId: { references: 'users', primary: true } } },
        users: { columns: { id: 'bigIncrements' } },
      },
      { dialect: mysql, names },
    );
    expect(posts.columns[0]).toEqual({ name: 'a', sqlType: 'bigint unsigned', nullable: true });
    expect(posts.foreignKeys[0]).toMatchObject({ name: 'posts_a_foreign', table: 'profiles', references: ['userId'] });
    expect(posts.indexes.map(({ name }) => name)).toEqual(['posts_a_index', 'posts_b_a_index']);
  });

  test('names a check by its SQL, wherever it stands, and shortens long names', () => {
    const columns = { ['a'.repeat(60)]: { type: 'integer', index: true } };
    const [first, second] = [['1 < 2'], ['2 < 3', '1  <  2']].map((checks) => one({ columns, checks }));
    expect(first.checks[0].name).toMatch(/^posts_[\da-f]{8}_check$/);
    expect(second.checks[1].name).toBe(first.checks[0].name);
    expect(first.indexes[0].name).toMatch(/^posts_a{42}_[\da-f]{8}_index$/);
  });

  test('goes through the identifier mappers', () => {
    const [table] = declare(
      {
        blogPosts: {
          renamedFrom: 'oldPosts',
          columns: { id: 'uuid', parentId: { references: 'blogPosts', renamedFrom: 'ownerId' } },
        },
      },
      { dialect: postgres, names: { ...names, toDatabase: snakeCase } },
    );
    expect(table).toMatchObject({
      name: 'blog_posts',
      renamedFrom: 'old_posts',
      columnsRenamedFrom: new Map([['parent_id', 'owner_id']]),
      foreignKeys: [{ name: 'blog_posts_parent_id_foreign', columns: ['parent_id'], table: 'blog_posts' }],
    });
  });

  test('means the table that its queries would, unless that has a model or is being renamed', () => {
    const columns = { id: 'uuid' };
    const tablesOf = (models) => declare(models, site, ['blog_posts']).map(({ name }) => name);
    expect(tablesOf({ BlogPost: { columns } })).toEqual(['blog_posts']);
    expect(tablesOf({ blog_post: { columns }, blog_posts: { columns } })).toEqual(['blog_post', 'blog_posts']);
    expect(tablesOf({ BlogPosts: { columns, renamedFrom: 'blog_posts' } })).toEqual(['BlogPosts']);
  });

  test.each([
    ['strng', 'not "strng". Did you mean "string"?'],
    [{ type: 'text', requried: true }, 'has no option "requried". Did you mean "required"?'],
    [null, 'takes its options as an object'],
    [{ required: true }, 'needs a "type"'],
    [{ type: 'text', sqlType: 'text' }, 'both "type" and "sqlType"'],
    [{ type: 'text', length: 3 }, '"length", which is for the type string'],
    [{ type: 'string', length: '3); drop' }, 'a whole number'],
    [{ type: 'enum' }, 'needs its "values"'],
    [{ type: 'enum', values: ['a', 'a'] }, 'different texts'],
    [{ type: 'enum', values: ['a'], default: 'b' }, 'not one of a'],
    [{ type: 'decimal', precision: 2, scale: 3 }, 'at least its "scale"'],
    [{ type: 'integer', default: '1; drop' }, 'has a default that must'],
    [{ type: 'integer', default: () => 1 }, 'a function goes in "defaults"'],
    [{ type: 'json', default: klein.raw('now()') }, 'in "defaultSql"'],
    [{ type: 'increments', default: 1 }, 'both default and increments'],
    [{ type: 'uuid', onDelete: 'cascade' }, 'needs "references"'],
    [{ references: 'posts', onDelete: 'cascde' }, 'Did you mean "cascade"?'],
    [{ references: 'psts' }, 'Did you mean "posts"?'],
    [{ references: 'posts', primary: true }, 'needs a "type"'],
    [{ type: 'uuid', primary: true, required: false }, 'cannot be null'],
  ])('refuses the column %j', async (a, message) => {
    const error = await failure(() => one({ columns: { id: 'uuid', a } }));
    expect(error).toBeInstanceOf(klein.UsageError);
    expect(error.message).toContain('The column "a" of the model posts');
    expect(error.message).toContain(message);
  });

  test.each([
    [{ columns: {} }, 'at least one column'],
    [{ indexes: ['titel'] }, 'no column "titel". Did you mean "title"?'],
    [{ indexes: ['title', { columns: 'title', where: 'true' }] }, 'declares "posts_title_index" twice'],
    [{ indexes: [{ columns: 'title', nullsNotDistinct: true }] }, 'needs unique: true'],
    [{ indexes: [{ columns: 'title', name: 'n'.repeat(64) }] }, 'over 63 bytes'],
    [{ foreignKeys: [{ columns: ['id', 'title'], table: 'posts' }] }, 'as many "references"'],
    [{ checks: [{ name: 'a' }] }, 'for "sql"'],
    [{ columns: { a: 'text', b: { type: 'text', renamedFrom: 'a' } } }, 'another use for that name'],
  ])('refuses %j', (more, message) => {
    expect(() => one({ columns: { id: 'uuid', title: 'text' }, ...more })).toThrow(message);
  });

  test('refuses what the database lacks', () => {
    const columns = { id: 'uuid', a: 'integer' };
    const indexes = [{ columns: 'a', unique: true, nullsNotDistinct: true }];
    expect(one({ columns, indexes }).indexes[0].nullsNotDistinct).toBe(true);
    for (const dialect of [mysql, sqlite]) {
      expect(() => one({ columns, indexes }, dialect)).toThrow(`which ${dialect.title} does not have`);
      expect(() => one({ columns: { id: { type: 'integer', autoIncrement: 'identity' } } }, dialect)).toThrow(
        'identity',
      );
    }
    expect(() => one({ columns, indexes: [{ columns: 'a', where: 'a > 0' }] }, mysql)).toThrow('no partial indexes');
    expect(() => one({ columns: { id: 'uuid', a: 'increments' } }, sqlite)).toThrow('only a whole primary key');
  });

  test("names the check of an enum's labels, where there is one", () => {
    const columns = { size: { type: 'enum', values: ['s'], valuesCheck: 'sized' } };
    const given = [postgres, mysql, sqlite].map((dialect) => one({ columns }, dialect).columns[0].valuesCheck);
    expect(given).toEqual(['sized', undefined, 'sized']);
  });

  test('needs its columns', () => {
    expect(() => klein.create().model('posts', { indexes: ['title'] })).toThrow('needs "columns" for "indexes"');
  });
});

describe('loading models', () => {
  const project = useProject();
  const load = async () => (await loadModels({ modelsPath: project.path('models') }, site)).map(({ name }) => name);
  const model = (name: string, type = 'uuid') => `model('${name}', { columns: { id: '${type}' } })`;
  beforeEach(() => void provideKlein(project));

  test('finds declarations in any language, folder and instance, exported or not, a second time too', async () => {
    project.write({
      'models/a.js': `require('klein/auto').${model('a')};`,
      'models/b.ts': `import Klein from 'klein/auto'; import './a'; export const B: unknown = Klein.create().${model('b')};`,
      'models/b.js': "throw new Error('compiled');",
      'models/b.test.ts': "throw new Error('a test');",
      'models/more/c.mjs': `import Klein from 'klein/auto'; export default Klein.${model('c')};`,
      'models/plain.js': "module.exports = require('klein/auto').model('plain', { hidden: ['a'] });",
      'models/README.md': 'Models',
    });
    expect(await load()).toEqual(['a', 'b', 'c']);
    expect(await load()).toEqual(['a', 'b', 'c']);
  });

  test('finds the exported models of a file that the program has run', async () => {
    project.write({ 'models/a.js': `exports.A = require('klein/auto').${model('a')};` });
    require(project.path('models/a.js'));
    expect(await load()).toEqual(['a']);
  });

  test('refuses two declarations of one table, and names a file that fails', async () => {
    expect(await load()).toEqual([]);
    project.write({
      'models/b.js': `require('klein/auto').${model('a')};`,
      'models/c.js': `require('klein/auto').${model('a', 'text')};`,
    });
    await expect(load()).rejects.toThrow(/Two models declare different columns for a.*c\.js/);
    project.write({ 'models/a.js': 'module.exports = {' });
    await expect(load()).rejects.toThrow(/a\.js did not load/);
  });
});
