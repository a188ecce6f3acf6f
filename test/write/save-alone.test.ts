// A loaded record of a plain model is saved without a graph. A model with a hook never is, so the two must agree.
import { Graph } from '../../src/write/graph';
import { dataStatements, failure, onEachDatabase } from '../support/suite';

const schema = {
  notes: (table) => {
    table.increments();
    table.string('title', 10).notNullable();
    table.string('slug').unique();
    table.integer('rank');
    table.decimal('price', 6, 2);
    table.json('extra');
    table.string('updatedBy');
    table.datetime('updatedAt', { precision: 3 });
  },
};

const touch = new Date('2024-03-10T01:02:03.456Z');

onEachDatabase({ schema, writes: true }, (db) => {
  afterEach(() => jest.restoreAllMocks());

  async function outcome(definition, change, options) {
    await db.knex('notes').delete();
    await db.knex('notes').insert([
      { id: 1, title: 'a', slug: 'a', extra: '{"a":1}' },
      { id: 2, title: 'b', slug: 'b', extra: null },
    ]);
    db.Klein = db.connect();
    const Notes = db.Klein.model('notes', { audit: { createdBy: false }, ...definition });
    const note = await change(await Notes.find(1));
    const add = jest.spyOn(Graph.prototype, 'add').mockClear();
    let result;
    const statements = await db.statements(async () => {
      result = await db.Klein.actingAs('ada', () => Notes.save(note, options)).then(
        (saved) => saved.toJS(),
        ({ name, message, details }) => ({ name, message, details }),
      );
    });
    const writes = dataStatements(statements).filter((sql) => /^(update|insert)/.test(sql));
    return { isShort: add.mock.calls.length === 0, result, writes, rows: await db.knex('notes').orderBy('id') };
  }

  const deleted = async (note) => (await db.knex('notes').where({ id: 1 }).delete(), note.set('rank', 1));

  test.each<[string, boolean, (note: any) => unknown, object?]>([
    ['changed columns', true, (note) => note.merge({ rank: 2, title: 'c', slug: null })],
    ['no change', true, (note) => note],
    ['a change within JSON', true, (note) => note.setIn(['extra', 'b'], [2])],
    ['a time of its own', true, (note) => note.set('updatedAt', new Date(0)), { touch: false }],
    ['a field that was taken out', true, (note) => note.delete('slug').set('rank', 3)],
    ['a value that is taken', true, (note) => note.set('slug', 'b')],
    ['a row that is gone', true, deleted],
    ['another key', false, (note) => note.merge({ id: 2, slug: 'c' })],
    ['a field that is no column', false, (note) => note.merge({ rank: 2, mood: 'calm' })],
    ['a decimal to round', false, (note) => note.set('price', '1.005')],
    ['unfit values', false, (note) => note.merge({ rank: 'high', title: null })],
    ['a null that is not allowed', false, (note) => note.set('title', null)],
    ['an object for a number', false, (note) => note.set('rank', { $gt: 1 })],
  ])('a save of %s is the same with a hook and without', async (_, isShort, change, options = { touch }) => {
    const long = await outcome({ hooks: { afterSave() {} } }, change, options);
    expect(long.isShort).toBe(false);
    expect(await outcome({}, change, options)).toEqual({ ...long, isShort });
  });

  test('it joins a transaction, and is undone with it', async () => {
    const Notes = db.Klein.model('notes');
    const note = await Notes.create({ title: 'a' });
    await failure(() =>
      db.Klein.atomic(async () => {
        await Notes.save(note.set('title', 'b'));
        throw new Error((await Notes.reload(note))!.get('title') as string);
      }),
    ).then(({ message }) => expect(message).toBe('b'));
    expect(await db.knex('notes').pluck('title')).toEqual(['a']);
  });
});
