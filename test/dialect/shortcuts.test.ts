import { onEachDatabase } from '../support/suite';

onEachDatabase({}, (db) => {
  if (db.id === 'mysql') {
    const COLUMNS = {
      tiny: ['tinyint', '-7'],
      flag: ['boolean', '1'],
      small: ['smallint unsigned', '65535'],
      medium: ['mediumint', '-8388608'],
      whole: ['int unsigned', '4294967295'],
      big: ['bigint', '9007199254740993'],
      single: ['float', '0.1'],
      wide: ['double', '-1.2345678901234567e-200'],
      exact: ['decimal(30, 10)', '12345678901234567890.5'],
      year: ['year', '2024'],
      day: ['date', "'2024-03-10'"],
      clock: ['time(3)', "'23:59:59.5'"],
      stamp: ['timestamp(2) null', "'2024-03-10 01:02:03.45'"],
      json: ['json', `'{"a":"é"}'`],
      label: ["enum('a', 'é')", "'é'"],
      latin: ['varchar(9) character set latin1', "'é€'"],
      long: ['longtext', "repeat('😀', 300)"],
      bytes: ['varbinary(9)', "x'00ff'"],
      blob: ['blob', "x'fb00'"],
    };

    test.each([
      ['usual types', COLUMNS],
      ['a rare type', { ...COLUMNS, bits: ['bit(9)', "b'100000001'"], place: ['point', 'point(1, 2)'] }],
    ])('whole rows of %s hold what a select of their columns gives', async (_, columns) => {
      await db.table('things', (table) => {
        table.increments();
        for (const [name, [type]] of Object.entries(columns)) table.specificType(name, type);
      });
      const values = Object.values(columns).map(([, value]) => value);
      await db.knex.raw(`insert into things values (1, ${values}), (2, ${values.map(() => 'null')})`);
      const Things = db.Klein.model('things').order('id');
      const whole = (await Things.all()).toJS();
      expect(whole).toEqual((await Things.select('id', ...Object.keys(columns)).all()).toJS());
      expect(whole[0]).toMatchObject({ big: '9007199254740993', stamp: new Date('2024-03-10T01:02:03.450Z') });
    });

    test('a time keeps its microseconds, and one that no Date stands for keeps its text', async () => {
      await db.table('times', (table) => {
        table.increments();
        table.specificType('at', 'datetime(6)');
        table.specificType('second', 'datetime');
      });
      const valid = ['0001-01-01 00:00:00.000001', '1969-12-31 23:59:59.999999', '2024-02-29 12:34:56.789012'];
      const invalid = ['0000-00-00 00:00:00.000000', '2024-00-10 00:00:00.000000', '2023-02-29 00:00:00.000000'];
      await db.knex.transaction(async (knex) => {
        await knex.raw("set @mode = @@sql_mode, sql_mode = 'ALLOW_INVALID_DATES'");
        await knex('times').insert([...valid, ...invalid].map((at) => ({ at, second: '9999-12-31 23:59:59' })));
        await knex.raw('set sql_mode = @mode');
      });
      const Times = db.Klein.model('times');
      const times = await Times.order('id').all();
      const dates = valid.map((text) => new Date(`${text.replace(' ', 'T')}Z`));
      expect(times.map((time) => time.get('at')).toArray()).toEqual([...dates, ...invalid]);
      expect(times.last().get('second')).toEqual(new Date('9999-12-31T23:59:59Z'));
      for (const time of times.take(valid.length)) expect(await Times.where({ at: time.get('at') }).count()).toBe(1);
    });
  }

  describe('the chunks of a long list', () => {
    const rows = Array.from({ length: 2100 }, (_, index) => ({ rank: index, title: `title ${index}` }));

    beforeEach(() =>
      db.table('notes', (table) => {
        table.increments();
        table.integer('rank').unique();
        table.string('title');
      }),
    );

    test('each store their own values, whatever is sent between two lists', async () => {
      const Notes = db.Klein.model('notes');
      const created = await db.Klein.transaction(async (transaction) => {
        const first = await Notes.create(rows.slice(0, 1000), { transaction });
        await transaction('notes').where({ rank: 0 });
        const second = await Notes.create(rows.slice(1000, 1500), { transaction });
        await transaction.raw('select 1');
        return first.concat(second, await Notes.create(rows.slice(1500), { transaction }));
      });
      expect(created.toJS()).toMatchObject(rows);
      expect(await db.knex('notes').select('rank', 'title').orderBy('id')).toEqual(rows);
    });

    test('are all undone by a failure in a later one, and can be sent again', async () => {
      const Notes = db.connect({ pool: { max: 1 } }).model('notes');
      await expect(Notes.create(rows.with(1200, rows[0]))).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION' });
      expect(await db.count('notes')).toBe(0);
      expect((await Notes.create(rows)).size).toBe(rows.length);
    });

    if (db.id === 'postgres') {
      test.each([
        [true, 1],
        [false, 4],
      ])('with prepare: %s, are parsed %i times', async (prepare, times) => {
        const instance = db.connect({ pool: { max: 1 }, prepare });
        const driver = await instance.knex.client.acquireConnection();
        const parse = jest.spyOn(driver.connection, 'parse');
        await instance.knex.client.releaseConnection(driver);
        await instance.model('notes').create(rows.slice(0, 2000));
        expect(parse.mock.calls.filter(([{ text }]: any) => text.startsWith('insert'))).toHaveLength(times);
      });
    }
  });
});
