import { Map } from 'immutable';
import Klein from '../../src';
import { each, failure, onEachDatabase } from '../support/suite';

const schema = {
  things(table) {
    table.increments();
    table.string('name').unique();
    table.boolean('done');
    table.bigInteger('big');
    table.decimal('price', 8, 2);
    table.date('day');
    table.datetime('at', { precision: 3 });
    table.jsonb('data');
    table.binary('bytes');
  },
};

onEachDatabase({ schema }, (db) => {
  const sql: Klein.Klein['sql'] = (...args) => db.Klein.sql(...args);
  const insert = (name, options?) => sql('insert into things (name) values (?)', [name], options);

  test('writes and reads values as a model does', async () => {
    const values = [
      "it's ?",
      true,
      9007199254740993n,
      '1.50',
      '2024-03-10',
      new Date(1e12 + 123),
      Map({ a: [1] }),
      Buffer.from([0, 255]),
    ];
    const written = await sql(
      `insert into things (name, done, big, price, day, at, data, bytes) values (${values.map(() => '?')})`,
      values,
    );
    expect([written.count, written.rows.size]).toEqual([1, 0]);
    const { rows, count } = await sql('select * from things');
    expect([rows.toJS(), count]).toEqual([(await db.Klein.model('things').all()).toJS(), 1]);
    expect(rows.first()!.toJS()).toMatchObject({
      name: "it's ?",
      done: true,
      big: '9007199254740993',
      at: values[5],
      data: { a: [1] },
    });
  });

  test('binds identifiers, names and raw SQL, and counts the rows that match', async () => {
    await insert('a');
    expect(await sql('update ?? set name = ?', ['things', Klein.raw('lower(?)', ['A'])])).toMatchObject({ count: 1 });
    expect(
      each((await sql('select :column: from things where name = :name', { column: 'name', name: 'a' })).rows),
    ).toEqual(['a']);
  });

  test('keeps an escaped question mark apart from the values', async () => {
    const { rows } = await sql("select 'why\\?' as a, ? as b", ['x']);
    expect(rows.toJS()).toEqual([{ a: 'why?', b: 'x' }]);
  });

  test('takes an object as JSON, never as SQL', async () => {
    await insert('a');
    expect((await sql('select * from things where name = ?', [{ name: 1 }])).count).toBe(0);
  });

  test('takes a list only as an array value', async () => {
    await insert('a');
    const counting = sql('select * from things where name = any(?)', [['a', 'b']]);
    if (db.id === 'postgres') expect((await counting).count).toBe(1);
    else await expect(counting).rejects.toThrow('is a list');
  });

  test('joins the ambient transaction, or the one that it is given', async () => {
    await failure(() => db.Klein.atomic(() => insert('a').then(() => Promise.reject(new Error('undo')))));
    const transaction = await db.Klein.begin();
    await insert('b', { transaction });
    await transaction.rollback();
    expect(await db.count('things')).toBe(0);
  });

  test("gives Klein's errors, without values", async () => {
    await insert('secret');
    const error = await failure(() => insert('secret'));
    expect(error).toBeInstanceOf(Klein.UniqueViolationError);
    expect(error.message).not.toContain('secret');
  });

  test.each<[any, any?]>([
    [''],
    [['select 1']],
    ['select ?'],
    ['select ?', 'a'],
    ['select 1', [1]],
    ['select ?', [undefined]],
    ['select ?', [NaN]],
    ['select ?', [new Date(NaN)]],
    ['select ?', [new URL('a:b')]],
    ['select ?, :a', { a: 1 }],
    ['BEGIN'],
    [' commit;'],
    ['rollback'],
    ['-- done\n/* at last */ commit'],
  ])('refuses %j with %j, and sends nothing', async (...[text, bindings]) => {
    const sent = await db.statements(() => expect(sql(text, bindings)).rejects.toThrow(Klein.UsageError));
    expect(sent).toEqual([]);
  });

  test('refuses options in the place of the bindings, but not values of the same names', async () => {
    const refusal = 'options third';
    await db.Klein.transaction((transaction) => expect(sql('select 1', { transaction })).rejects.toThrow(refusal));
    await expect(sql('select :a', { a: 1, signal: new AbortController().signal })).rejects.toThrow(refusal);
    await expect(sql('select 1', { timeout: 500 })).rejects.toThrow(refusal);
    expect((await sql('select :timeout as a', { timeout: 500 })).count).toBe(1);
    expect((await sql('select :a as a', { a: 1, transaction: 'sale', signal: 9, timeout: 5 })).count).toBe(1);
  });

  test('says how to write a placeholder when the values do not match', async () => {
    await expect(sql('select $1', [1])).rejects.toThrow('(0) do not match its bindings (1). Write ?');
  });

  test('names a missing column that was not quoted', async () => {
    const message = db.id === 'postgres' ? /"ownerid" does not exist.*quote it/ : /ownerId.*Check the name/;
    await expect(sql('select ownerId from things')).rejects.toThrow(message);
  });

  test('gives the last result of several statements, or an error', async () => {
    const both = sql('select 1 as a; select 2 as b');
    if (db.id === 'postgres') expect((await both).rows.toJS()).toEqual([{ b: 2 }]);
    else await expect(both).rejects.toThrow(Klein.KleinError);
  });

  test('refuses to lose one of two fields with one name', async () => {
    await expect(sql('select 1 as a, 2 as a')).rejects.toThrow('"a" twice');
  });
});
