import { provideKlein } from '../support/models';
import { useProject, withEachDatabase } from '../support/project';

const project = useProject();

withEachDatabase(project, (db) => {
  it("imports through the project's model, whose hooks' writes share its fate", async () => {
    await db.knex.schema.createTable('users', (t) => (t.increments(), t.string('email').unique(), t.date('born')));
    await db.knex.schema.createTable('events', (t) => (t.increments(), t.string('email')));
    const application = provideKlein(project);
    project.afterwards(() => application.disconnect());
    project.write({
      'models/users.js': `
        const Klein = require('klein/auto').connect();
        Klein.model('users', { hooks: {
          beforeSave: (user) => user.update('email', (email) => email.toLowerCase()),
          afterSave: (user) => Klein.model('events').create({ email: user.get('email') }),
        } });`,
      'new.csv': 'Email;Born;Notes\nADA@x;10/12/1815;hi\n',
      'more.jsonl': '{"email":"ada@x","born":"1815-12-11"}\n{"email":"bob@x"}\n',
      'twice.csv': 'email\ncy@x\nCY@x\n',
    });
    const emails = (table: string) => db.knex(table).orderBy('id').pluck('email');

    const line = 'db import users new.csv --ignore-unknown';
    expect(await project.refusal(line)).toMatch(/new.csv, line 2, column "Born", value "10\/12\/1815".*--date-order/);
    expect((await project.klein(`${line} --date-order dmy --dry-run`)).out).toMatch(
      /1 row: 1 inserted\n {2}Left out: "Notes"\n.*dry run/,
    );
    expect(await project.refusal('db import users twice.csv')).toMatch('line 3, column "email", value "CY@x"');
    expect([await emails('users'), await emails('events')]).toEqual([[], []]);

    await project.klein(`${line} --date-order dmy`);
    const result = await project.json('db import users more.jsonl --upsert email');
    expect(result).toMatchObject({ table: 'users', rows: 2, inserted: 1, updated: 1, dryRun: false });
    expect(await emails('users')).toEqual(['ada@x', 'bob@x']);
    expect(await emails('events')).toHaveLength(3);
  });

  if (db.id === 'sqlite') {
    it('writes all of its counts alike', async () => {
      await db.knex.schema.createTable('marks', (t) => (t.increments(), t.integer('n')));
      project.write({ 'marks.csv': `n\n${'1\n'.repeat(1000)}` });
      expect((await project.klein('db import marks marks.csv')).out).toContain('1,000 rows: 1,000 inserted');
    });
  }

  if (db.id === 'postgres') {
    it("imports into a tenant's table through the model", async () => {
      await db.knex.raw('create schema acme; create table acme.users (id serial primary key, email text)');
      provideKlein(project);
      project.write({
        'models/users.js': `require('klein/auto').model('users', { defaults: { email: 'none@x' } });`,
        'new.csv': 'id\n7\n',
      });
      await project.klein('db import acme.users new.csv');
      expect(await db.knex('acme.users')).toEqual([{ id: 7, email: 'none@x' }]);
    });
  }

  if (db.id === 'sqlite') {
    it("fills the vectors that the file lacks with the project's engine", async () => {
      await db.knex.schema.createTable(
        'notes',
        (t) => (t.increments(), t.text('body'), t.specificType('embedding', 'vector(2)')),
      );
      provideKlein(project);
      project.write({
        'models/notes.js': `
          const Klein = require('klein/auto');
          Klein.embeddings((texts) => texts.map((text) => [text.length, 1]));
          Klein.model('notes', { vectorize: { embedding: (note) => note.get('body') } });`,
        'notes.csv': 'body,embedding\nabc,\nd,"[0.5,2]"\n',
      });
      await project.klein('db import notes notes.csv');
      const notes = await db.Klein.model('notes').order('id').all();
      expect(notes.toJS()).toMatchObject([{ embedding: [3, 1] }, { embedding: [0.5, 2] }]);
    });
  }
});
