import { servers } from '../support/databases';
import { useProject, withEachDatabase } from '../support/project';

const project = useProject();

const HATS = 'create table hats (id integer primary key, name varchar(40));';

const TRIGGERS = {
  postgres: `create function log() returns trigger language plpgsql as $$
    begin insert into log values (new.name); insert into log values ('a;b'); return new; end $$;
    create trigger logs after insert on hats for each row execute function log();`,
  mysql: `/*M!999999\\- enable the sandbox mode */
    DELIMITER //
    create trigger logs after insert on hats for each row
    begin insert into log values (new.name); insert into log values ('a;b'); end//
    DELIMITER ;`,
  sqlite: `create trigger logs after insert on hats
    begin insert into log values (new.name); insert into log values ('a;b'); end;`,
};

withEachDatabase(project, (db) => {
  test('runs a file with a trigger, leaves ? alone, gives the line of a failure, and rolls back', async () => {
    const backslash = db.id === 'mysql' ? '\\\\' : '\\';
    project.write({
      'migrations/1-hats.sql': `-- Hats; and their log.\n-- klein:up\n${HATS}\ncreate table log (name varchar(40));
        ${TRIGGERS[db.id]}\ninsert into hats values (1, 'who? ${backslash}? :a $1')
        -- klein:down\ndrop table log; drop table hats;`,
      'migrations/2-bad.sql': "-- klein:up\ninsert into hats values (2, 'b');\n\ninsert into nothing values (1);",
    });
    expect(await project.refusal('db migrate')).toMatch(/2-bad.sql failed at line 4 .*nothing[^]*It changed nothing/);
    expect((await db.knex('log').pluck('name')).sort()).toEqual(['a;b', 'who? \\? :a $1']);
    expect(await db.applied()).toEqual(['1-hats.sql']);
    await project.klein('db rollback');
    expect(await db.has('hats')).toBe(false);
  });

  test('runs without a transaction, and undoes one of its own that fails', async () => {
    const outside = { postgres: 'create index concurrently i on hats (name)', mysql: 'do 1', sqlite: 'vacuum' }[db.id];
    project.write({
      'migrations/1-hats.sql': `--klein:no-transaction\n--klein:up\n${HATS}\n${outside};
        begin; insert into hats values (1, 'a'); commit;
        begin; insert into hats values (2, 'b'); insert into hats values (1, 'c'); commit;`,
    });
    expect(await project.refusal('db migrate')).toContain('failed at line 6');
    expect(await db.knex('hats').pluck('name')).toEqual(['a']);
  });

  if (db.id !== 'postgres') return;
  test('a search path lasts only until the end of its file', async () => {
    project.write({
      'migrations/1-dump.sql': "-- klein:up\nSELECT pg_catalog.set_config('search_path', '', false);",
      'migrations/2-hats.sql': `-- klein:up\n${HATS}`,
    });
    await project.klein('db migrate');
    expect([await db.applied(), await db.has('hats')]).toEqual([['1-dump.sql', '2-hats.sql'], true]);
  });
});

describe('the file', () => {
  const FILE = `-- klein:up\r\n${HATS}\r\ninsert into hats values (1, 'é\r\n🎩');\r\n`;

  test.each([
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${FILE}`)],
    ['UTF-16', Buffer.from(`\uFEFF${FILE}`, 'utf16le')],
  ])('may be %s', async (_, bytes) => {
    const { url, knex } = await project.database(servers[0]);
    project.write({ 'migrations/1-hats.sql': bytes });
    await project.klein(['db', 'migrate', '--url', url]);
    expect(await knex('hats').pluck('name')).toEqual(['é\n🎩']);
  });

  test('is no migration without a marker', async () => {
    const name = project.migration(`await knex.raw(require('fs').readFileSync(__dirname + '/001-step.sql', 'utf8'))`);
    project.write({ 'migrations/001-step.sql': HATS, 'migrations/notes.sql': 'drop table hats' });
    expect((await project.json('db migrate'))[0].migrations).toEqual([name]);
    project.write({ 'migrations/001-step.sql': '-- klein:up' });
    expect(await project.refusal('db migrate')).toContain('001-step is there both as SQL and as code');
  });

  test.each([
    [Buffer.from("-- klein:up\nselect 'é';", 'latin1'), /line 2: this is not UTF-8/],
    ['-- klein:up\n-- klein:dwon', /line 2: there is no marker "klein:dwon". Did you mean "down"/],
    ['-- klein:up\n-- klein:up', /line 2: this is a second/],
    ['-- klein:up select 1;', /line 1: "-- klein:up" must stand alone/],
    ['-- klein:down', /has no line "-- klein:up"/],
    ['\nselect 1;\n-- klein:up', /line 2 .*in no section/],
    ["-- klein:up\nselect 1;\nselect\n'a;", /line 4 .*'a; is never closed/],
    ['-- klein:up\nbegin;\ncommit;', /line 2 .*has a transaction already/],
    ['-- klein:up\n-- klein:no-transaction\nbegin;', /line 3 .*never committed/],
    ['-- klein:up\nselect\u00A01', /line 2 .*no-break space/],
    ['-- klein:up\ndelete from hats\0 where id = 1', /line 2: this has a NUL/],
    ['-- klein:up\nUSE shop;', /line 2 .*would leave the database/],
    ['-- klein:up\n.read other.sql', /line 2 .*console.*Remove its line/],
  ])('is refused: %j', async (content, message) => {
    project.write({ 'migrations/1-hats.sql': content });
    expect(await project.refusal('db migrate')).toMatch(message);
  });
});
