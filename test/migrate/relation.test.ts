import { useProject, withEachDatabase } from '../support/project';
import { each, failure } from '../support/suite';

const project = useProject();

withEachDatabase(project, (db) => {
  test('each kind gives a migration that fits the keys, and lines that work on it', async () => {
    // One table is known only to the database, and the others only to migrations that have not run.
    await db.knex.schema.createTable('Crew', (t) => {
      t.specificType('code', db.id === 'mysql' ? 'mediumint' : 'smallint').primary();
      t.string('name');
    });
    for (const line of ['user id:increments name', 'BlogPost name', 'profile id:bigIncrements name'])
      await project.generate(`model ${line}`);
    const lines: Record<string, string> = {};
    for (const line of [
      'users blog_posts --one-to-many',
      'BlogPost user --many-to-one --as editor',
      'users profiles --one-to-one',
      'users users --one-to-many',
      'Crew blog_posts --many-to-many',
      'users users --many-to-many --as friend',
    ]) {
      const url = line.includes('Crew') ? db.url : 'sqlite:absent';
      for (const { table, line: text } of (await project.json(`generate relation ${line} --url ${url}`)).relations)
        lines[table] = (lines[table] ?? '') + text;
    }
    await project.klein('db migrate');
    for (const [table, text] of Object.entries(lines))
      db.Klein.model(table, { relations: new Function(`return { ${text} }`)() });
    const [Users, Posts] = [db.Klein.model('users'), db.Klein.model('blog_posts')];

    const ada = await Users.create({
      name: 'Ada',
      blogPosts: [{ name: 'Notes', editor: { name: 'Ed' }, crews: [{ code: 7, name: 'Sam' }] }],
      profile: { name: 'Hers' },
      children: [{ name: 'Byron' }],
      friends: [{ name: 'Mary' }],
    });
    const read = async (name: string, ...paths: string[]) =>
      (await Users.include(...paths)
        .where({ name })
        .first())!.toJS();
    expect(await read('Ada', 'blogPosts.editor', 'blogPosts.crews.blogPosts', 'profile.user', 'friends')).toMatchObject(
      {
        blogPosts: [{ editor: { name: 'Ed' }, crews: [{ name: 'Sam', blogPosts: [{ name: 'Notes' }] }] }],
        profile: { user: { name: 'Ada' } },
        friends: [{ name: 'Mary' }],
      },
    );
    expect(await read('Ed', 'editorBlogPosts.user', 'blogPosts')).toMatchObject({
      editorBlogPosts: [{ user: { name: 'Ada' } }],
      blogPosts: [],
    });
    expect(await read('Byron', 'parent')).toMatchObject({ parent: { name: 'Ada' } });
    expect(await read('Mary', 'friendUsers', 'friends')).toMatchObject({ friendUsers: [{ name: 'Ada' }], friends: [] });
    const second = await failure(() => db.Klein.model('profiles').create({ userId: ada.get('id') }));
    expect(second.code).toBe('UNIQUE_VIOLATION');

    await db.knex('Crew').delete();
    expect([each(await Posts.all()), await db.knex('Crew_blog_posts')]).toEqual([['Notes'], []]);
    await project.klein('db rollback');
    expect(await db.has('users')).toBe(false);
  });

  if (db.id !== 'mysql') return;
  test("a key fits a uuid that is binary, or of MariaDB's own type", async () => {
    const type = db.knex.client.isMariaDB ? 'uuid' : 'char(36)';
    await db.knex.raw(`create table hats (id ${type} primary key)`);
    project.migration(
      "await knex.schema.createTable('coats', (t) => t.uuid('id', { useBinaryUuid: true }).primary());",
    );
    await project.klein('generate relation hats coats --many-to-many');
    await project.klein('db migrate');
    expect(await db.columns('coats_hats')).toEqual(['coatId', 'hatId']);
  });
});

test("a join table's keys are in snake case if either table's are", async () => {
  project.tableMigration('hats');
  project.migration("await knex.schema.createTable('coats', (t) => { t.increments(); t.integer('maker_id'); });");
  expect((await project.klein('generate relation hats coats --many-to-many')).out).toContain("primaryKey: 'hat_id'");
});

describe('the command', () => {
  beforeEach(async () => {
    project.write({ 'package.json': { klein: { timestamps: { createdAt: 'created_at' } } } });
    for (const line of ['user', 'project user:references']) await project.generate(`model ${line}`);
  });

  test('shows the lines, spelt as the project spells its keys', async () => {
    const { out } = await project.klein('generate relation users projects --many-to-many');
    expect(out).toMatch(/^wrote migrations.\d{17}-create-projects-users\.js\n/);
    expect(out).toContain(
      "of users:\n  projects: { hasAndBelongsToMany: 'projects', through: 'projects_users', primaryKey: 'user_id', foreignKey: 'project_id' },",
    );
    expect(await project.refusal('generate relation projects users --many-to-many')).toContain('add --force');
  });

  test('refuses what it cannot write, and writes nothing', async () => {
    const before = project.files();
    for (const [line, message] of [
      ['users projects', 'Give exactly one of --one-to-many'],
      ['users projects --one-to-one --one-to-many', 'Give exactly one'],
      ['users porjects --one-to-many', 'Did you mean "projects"?'],
      ['users projects --one-to-many', 'projects has a column user_id already'],
      ['users users --many-to-many', 'Name the second with --as'],
      ["users projects --one-to-many --as o'wner", 'cannot name a field'],
    ]) {
      expect(await project.refusal(`generate relation ${line}`)).toContain(message);
    }
    expect(project.files()).toEqual(before);
  });
});
