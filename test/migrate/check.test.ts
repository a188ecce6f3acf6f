import { servers } from '../support/databases';
import { useProject, withEachDatabase, type ProjectDatabase } from '../support/project';

const project = useProject();

const alter = (table: string, body: string) => `await knex.schema.alterTable('${table}', (t) => { ${body} });`;
const users = (body: string) => alter('users', body);
const raw = (sql: string) => `await knex.raw(${JSON.stringify(sql)});`;

async function checked() {
  const { code, out } = await project.attempt('db check --json');
  const result = JSON.parse(out);
  expect(code).toBe(result.dangers.length > 0 ? 1 : 0);
  return result;
}

/** Each case is one pending migration, with the rules that it breaks. */
async function expectRules(cases: [up: string, ...rules: string[]][]) {
  const names = cases.map(([up]) => project.migration(up));
  const { dangers } = await checked();
  const rulesOf = (name: string) => dangers.filter(({ migration }) => migration === name).map(({ rule }) => rule);
  expect(cases.map(([up], index) => [up, ...rulesOf(names[index])])).toEqual(cases);
}

async function makeTables({ knex }: Pick<ProjectDatabase, 'knex'>) {
  for (const name of ['teams', 'old', 'older']) await knex.schema.createTable(name, (t) => t.increments());
  await knex.schema.createTable('users', (t) => {
    t.increments();
    for (const name of ['a', 'b', 'c', 'e', 'Odd name']) t.string(name, 100);
    t.string('required').notNullable();
    t.integer('teamId').unsigned();
    t.datetime('seen', { precision: 3 });
    t.decimal('price', 8, 2);
    t.boolean('flag');
  });
}

withEachDatabase(project, (db) => {
  const onPostgres = (...rules: string[]) => (db.id === 'postgres' ? rules : []);

  test("finds the dangers in knex's own SQL, and none in what is safe", async () => {
    await makeTables(db);
    const before = await db.columns('users');
    await expectRules([
      [users("t.dropColumn('Odd name');"), 'drop-column'],
      [users("t.renameColumn('a', 'z');"), 'rename-column'],
      [users("t.integer('b').alter();"), 'change-type'],
      [users("t.string('c', 200).alter();")],
      [users("t.string('c', 150).alter();"), 'change-type'],
      [users("t.string('required').notNullable().defaultTo('x').alter();")],
      [users("t.datetime('seen', { precision: 3 }).alter(); t.decimal('price', 8, 2).alter();")],
      [users("t.boolean('flag').defaultTo(true).alter(); t.integer('teamId').unsigned().alter();")],
      [users("t.dropNullable('e');"), 'not-null'],
      [users("t.string('f').notNullable();"), 'not-null'],
      [users("t.string('g').notNullable().defaultTo('drop column'); t.string('h');")],
      [users("t.dropColumn('h');")],
      [users("t.index('c');"), ...onPostgres('blocking-index')],
      [users("t.unique('e');"), ...onPostgres('blocking-index')],
      [users("t.foreign('teamId').references('teams.id');"), ...onPostgres('blocking-constraint')],
      ["await knex.schema.dropTable('old');", 'drop-table'],
      ["await knex.schema.dropTableIfExists('never');"],
      ["await knex.schema.renameTable('older', 'newer');", 'rename-table'],
      ["await knex.schema.dropTable('newer');", 'drop-table'],
      ["await knex.schema.createTable('hats', (t) => { t.increments(); t.string('a').index(); t.string('b'); });"],
      [
        alter(
          'hats',
          "t.dropColumn('b'); t.integer('a').alter(); t.integer('userId').unsigned().references('users.id');",
        ),
      ],
      ["await knex.schema.renameTable('hats', 'caps'); await knex.schema.dropTable('caps');"],
      [`${raw('create table if not exists teams (id int)')} await knex.schema.dropTable('teams');`, 'drop-table'],
      ["throw new Error('no');", 'unchecked'],
    ]);
    expect([await db.columns('users'), await db.has('old'), await db.has('schema_migrations')]).toEqual([
      before,
      true,
      false,
    ]);
  });
});

describe.each(servers.filter(({ id }) => id !== 'sqlite'))('on $name', (server) => {
  const CASES: Record<string, [string, ...string[]][]> = {
    postgres: [
      ['ALTER TABLE ONLY public.USERS DROP a, RENAME b TO y, DROP IF EXISTS absent', 'drop-column', 'rename-column'],
      ["comment on table users is 'x; drop table users'; -- drop table users"],
      ['create index concurrently i on users (c); alter table users add constraint u unique using index i'],
      ['alter table users alter price type numeric(10, 2), alter c set data type text, drop constraint x'],
      ['alter table users alter c type text using lower(c)', 'change-type'],
      ['alter table users add t int references teams, add key int[], add n bigserial not null'],
      [
        'alter table users add u int default 1 references teams, add v int unique',
        'blocking-constraint',
        'blocking-index',
      ],
      [
        'alter table users add constraint k check (id > 0) not valid; alter table users validate constraint k',
        'blocking-constraint',
      ],
      ['do $$ begin if true then alter table users drop column flag; end if; end $$', 'drop-column'],
      ["do $$ begin execute 'drop table ' || 'old'; end $$", 'unchecked'],
      ['create table hats (id int); create index on public.hats (id)'],
      ['alter table old set schema archive', 'rename-table'],
      ['drop schema if exists absent; create schema made; alter schema made rename to x; drop schema x'],
      ['alter schema public rename to shop', 'rename-table'],
      ['drop schema if exists public cascade', 'drop-table'],
    ],
    mysql: [
      ['alter table users change a z varchar(100), modify `B` varchar(100) null after z', 'rename-column'],
      ['alter table users add index i (c), add key (e), drop index j, drop foreign key f, rename index i to k'],
      ['alter table users add (x int, y int not null), drop c, algorithm = instant', 'not-null', 'drop-column'],
      ['alter table users modify teamId int', 'change-type'],
      ['rename table old to a, older to b', 'rename-table', 'rename-table'],
      ['/*!50001 drop table teams */', 'drop-table'],
      ['call anything()', 'unchecked'],
    ],
  };

  beforeEach(async () => {
    const db = await project.database(server);
    process.env.DATABASE_URL = db.url;
    await makeTables(db);
  });

  test('reads SQL that was written by hand', () =>
    expectRules(CASES[server.id].map(([sql, ...rules]) => [raw(sql), ...rules])));

  if (server.id !== 'postgres') return;
  test('the rewrites that it prints pass, and run', async () => {
    project.migration(
      users("t.index('a'); t.unique('b'); t.foreign('teamId').references('teams.id'); t.dropNullable('c');"),
    );
    const { dangers } = await checked();
    const statements = dangers.flatMap(({ rewrite }) => rewrite.filter((line) => /^ {2}(alter|create)/.test(line)));
    expect(statements).toHaveLength(9);
    project.remove('migrations');
    statements.forEach((sql, index) =>
      project.write({ [`migrations/${index}.sql`]: `-- klein:up\n-- klein:no-transaction\n${sql}` }),
    );
    expect((await checked()).dangers).toEqual([]);
    // The check that proves NOT NULL is then one that the database has.
    const step = statements.findIndex((sql) => sql.includes('set not null'));
    await project.klein(`db migrate --step ${step}`);
    expect((await checked()).dangers).toEqual([]);
    await project.klein('db migrate');
  });
});

describe('the command', () => {
  const DROP = 'alter table users drop column a';
  beforeEach(() =>
    project.write({ 'migrations/1-users.sql': '-- klein:up\ncreate table users (a text, b text, c text primary key)' }),
  );

  test('makes no database, and says that an empty one proves little', async () => {
    project.write({ 'migrations/2-drop.sql': `-- klein:up\n${DROP}` });
    expect((await project.klein('db check')).out).toMatch(/no tables yet[^]*No danger in 2 pending migrations/);
    expect(project.files()).toEqual(['migrations/1-users.sql', 'migrations/2-drop.sql']);
  });

  test('explains a danger, and passes once its own migration allows that rule', async () => {
    await project.klein('db migrate');
    project.write({ 'migrations/2-drop.sql': `-- klein:allow not-null\n-- klein:up\n${DROP}` });
    const { code, out, err } = await project.attempt('db check');
    expect(code).toBe(1);
    expect(out).toContain(`2-drop.sql: drop-column\n    ${DROP}\n  It drops the column users.a`);
    expect(out).toContain('"-- klein:allow drop-column"');
    expect(err).toContain('2-drop.sql (drop-column)');

    const allowing = (rules: string) => `exports.config = { allow: ${rules} };
      exports.up = (knex) => knex.schema.alterTable('users', (t) => t.dropColumn('b'));`;
    project.write({
      'migrations/2-drop.sql': `-- klein:allow not-null, drop-column\n-- klein:up\n${DROP}`,
      'migrations/3-drop.js': allowing("['drop-column']"),
      'migrations/4-typo.js': allowing("['drop-colum']"),
    });
    expect(await project.json('db check --step 2')).toMatchObject({ dangers: [], allowed: [{}, {}] });
    expect(await project.refusal('db check')).toContain('Did you mean "drop-column"?');
  });
});

for (const server of servers.filter(({ id }) => id === 'postgres'))
  test("follows a knexfile's mappers and search path", async () => {
    const { url, knex } = await project.database(server);
    await knex.raw('create schema app; create table app.big_hats (hat_size int not null, old_name text)');
    project.write({
      'knexfile.js': `module.exports = { client: 'pg', connection: '${url}', searchPath: ['app'],
      wrapIdentifier: (name, wrap) => wrap(name.replace(/[A-Z]/g, (letter) => '_' + letter.toLowerCase())) };`,
    });
    await expectRules([
      [alter('bigHats', "t.integer('hatSize').notNullable().alter();")],
      [`if (await knex.schema.hasTable('big_hats')) ${alter('bigHats', "t.dropColumn('oldName');")}`, 'drop-column'],
    ]);
  });
