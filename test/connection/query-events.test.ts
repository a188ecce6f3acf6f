import klein from '../../src';
import { failure, onEachDatabase } from '../support/suite';

const schema = {
  notes(table) {
    table.increments();
    table.string('name').unique();
  },
};

onEachDatabase({ schema }, (db) => {
  let Notes: klein.Model;
  let events: klein.QueryEvent[];
  const listener = (event) => events.push(event);
  beforeEach(async () => {
    Notes = db.Klein.model('notes');
    await Notes.create([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
    await Notes.sum('id');
    events = [];
    db.Klein.on('query', listener);
  });

  it('reports the SQL, its values, its duration and its rows', async () => {
    await db.Klein.sql('select * from notes where name in (?, ?)', ['a', 'b']);
    expect(events).toEqual([
      {
        sql: expect.stringMatching(/^select \* from notes where name in \((\?, \?|\$1, \$2)\)$/),
        bindings: ['a', 'b'],
        duration: expect.any(Number),
        rowCount: 2,
        database: expect.stringContaining(db.url.split('?')[0].split('/').at(-1)!),
        inTransaction: false,
      },
    ]);
    expect(events[0].duration).toBeGreaterThan(0);
  });

  it('reports streams, aggregates, raw statements and writes, each once', async () => {
    for await (const note of Notes.stream({ batchSize: 2 })) expect(note.has('name')).toBe(true);
    await Notes.sum('id');
    await db.Klein.atomic(() => db.Klein.sql('select * from notes'));
    await Notes.whereIn('name', ['a', 'b']).delete();
    expect(events.map(({ sql, rowCount, inTransaction }) => [sql.slice(0, 6), rowCount, inTransaction])).toEqual([
      ['select', 3, false],
      ['select', 1, false],
      ['select', 3, true],
      ['delete', 2, false],
    ]);
  });

  it('reports a statement that fails', async () => {
    const { cause } = await failure(() => db.Klein.sql("insert into notes (name) values ('a')"));
    expect(events).toMatchObject([{ rowCount: 0 }]);
    expect(events[0].error).toBe(cause);
  });

  it('keeps listeners over connections, apart from other instances, until off', async () => {
    await db.connect().sql('select 1');
    await db.Klein.disconnect();
    await db.Klein.connect(db.url).sql('select 2');
    await db.Klein.off('query', listener).sql('select 3');
    expect(events.map(({ sql }) => sql)).toEqual(['select 2']);
  });

  it('warns of a listener that fails, and lets the call and the other listeners go on', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => undefined);
    try {
      db.Klein.off('query', listener)
        .on('query', () => JSON.parse('{'))
        .on('query', () => Promise.reject(new Error('late')))
        .on('query', listener);
      expect(await Notes.count()).toBe(3);
      await new Promise(setImmediate);
      expect(events).toHaveLength(1);
      expect(warn).toHaveBeenCalledTimes(2);
    } finally {
      warn.mockRestore();
    }
  });
});

it('refuses an unknown event, and a listener that is no function', () => {
  expect(() => klein.create().on('querry' as never, () => undefined)).toThrow('Did you mean "query"?');
  expect(() => klein.create().on('query', undefined as never)).toThrow('and then a function');
});
