import { Map } from 'immutable';
import { onEachDatabase } from '../support/suite';

onEachDatabase({ writes: true }, (db) => {
  let Notes, note;
  const alter = (change) => db.knex.schema.alterTable('notes', change);
  beforeEach(async () => {
    await db.table('notes', (table) => {
      table.increments();
      table.string('title');
      table.string('old');
    });
    Notes = db.Klein.model('notes');
    note = await Notes.create({ title: 'a' });
    await Notes.find(note.get('id'));
    await Notes.save(note.set('title', 'b'));
  });

  describe.each([
    ['outside a transaction', (work) => work()],
    ['inside a transaction', (work) => db.Klein.atomic(work)],
  ])('after a migration, %s,', (_, run) => {
    test('a new column is read by its type', async () => {
      await alter((table) => table.boolean('done').defaultTo(true));
      expect((await run(() => Notes.find(note.get('id')))).get('done')).toBe(true);
    });

    test('a new column is written', async () => {
      await alter((table) => table.json('data'));
      expect((await run(() => Notes.save(note.set('data', { a: 1 })))).get('data')).toEqual(Map({ a: 1 }));
    });

    test('a new column can be asked about', async () => {
      await alter((table) => table.integer('rank').defaultTo(1));
      expect((await run(() => Notes.where({ rank: 1 }).all())).size).toBe(1);
    });

    test('a field whose column is gone is dropped', async () => {
      await db.knex.raw('alter table notes drop column old');
      expect((await run(() => Notes.create({ title: 'c', old: 'x' }))).has('old')).toBe(false);
      expect(await db.count('notes')).toBe(2);
    });
  });

  test('a table that was missing is found once it is there', async () => {
    await expect(db.Klein.model('later').all()).rejects.toThrow('klein db migrate');
    await db.table('later', (table) => table.increments());
    expect((await db.Klein.model('later').all()).size).toBe(0);
  });

  test('keeps the digits that a wider decimal has room for', async () => {
    await db.table('prices', (table) => void [table.increments(), table.decimal('amount', 10, 2)]);
    const Prices = db.Klein.model('prices');
    await Prices.create({ amount: 1 });
    await db.knex.schema.alterTable('prices', (table) => table.decimal('amount', 10, 4).alter());
    expect((await Prices.create({ amount: '1.2345' })).get('amount')).toBe('1.2345');
  });

  test('fills in timestamps that were just added', async () => {
    await db.table('logs', (table) => table.increments());
    const Logs = db.Klein.model('logs');
    await Logs.create({});
    await db.knex.schema.alterTable('logs', (table) => table.datetime('createdAt'));
    expect((await Logs.create({})).get('createdAt')).not.toBeNull();
  });
});
