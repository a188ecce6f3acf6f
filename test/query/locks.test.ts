import Klein from '../../src';
import { each, failure, onEachDatabase, type Schema } from '../support/suite';

const schema: Schema = {
  queues: (table) => table.increments(),
  jobs(table) {
    table.increments();
    table.string('name');
    table.integer('runs').notNullable().defaultTo(0);
    table.integer('queueId').unsigned().references('queues.id');
  },
};

onEachDatabase({ schema }, (db) => {
  let Jobs, first;
  const define = (instance) => instance.model('jobs', { relations: { queue: { belongsTo: 'queue' } } });

  beforeEach(async () => {
    Jobs = define(db.Klein);
    [first] = await Jobs.create([{ name: 'a' }, { name: 'b' }, { name: 'c' }]);
  });

  test('a lock keeps writers that read first from losing updates', async () => {
    const run = () =>
      db.Klein.atomic(async () => {
        const job = await Jobs.lock().find(first.get('id'));
        await Jobs.save(job.update('runs', (runs) => runs + 1));
      });
    await Promise.all(Array.from({ length: 6 }, run));
    expect(await Jobs.sum('runs')).toBe(6);
  });

  test('a lock outside a transaction is refused, as it would hold nothing', async () => {
    for (const method of ['all', 'first', 'count', 'exists', 'values', 'paginate', 'cursor', 'delete']) {
      await expect(Jobs.lock()[method]()).rejects.toThrow('this call is in none');
    }
    expect(await db.count('jobs')).toBe(3);
  });

  test('every kind of lock goes with joins, pages, aggregates and modify', async () => {
    for (const options of [{}, { share: true }, { skipLocked: true }, { share: true, noWait: true }]) {
      await db.Klein.transaction(async (transaction) => {
        const query = Jobs.lock(options).order('name');
        expect(each(await query.join('queue').limit(2).all({ transaction }))).toEqual(['a', 'b']);
        expect(await query.modify((knex) => knex.where('name', 'c')).pluck('name', { transaction })).toEqual(['c']);
        expect(await query.distinct('runs').pluck('name', { transaction })).toEqual(['a']);
        expect(await query.count({ transaction })).toBe(3);
        expect(await query.sum('runs', { transaction })).toBe(0);
        expect((await query.paginate({ perPage: 1, transaction })).total).toBe(3);
        expect((await query.cursor({ limit: 1 }, { transaction })).records.size).toBe(1);
        expect(await query.query({ transaction })).toHaveLength(3);
        expect(await query.query().clone().transacting(transaction)).toHaveLength(3);
        expect(await transaction('jobs').whereIn('id', query.select('id').query())).toHaveLength(3);
      });
    }
  });

  test('options that make no sense are refused', async () => {
    for (const options of [{ skipLocked: true, noWait: true }, { nowait: true }, { share: 'yes' }, 'share']) {
      expect(() => Jobs.lock(options)).toThrow(Klein.UsageError);
    }
    await expect(db.Klein.atomic(() => Jobs.lock().distinct().all())).rejects.toThrow('distinct(field)');
  });

  // On SQLite a second transaction cannot begin while one is open.
  if (db.id === 'sqlite') return;

  /** Runs `work` in another instance's transaction, while this one holds the first job. */
  const whileHeld = (options, work) =>
    db.Klein.atomic(async () => {
      await Jobs.lock(options).find(first.get('id'));
      const other = db.connect();
      return other.atomic(() => work(define(other)));
    });

  test('skipLocked passes over what another transaction holds, also in delete', async () => {
    const free = (Theirs) => Theirs.order('id').lock({ skipLocked: true });
    expect(await whileHeld({}, (Theirs) => free(Theirs).pluck('name'))).toEqual(['b', 'c']);
    expect(await whileHeld({}, (Theirs) => free(Theirs).limit(1).delete())).toBe(1);
    expect(await Jobs.order('id').pluck('name')).toEqual(['a', 'c']);
  });

  test('noWait fails at once, and shared locks admit each other', async () => {
    const take = (options) => (Theirs) => Theirs.lock({ ...options, noWait: true }).find(first.get('id'));
    expect(await whileHeld({ share: true }, take({ share: true }))).toEqual(first);
    for (const [held, wanted] of [
      [{}, { share: true }],
      [{ share: true }, {}],
    ]) {
      expect(await failure(() => whileHeld(held, take(wanted)))).toMatchObject({ code: 'LOCKED' });
    }
  });
});
