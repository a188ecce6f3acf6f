import type { TableStructure } from '../../../src/dialect/structure';
import { findConfig } from '../../../src/connection/config';
import { loadModels } from '../../../src/migrate/schema/models';
import { readStructure } from '../../../src/migrate/schema/read';
import { withTarget } from '../../../src/migrate/target';
import { servers } from '../../support/databases';
import { provideKlein } from '../../support/models';
import { useProject, withEachDatabase } from '../../support/project';

const project = useProject();

const AWKWARD = {
  postgres: [
    "create type mood as enum ('it''s', 'ok')",
    `create table "Odd 'one'/?" (
      "a ""b""" int generated always as identity constraint "Key" primary key, id text collate "C" default 'a\\b',
      mood mood default 'ok', moods mood[] default '{}', grade varchar(2) constraint graded check (grade in ('a', 'b')),
      code char(2) default 'no', n bigint default -1 check (n <> 0), twice bigint generated always as (n * 2) stored,
      at timestamp default now(), "__proto__" jsonb default '{"__proto__": 1}', unique nulls not distinct (n, code))`,
    `create unique index partial on "Odd 'one'/?" (n desc, id) where n > 0`,
    `create table pairs (a bigint, b char(2), id serial, primary key (b, a),
      foreign key (a, b) references "Odd 'one'/?" (n, code) on delete restrict on update cascade)`,
  ],
  mysql: [
    `create table \`Odd 'one'?\` (
      \`a "b"\` mediumint auto_increment primary key, id nvarchar(20) default 'a\\\\b', mood enum('it''s', 'ok') default 'ok',
      code char(2) not null default 'no', n bigint not null default -1, twice bigint as (n * 2) virtual, at timestamp null default now(),
      constraint nonzero check (n <> 0), unique key (n, code), key down (n desc, id))`,
    `create table pairs (a bigint, b char(2), id int, primary key (b, a),
      foreign key (a, b) references \`Odd 'one'?\` (n, code) on delete restrict on update cascade)`,
  ],
  sqlite: [
    `create table "Odd 'one'/?" (
      "a ""b""" integer constraint "Key" primary key, id nvarchar(20) collate nocase default 'a\\b', untyped,
      mood text constraint graded check (mood in ('it''s', 'ok')), code char(2) unique, n numeric(10, 2) default -1 check (n <> 0),
      twice int as (n * 2), at datetime default (datetime('now')), constraint two unique (n, code))`,
    `create unique index partial on "Odd 'one'/?" (n desc, id) where n > 0`,
    `create table pairs (a int, b char(2), id int, primary key (b, a),
      constraint up foreign key (a, b) references "Odd 'one'/?" (n, code) on delete restrict on update cascade)`,
  ],
};

/** Without what a model does not declare, and in one order. */
function comparable({ name, columns, primaryKey, indexes, foreignKeys, checks }: TableStructure) {
  return {
    name,
    columns: columns.map((column) => ({
      ...column,
      defaultSql: column.defaultSql?.replace(/^\(('[^']*')\)$/, '$1'),
      valuesCheck: undefined,
      keptSql: undefined,
    })),
    primaryKey,
    lists: [indexes, foreignKeys, checks.map(({ name, sql }) => ({ name, sql }))].map((list) => new Set<object>(list)),
  };
}

function expectModelsToDeclareTheDatabase() {
  provideKlein(project);
  return withTarget(findConfig(), async ({ database }) => {
    const stored = await readStructure(database.session());
    const declared = await loadModels(
      { modelsPath: project.path('models') },
      database,
      stored.map(({ name }) => name),
    );
    const byName = (tables: TableStructure[]) =>
      Object.fromEntries(tables.map((table) => [table.name, comparable(table)]));
    expect(byName(declared)).toEqual(byName(stored));
  });
}

withEachDatabase(project, (db) => {
  test('writes the short spellings for what knex made, and they declare the same tables', async () => {
    await db.knex.schema.createTable('users', (table) => {
      table.increments();
      table.string('email', 80).notNullable().unique();
      table.enum('role', ['admin', 'member']).defaultTo('member');
      table.string('motto').defaultTo("it's");
      table.boolean('active').defaultTo(true);
      table.integer('score').defaultTo(-5);
      table.bigInteger('views').defaultTo(0);
      table.double('ratio').defaultTo(0.5);
      table.decimal('price', 10, 2).defaultTo('1.50');
      table.date('born').defaultTo('2000-01-02');
      table.json('tags').defaultTo([]);
      table
        .datetime('createdAt', { precision: 3 })
        .defaultTo(db.knex.fn.now(db.id === 'mysql' ? 3 : undefined))
        .index();
      for (const type of ['text', 'uuid', 'time', 'binary']) table[type](type);
    });
    await db.knex.schema.createTable('posts', (table) => {
      table.uuid('id').primary();
      table.integer('authorId').unsigned().index().references('users.id').onDelete('cascade');
      table.integer('editorId').unsigned().references('users.id');
      table.string('slug');
      table.unique(['authorId', 'slug']);
      table.index(['slug', 'id']);
    });
    expect(await project.json('db pull')).toMatchObject({ tables: ['posts', 'users'], warnings: [] });

    expect(project.read('models/users.js')).toBe(`const Klein = require('klein/auto');

module.exports = Klein.model('users', {
  columns: {
    id: 'increments',
    email: { type: 'string', length: 80, required: true, unique: true },
    role: { type: 'enum', values: ['admin', 'member'], default: 'member' },
    motto: { type: 'string', default: "it's" },
    active: { type: 'boolean', default: true },
    score: { type: 'integer', default: -5 },
    views: { type: 'bigInteger', default: 0 },
    ratio: { type: 'double', default: 0.5 },
    price: { type: 'decimal', precision: 10, scale: 2, default: '1.50' },
    born: { type: 'date', default: '2000-01-02' },
    tags: { type: 'json', default: [] },
    createdAt: { type: 'datetime', default: 'now', index: true },
    text: 'text',
    uuid: 'uuid',
    time: 'time',
    binary: 'binary',
  },
});
`);
    const posts = project.read('models/posts.js');
    expect(posts).toContain("references: 'users', onDelete: 'cascade', index: true },");
    expect(posts).toContain("references: 'users', index: false },");
    expect(posts).toContain(
      "indexes: [\n    { columns: ['authorId', 'slug'], unique: true },\n    ['slug', 'id'],\n  ],",
    );
    await expectModelsToDeclareTheDatabase();
  });

  test('declares an awkward schema exactly', async () => {
    for (const sql of AWKWARD[db.id]) await db.knex.raw(db.id === 'postgres' ? sql.replaceAll('?', '\\?') : sql);
    await project.klein('db pull');
    expect(project.files()).toEqual(['models/Odd_one_.js', 'models/pairs.js']);
    expect(project.read('models/Odd_one_.js').includes("valuesCheck: 'graded'")).toBe(db.id !== 'mysql');
    await expectModelsToDeclareTheDatabase();
  });
});

describe('on any database', () => {
  const create = async (...statements: string[]) => {
    const db = await project.database(servers[0]);
    process.env.DATABASE_URL = db.url;
    for (const sql of statements) await db.knex.raw(sql);
  };

  test('makes no database, and says that there is nothing to pull', async () => {
    expect(await project.refusal('db pull')).toContain('has no tables');
    expect(project.files()).toEqual([]);
  });

  test('takes the named tables, leaves out views and the migrator, and replaces nothing without --force', async () => {
    await create(
      'create table users (id integer primary key, email text)',
      'create unique index folded on users (lower(email))',
      'create table posts (id int)',
      'create table schema_migrations (id int)',
      'create table klein_trial_0123abcd (id int)',
      'create view emails as select email from users',
    );
    expect(await project.refusal('db pull user')).toContain('Did you mean "users"?');
    expect((await project.klein('db pull users')).err).toMatch(/users cannot declare .*folded/);
    project.write({ 'models/users.js': 'mine' });
    expect(await project.refusal('db pull')).toContain('--force');
    expect(project.files()).toEqual(['models/users.js']);
    expect(project.read('models/users.js')).toBe('mine');
    expect((await project.json('db pull --force')).tables).toEqual(['posts', 'users']);
    project.write({ 'tsconfig.json': {} });
    expect(await project.refusal('db pull --force')).toContain('twin');
  });

  test("uses the project's template", async () => {
    await create('create table posts (id int)');
    project.write({ 'templates/model.tpl': 'exports.{{type}} = db.model({{arguments}});' });
    await project.klein('db pull');
    expect(project.read('models/posts.js')).toMatch(/^exports\.Post = db\.model\('posts', {/);
  });

  test("writes TypeScript with the program's names", async () => {
    await create(
      "create table blog_posts (post_id integer primary key, made_at datetime, kind text check (kind in ('a')))",
    );
    project.write({
      'tsconfig.json': {},
      'knexfile.js': `module.exports = {
        wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase())),
        postProcessResponse: (rows) => !Array.isArray(rows) ? rows : rows.map((row) => Object.fromEntries(
          Object.entries(row).map(([name, value]) => [name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()), value]))),
      };`,
    });
    await project.klein('db pull');
    const text = project.read('models/blogPosts.ts');
    expect(text).toContain("interface BlogPost {\n  postId: number;\n  madeAt: Date | null;\n  kind: 'a' | null;\n}");
    expect(text).toContain("Klein.model<BlogPost>('blogPosts', {\n  primaryKey: 'postId',");
    await expectModelsToDeclareTheDatabase();
  });
});
