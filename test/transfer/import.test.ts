import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import writeXlsxFile from 'write-excel-file/node';
import { ImportError, importRows } from '../../src/transfer';
import { each, failure, onEachDatabase, type Schema } from '../support/suite';

const schema: Schema = {
  teams: (t) => void t.increments(),
  people: (t) => {
    t.increments();
    t.string('firstName', 20);
    t.string('email').unique();
    t.string('secret').unique();
    t.string('role').notNullable().defaultTo('member');
    t.integer('age');
    t.check('age > 0', [], 'people_age_check');
    t.integer('teamId').unsigned().references('teams.id');
    t.integer('bossId').unsigned().references('people.id').onDelete('cascade');
    t.integer('version');
    for (const name of ['createdAt', 'updatedAt', 'deletedAt']) t.datetime(name, { precision: 3 });
  },
};

const file = (...lines: string[]) => Readable.from([lines.join('\n')]);
const numbered = (count: number, line: (n: number) => string) => Array.from({ length: count }, (_, n) => line(n + 1));

onEachDatabase({ schema }, (db) => {
  const people = (definition = {}) => db.Klein.model('people', definition);
  const stored = (...columns: string[]) => db.knex('people').orderBy('id').select(columns);
  afterEach(() => db.knex('people').update({ bossId: null }));

  async function refusal(model, source, options = {}) {
    const before = await db.count(model.tableName);
    const error = await failure(() => importRows(model, source, options));
    expect(error).toBeInstanceOf(ImportError);
    expect(await db.count(model.tableName)).toBe(before);
    return error;
  }

  if (db.id === 'mysql') {
    it('names the column of a time that is past the end of a timestamp, where that is in 2038', async () => {
      await db.table('visits', (t) => (t.increments(), t.timestamp('seenAt').nullable()));
      const isKept = await db
        .knex('visits')
        .insert({ seenAt: '2040-01-01' })
        .then(Boolean, () => false);
      const work = importRows(db.Klein.model('visits'), file('Seen at', '2030-01-01T00:00Z', '2040-01-01T00:00Z'));
      const message = expect.stringContaining('visits (seenAt) refuses the time. A timestamp column ends in');
      if (isKept) await expect(work).resolves.toMatchObject({ inserted: 2 });
      else await expect(work).rejects.toMatchObject({ line: 3, column: 'Seen at', message });
    });
  }

  describe('headers', () => {
    it('matches them in any case and spacing, or by label', async () => {
      const People = people({ labels: { role: 'Job title' } });
      const result = await importRows(People, file('First Name,E-MAIL,job title', '007,a@x,spy'));
      expect(result).toEqual({ rows: 1, inserted: 1, updated: 0, ignored: [], dryRun: false });
      expect(await stored('firstName', 'email', 'role')).toEqual([{ firstName: '007', email: 'a@x', role: 'spy' }]);
    });

    it('refuses an unknown one unless told to ignore it', async () => {
      const lines = ['email,firstNme', 'a@x,Ada'];
      const error = await refusal(people(), file(...lines));
      expect(error).toMatchObject({ code: 'IMPORT_FAILED', line: 1, column: 'firstNme' });
      expect(error.message).toMatch(/Did you mean "firstName".*--ignore-unknown/);
      expect((await importRows(people(), file(...lines), { ignoreUnknown: true })).ignored).toEqual(['firstNme']);
    });

    it('refuses two for one field, and a file with none that it knows', async () => {
      expect((await refusal(people(), file('firstName,first_name', 'a,b'))).message).toMatch('Keep one');
      await expect(importRows(people(), file('x,y', '1,2'), { ignoreUnknown: true })).rejects.toThrow(/header/);
      expect(await db.count('people')).toBe(0);
    });

    it('gives the line on which an unknown JSON key first comes', async () => {
      const source = file('{"email":"a"}', '{"email":"b","hat":1}');
      expect(await refusal(people(), source, { format: 'jsonl' })).toMatchObject({ line: 2, column: 'hat' });
    });
  });

  describe('the model', () => {
    it('gives defaults and runs hooks, which may read a field that is no column', async () => {
      const committed: string[] = [];
      const People = people({
        hidden: ['password'],
        defaults: { age: 30 },
        computed: { shout: () => 'HI' },
        hooks: {
          beforeCreate: (person) => person.set('secret', `#${person.get('password')}`),
          afterCommit: (person) => committed.push(person.get('email')),
        },
      });
      await importRows(People, file('email,password,role,shout,firstName', 'a,x,,HI,""', 'b,y,admin,HI,'));
      expect(await stored('age', 'secret', 'role', 'firstName')).toEqual([
        { age: 30, secret: '#x', role: 'member', firstName: '' },
        { age: 30, secret: '#y', role: 'admin', firstName: null },
      ]);
      expect(committed).toEqual(['a', 'b']);
    });

    it('names the line, column and value that fail validation', async () => {
      const People = people({ validate: { email: (email) => (email.includes('@') ? undefined : 'must have an @') } });
      const error = await refusal(People, file('Age,E-mail', '1,a@x', '2,nope', '3,c@x'));
      expect(error).toMatchObject({ line: 3, column: 'E-mail', value: 'nope', cause: { code: 'VALIDATION' } });
      expect(error.message).toMatch(/line 3, column "E-mail", value "nope": .*must have an @. Nothing was imported/);
    });

    it('stops for a hook that throws, even if it would not do so again', async () => {
      const throwing = (when) =>
        people({ hooks: { afterSave: (person) => (when(person) ? Promise.reject(new Error('No')) : undefined) } });
      const lines = ['age', '1', '2', '3'];
      let calls = 0;
      const [always, once] = [(person) => person.get('age') === 2, () => ++calls === 2];
      expect((await refusal(throwing(always), file(...lines))).line).toBe(3);
      expect((await refusal(throwing(once), file(...lines))).message).toMatch('lines 2 to 4: No.');
    });
  });

  describe.each([false, true])('constraints, with dryRun %s', (dryRun) => {
    it.each([
      ['Email', 'same', 'same', 'UNIQUE_VIOLATION'],
      ['Team id', '', '99', 'FOREIGN_KEY_VIOLATION'],
      ['Age', '1', '-5', 'CHECK_VIOLATION'],
      ['First name', 'Ada', 'x'.repeat(21), 'VALIDATION'],
    ])('names the row that breaks the one on %s', async (column, good, value, code) => {
      const error = await refusal(people(), file(`role,${column}`, `a,${good}`, 'b,', `c,${value}`, 'd,'), { dryRun });
      expect(error).toMatchObject({ line: 4, column, value, cause: { code } });
    });
  });

  it('undoes earlier batches, and shows no hidden value', async () => {
    const source = file('secret', ...numbered(1002, (n) => `hush${n % 1001}`));
    const error = await refusal(people({ hidden: ['secret'] }), source);
    expect(error).toMatchObject({ line: 1003, column: 'secret', value: undefined });
    expect(error.message).not.toMatch('hush');
  });

  it('keeps nothing of a dry run, and tells no afterCommit hook', async () => {
    const afterCommit = jest.fn();
    const result = await importRows(people({ hooks: { afterCommit } }), file('id', '1', '2'), { dryRun: true });
    expect(result).toMatchObject({ inserted: 2, dryRun: true });
    expect([await db.count('people'), afterCommit.mock.calls]).toEqual([0, []]);
  });

  it("joins the caller's transaction, and leaves it usable after a failure", async () => {
    const People = people();
    await db.Klein.transaction(async (transaction) => {
      await importRows(People, file('email', 'a'), { transaction });
      await failure(() => importRows(People, file('email', 'b', 'a'), { transaction }));
      await People.create({ email: 'c' }, { transaction });
    });
    expect(await stored('email')).toEqual([{ email: 'a' }, { email: 'c' }]);
  });

  it('reports progress, and stops at a signal', async () => {
    const onProgress = jest.fn();
    await importRows(people(), file('age', '1', '2'), { onProgress });
    expect(onProgress).toHaveBeenLastCalledWith({ rows: 2, fraction: 1 });
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: ({ rows }) => rows > 0 && controller.abort() };
    expect((await failure(() => importRows(people(), file('age', '3'), options))).code).toBe('ABORTED');
    expect(await db.count('people')).toBe(2);
  });

  it('imports the typed cells of a workbook', async () => {
    const createdAt = new Date('2024-03-04T10:30:00Z');
    const rows = [
      ['Staff'],
      ['First Name', 'Age', 'Created At'],
      [{ value: 7, format: '000' }, 36, { value: createdAt, format: 'd/m/yy h:mm' }],
    ];
    await importRows(people(), Readable.from(await writeXlsxFile(rows).toBuffer()), { format: 'xlsx' });
    expect((await people().all()).toJS()).toMatchObject([{ firstName: '007', age: 36, createdAt }]);
  });

  describe('a last row', () => {
    const rows = ['firstName,age', 'Ada,30', 'Bo,12'];

    it.each(['Total,42', 'Grand total:,42', ',42'])('is refused as a total if it is %j', async (last) => {
      const error = await refusal(people(), file(...rows, last));
      expect(error).toMatchObject({ line: 4, column: 'age', value: '42', message: expect.stringMatching('a total') });
    });

    it.each(['Total,41', 'Cy,42', ',41', 'Total,42\nCy,1'])('is data if it is %j', async (last) => {
      expect((await importRows(people(), file(...rows, last))).inserted).toBe(2 + last.split('\n').length);
    });
  });

  describe('what a row brings', () => {
    it('keeps keys, timestamps, versions and deletion marks, and counts on past the keys', async () => {
      const People = people({ version: 'version', softDelete: true });
      const [then, later] = ['2020-01-02T03:04:05.678Z', '2021-01-01T00:00:00.000Z'];
      const rows = [',new,,,,', `0,zero,,,,`, `9000,old,4,${then},${later},${later}`];
      await importRows(People, file('id,email,version,createdAt,updatedAt,deletedAt', ...rows));
      const [zero, old, added] = JSON.parse(JSON.stringify(await People.withDeleted().order('id').all()));
      expect(zero).toMatchObject({ id: 0, createdAt: null, updatedAt: null });
      expect(old).toMatchObject({ id: 9000, version: 4, createdAt: then, updatedAt: later, deletedAt: later });
      expect(added).toMatchObject({ email: 'new', createdAt: expect.any(String), updatedAt: added.createdAt });
      expect((await People.create({})).get('id')).toBeGreaterThan(9001);
    });

    it('passes over generated columns, and fills an identity that is always generated', async () => {
      await db.table('squares', (t) => {
        if (db.id === 'postgres') t.specificType('id', 'integer generated always as identity primary key');
        else t.increments();
        t.integer('side');
        t.specificType('area', 'integer generated always as (side * side) stored');
      });
      const Squares = db.Klein.model('squares');
      await importRows(Squares, file('id,side,area', '7,3,0', '8,4,0'));
      await Squares.create({ side: 5 });
      expect((await Squares.order('id').all()).toJS()).toMatchObject([{ id: 7, area: 9 }, { id: 8 }, { id: 9 }]);
    });

    it('takes children before their parents, and circles', async () => {
      const seen = new Map();
      const People = people({ hooks: { afterCreate: (person) => seen.set(person.get('id'), person.get('bossId')) } });
      const pairs = [2, 3, null, 5, 6, 4, 7].map((bossId, index) => ({ id: index + 1, bossId }));
      await importRows(People, file('id,bossId', ...pairs.map(({ id, bossId }) => `${id},${bossId ?? ''}`)));
      expect(await stored('id', 'bossId')).toEqual(pairs);
      expect([seen.get(1), seen.get(2)]).toEqual([2, 3]);
    });

    it('names a row whose parent never comes', async () => {
      const error = await refusal(people(), file('id,bossId', '1,2', '2,99'));
      expect(error).toMatchObject({ line: 3, column: 'bossId', value: '99' });
    });
  });

  describe('upsert', () => {
    it('updates through the hooks, inserts the rest, and lets the later of two rows win', async () => {
      const hooks = { beforeUpdate: (person) => person.set('firstName', `${person.get('firstName')}!`) };
      const People = people({ hooks, version: 'version', softDelete: true, defaults: { role: 'new' } });
      const ada = await People.create({ email: 'a', firstName: 'Ada', role: 'admin' });
      await People.destroy(ada);
      const result = await importRows(People, file('Email,age', 'a,36', 'b,1', 'b,2'), { upsert: 'EMAIL' });
      expect(result).toMatchObject({ rows: 3, inserted: 1, updated: 2 });
      expect((await People.order('email').all()).toJS()).toMatchObject([
        { id: ada.get('id'), firstName: 'Ada!', role: 'admin', age: 36, createdAt: ada.get('createdAt') },
        { role: 'new', age: 2, version: 1 },
      ]);
    });

    it('gives the save hooks a record that afterLoad has seen', async () => {
      const hooks = {
        beforeSave: (person) => person.update('secret', (secret) => `#${secret}`),
        afterLoad: (person) => person.update('secret', (secret) => secret.slice(1)),
      };
      await people({ hooks }).create({ email: 'a', secret: 's' });
      await importRows(people({ hooks }), file('email,age', 'a,3'), { upsert: 'email' });
      expect(await stored('secret', 'age')).toEqual([{ secret: '#s', age: 3 }]);
    });

    it('lets a row take a unique value that an earlier one gave up', async () => {
      await people().create({ email: 'a', secret: 'x' });
      await importRows(people(), file('email,secret', 'a,y', 'b,x'), { upsert: ['email'] });
      expect(each(await people().order('email').all(), 'secret')).toEqual(['y', 'x']);
    });

    it('refuses keys that would make rows refer to the wrong parents', async () => {
      await importRows(people(), file('id,email', '1,a', '2,b'));
      const error = await refusal(people(), file('id,email,bossId', '2,a,', '3,c,2'), { upsert: 'email' });
      expect(error).toMatchObject({ line: 2, column: 'id', value: '2' });
      const result = await importRows(people(), file('id,email,bossId', '1,a,', '3,c,1'), { upsert: 'email' });
      expect(result).toMatchObject({ inserted: 1, updated: 1 });
    });

    it('is suggested for a row that is there already, unless it is in use', async () => {
      await people().create({ email: 'a', secret: 'x' });
      expect((await refusal(people(), file('Email', 'a'))).message).toContain('give "upsert" (--upsert email).');
      const other = await refusal(people(), file('email,secret', 'b,x'), { upsert: 'email' });
      expect(other.message).not.toContain('upsert');
    });

    it('needs a unique key that every row has', async () => {
      const upsert = (on, ...lines) => importRows(people(), file(...lines), { upsert: on });
      await expect(upsert('age', 'age', '1')).rejects.toThrow('has none on (age)');
      await expect(upsert('email', 'age', '1')).rejects.toThrow('no column for "email"');
      await expect(upsert('email', 'age,email', '1,')).rejects.toMatchObject({ line: 2, column: 'email' });
      expect((await upsert('id', 'id,age', ',1')).inserted).toBe(1);
    });

    if (db.id === 'mysql') {
      it('matches a key as its collation does', async () => {
        await people().create({ email: 'é' });
        expect((await importRows(people(), file('email,age', 'E,1'), { upsert: 'email' })).updated).toBe(1);
      });
    }
  });

  if (db.id === 'mysql') {
    it('refuses a table that could not be rolled back', async () => {
      await db.table('notes', (t) => (t.engine('MyISAM'), t.integer('n')));
      await expect(importRows(db.Klein.model('notes'), file('n', '1'), { dryRun: true })).rejects.toThrow('engine');
    });
  } else {
    it.each([false, true])('sees a deferred constraint, with dryRun %s', async (dryRun) => {
      await db.table('notes', (t) =>
        t.specificType('n', 'integer references teams (id) deferrable initially deferred'),
      );
      const error = await refusal(db.Klein.model('notes'), file('n', '1'), { dryRun });
      expect(error.cause.code).toBe('FOREIGN_KEY_VIOLATION');
    });
  }

  if (db.id === 'sqlite') {
    it('links a chain that is longer than it holds back, also where a parent is required', async () => {
      await db.table('nodes', (t) => (t.increments(), t.integer('up').notNullable().references('nodes.id')));
      await importRows(db.Klein.model('nodes'), file('id,up', ...numbered(10_050, (n) => `${n},${(n % 10_050) + 1}`)));
      expect(await db.knex('nodes').whereRaw('up = id % 10050 + 1').count({ n: '*' })).toEqual([{ n: 10_050 }]);
      await db.knex('nodes').update({ up: 1 });
    });

    it('refuses a query, a bad option and a stream that fails', async () => {
      const People = people();
      await expect(importRows(People.where({ age: 1 }) as never, file('age'))).rejects.toThrow('takes a model');
      await expect(importRows(People, file('age'), { dryrun: true } as never)).rejects.toThrow('"dryRun"');
      await expect(importRows(People, file('age'), { dryRun: 'no' } as never)).rejects.toThrow('true or false');
      await expect(importRows(People, file('age'), { timeZone: 'Mars' })).rejects.toThrow('not a time zone');
      await expect(importRows(People, createReadStream(`${__filename}.absent`))).rejects.toThrow('no such file');
    });
  }
});
