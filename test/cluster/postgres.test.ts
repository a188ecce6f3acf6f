import { setTimeout as sleep } from 'node:timers/promises';
import { PostgresCluster, SERVER_CONNECTIONS } from '../../scripts/cluster/postgres';
import { migrate } from '../../src/migrate';
import { expectBalanced, planTransfers, runWriters, teller, TRANSFERS, WAYS, WRITERS } from '../proof/support/bank';
import { eventually, poolAtRest } from '../proof/support/state';
import { useProject } from '../support/project';
import { failure } from '../support/suite';
import { testMigrations } from './migrations';
import {
  after,
  BATCHES,
  expectNoRaces,
  expectStored,
  insertBatches,
  measure,
  resetTables,
  useInstances,
} from './support';

const cluster = new PostgresCluster();
const { primary, replica, bouncer } = cluster;
const connect = useInstances();
const pool = { max: WRITERS };
const direct = (server) => connect(cluster.url(server)).knex;
const pooled = (config = {}) => connect({ url: cluster.url(bouncer), pool, ...config });
const replicated = () => pooled({ replicas: [cluster.url(replica)] });

/** Whether the server that runs the query is the replica. */
async function readsFromReplica(query): Promise<boolean> {
  return query.where((builder) => builder.whereRaw('pg_is_in_recovery()')).exists();
}

async function caughtUp() {
  const [{ lsn }] = (await direct(primary).raw('select pg_current_wal_lsn() as lsn')).rows;
  const knex = direct(replica);
  const replayed = async () => (await knex.raw('select pg_last_wal_replay_lsn() >= ? as done', [lsn])).rows[0].done;
  await eventually(replayed, true, 60);
  return knex;
}

beforeAll(() => cluster.start());
afterAll(() => cluster.remove());
beforeEach(async () => {
  await resetTables(direct(primary));
  await caughtUp();
});

test('every server listens on loopback alone', async () => {
  for (const server of [primary, replica, bouncer]) {
    expect(await server.listening()).toEqual([new URL(cluster.url(server)).host]);
  }
});

describe('PgBouncer', () => {
  test.each(WAYS)('transfers by %s', async (way) => {
    const plan = planTransfers();
    const clerk = teller(pooled(), way);
    await measure(async () => {
      await runWriters(plan, clerk.transfer);
      return { retries: clerk.attempts - TRANSFERS };
    });
    await expectBalanced(direct(primary), plan);
  });

  test('batch inserts', async () => {
    const Readings = pooled().model('readings');
    let records;
    await measure(async () => {
      records = await insertBatches((rows) => Readings.create(rows));
      return { rows: records.length };
    });
    await expectStored(direct(primary), records);
  });

  test('findOrCreate, upsert and increment do not race', () => expectNoRaces([pooled()], direct(primary)));

  testMigrations(() => ({ url: cluster.url(bouncer), knex: direct(primary) }));

  describe('a migration of a busy table', () => {
    const project = useProject();

    test.each([true, false])(
      'tries again, and leaves no lock timeout behind (transaction: %s)',
      async (transaction) => {
        const knex = direct(primary);
        project.write({ 'knexfile.js': `exports.migrations = { tableName: 'busy_${transaction}' };` });
        project.migration("await knex.raw('alter table readings add note text');", '', { transaction });
        const report = await knex.transaction();
        await report('readings').count();
        const lines: string[] = [];
        const log = (line: string) => {
          lines.push(line);
          if (line.includes('Retry 1 ')) void report.commit();
        };
        await migrate({ url: cluster.url(bouncer), ddlTimeout: 0.1, log });
        expect([lines.join(), await knex.schema.hasColumn('readings', 'note')]).toEqual([
          expect.stringContaining('Retry 1 '),
          true,
        ]);
        const Klein = pooled();
        for (let turn = 0; turn < SERVER_CONNECTIONS * 2; turn++)
          expect((await Klein.knex.raw('show lock_timeout')).rows).toEqual([{ lock_timeout: '0' }]);
      },
    );
  });

  test('keeps UTC on every connection to a server in another zone', async () => {
    await direct(primary).raw(
      "alter table readings add at timestamp default timezone(current_setting('timezone'), '2024-03-10 12:00Z')",
    );
    const Readings = pooled().model('readings');
    const created = await Promise.all(
      Array.from({ length: WRITERS }, (_, batch) => Readings.create({ batch, position: 0 })),
    );
    expect(new Set(created.map((record: any) => record.get('at').toISOString()))).toEqual(
      new Set(['2024-03-10T12:00:00.000Z']),
    );
  });

  test('writes a column that was added under a running process', async () => {
    const Readings = pooled().model('readings');
    const write = (position, more = {}) =>
      Promise.all(Array.from({ length: WRITERS }, (_, batch) => Readings.create({ batch, position, ...more })));
    await write(0);
    await direct(primary).raw('alter table readings add unit text');
    await write(1, { unit: 'kg' });
    expect(await Readings.where({ unit: 'kg' }).count()).toBe(WRITERS);
  });

  test('names no statement on its server connections, though it does on a direct one', async () => {
    const repeat = async (Klein, batch) => {
      const Readings = Klein.model('readings');
      for (let position = 0; position < 10; position++) {
        const created = await Readings.create({ batch, position });
        expect(await Readings.find(created.get('id'))).toEqual(created);
      }
    };
    const Klein = pooled();
    await Promise.all(Array.from({ length: WRITERS }, (_, batch) => repeat(Klein, batch)));
    expect(await Klein.model('readings').count()).toBe(WRITERS * 10);
    // PgBouncer lends its server connections in turn.
    for (let turn = 0; turn < SERVER_CONNECTIONS * 2; turn++) {
      expect(await Klein.knex('pg_prepared_statements')).toEqual([]);
    }

    const unpooled = connect({ url: cluster.url(primary), pool: { max: 1 } });
    await repeat(unpooled, WRITERS);
    expect(await unpooled.knex('pg_prepared_statements')).toHaveLength(2);
  });

  test('streams side by side', async () => {
    const Accounts = pooled().model('accounts');
    const read = async () => {
      const ids: number[] = [];
      for await (const account of Accounts.order('id').stream({ batchSize: 100 })) ids.push(account.get('id'));
      return ids;
    };
    const ids = await direct(primary)('accounts').orderBy('id').pluck('id');
    for (const streamed of await Promise.all(Array.from({ length: SERVER_CONNECTIONS * 2 }, read)))
      expect(streamed).toEqual(ids);
  });

  test('keeps tenants apart', async () => {
    const knex = direct(primary);
    const tenants = ['north', 'south', 'east'];
    for (const name of tenants)
      await knex.raw('create schema ??; create table ??.notes (id serial primary key, owner text)', [name, name]);
    const Klein = pooled();
    const Notes = Klein.model('notes');
    const request = (owner) =>
      Klein.withSchema(owner, async () => {
        await Notes.create({ owner });
        await Klein.atomic(() => Notes.create([{ owner }, { owner }]));
        expect(await Notes.where('owner', '!=', owner).count()).toBe(0);
      });
    await Promise.all(Array.from({ length: 50 }, () => tenants.map(request)).flat());
    for (const name of tenants) expect(await knex(`${name}.notes`).pluck('owner')).toEqual(Array(150).fill(name));
  });

  test('cancels the statement that timed out, and no other', async () => {
    const knex = direct(primary);
    const Accounts = pooled().model('accounts');
    const slow = (seconds) =>
      Accounts.where({ id: 1 }).where((builder) => builder.whereRaw(`pg_sleep(${seconds}) is not null`));
    await Accounts.first();
    const others = Array.from({ length: SERVER_CONNECTIONS - 2 }, () => slow(1.5).count());
    expect((await failure(() => slow(100).count({ timeout: 500 }))).code).toBe('TIMEOUT');
    expect(await Promise.all(others)).toEqual(others.map(() => 1));
    await eventually(() => knex('pg_stat_activity').where({ wait_event: 'PgSleep' }).pluck('query'), []);
  });

  test('does not make a write that timed out while it waited for a server connection', async () => {
    const Klein = pooled();
    const Accounts = Klein.model('accounts');
    await Accounts.first();
    const held = await Promise.all(Array.from({ length: SERVER_CONNECTIONS }, () => Klein.begin()));
    const error = await failure(() => Accounts.where({ id: 1 }).increment({ lockVersion: 1 }, { timeout: 300 }));
    await Promise.all(held.map((transaction) => transaction.commit()));
    expect(error.code).toBe('TIMEOUT');
    expect((await Klein.atomic(() => Accounts.lock().find(1))).get('lockVersion')).toBe(0);
    await poolAtRest(Klein.knex);
  });

  test('says that the outcome is unknown when its server goes during COMMIT', async () => {
    const knex = direct(primary);
    await knex.raw(`create function linger() returns trigger language plpgsql as 'begin perform pg_sleep(60); end';
      create constraint trigger linger after insert on readings initially deferred for each row execute function linger()`);
    const Klein = pooled();
    const committing = failure(() => Klein.atomic(() => Klein.model('readings').create({ batch: 0, position: 0 })));
    await eventually(() => knex('pg_stat_activity').where({ wait_event: 'PgSleep' }).pluck('query'), ['COMMIT;']);
    await cluster.crash(primary);
    const error = await committing.finally(() => cluster.startNode(primary));
    expect(error).toMatchObject({ name: 'ConnectionError', code: 'COMMIT_UNKNOWN' });
  });
});

describe('a primary and a replica', () => {
  test('reads go to the replica; locks, transactions and primary() do not', async () => {
    const Klein = replicated();
    const Accounts = Klein.model('accounts');
    expect(await readsFromReplica(Accounts)).toBe(true);
    expect(await readsFromReplica(Accounts.primary())).toBe(false);
    expect(await Klein.atomic(() => readsFromReplica(Accounts))).toBe(false);
    expect((await Klein.atomic(() => Accounts.lock().find(1))).get('id')).toBe(1);
  });

  test('a write does not depend on a replica that lags', async () => {
    const knex = direct(replica);
    const Accounts = replicated().model('accounts');
    await knex.raw('select pg_wal_replay_pause()');
    try {
      await eventually(
        async () => (await knex.raw('select pg_get_wal_replay_pause_state() as state')).rows[0].state,
        'paused',
      );
      await direct(primary).raw('alter table accounts add owner text');
      const created = await Accounts.create({ id: -1, balance: 5 });
      expect(await Accounts.find(-1)).toBeNull();
      expect((await Accounts.find(1)).has('owner')).toBe(false);
      await Accounts.save(created.set('owner', 'Ada'));
      expect((await Accounts.primary().find(-1)).get('owner')).toBe('Ada');
    } finally {
      await knex.raw('select pg_wal_replay_resume()');
    }
  });

  test('transfers and reads while the replica crashes', async () => {
    const Klein = replicated();
    const plan = planTransfers();
    const clerk = teller(Klein, 'row locks');
    const Accounts = Klein.model('accounts');
    const total = await Accounts.sum('balance');
    expect(await readsFromReplica(Accounts)).toBe(true);
    const crash = after((TRANSFERS / 3) | 0, () => cluster.crash(replica));
    try {
      await measure(async () => {
        await runWriters(plan, async (transfer) => {
          await clerk.transfer(transfer);
          crash.tick();
          expect(await Accounts.sum('balance')).toBe(total);
        });
        return { reads: plan.length };
      });
    } finally {
      await crash.done().then(() => cluster.startNode(replica));
    }
    await expectBalanced(direct(primary), plan);
    await expectBalanced(await caughtUp(), plan);
    await eventually(() => readsFromReplica(Accounts), true, 60);
  });

  test('batch inserts and reads while the replica crashes', async () => {
    const Readings = replicated().model('readings');
    const crash = after(BATCHES / 4, () => cluster.crash(replica));
    let records;
    try {
      records = await insertBatches(async (rows) => {
        const created = await Readings.create(rows);
        crash.tick();
        // The replica may lag, but never shows part of a list.
        expect([0, rows.length]).toContain(await Readings.where({ batch: rows[0].batch }).count());
        return created;
      });
    } finally {
      await crash.done().then(() => cluster.startNode(replica));
    }
    await expectStored(await caughtUp(), records);
  });

  test.each([
    ['the primary', primary, primary],
    ['the primary behind PgBouncer', bouncer, primary],
    ['PgBouncer', bouncer, bouncer],
  ])('transfers while %s crashes and recovers', async (_, door, victim) => {
    const Klein = connect({ url: cluster.url(door), pool });
    const plan = planTransfers();
    const clerk = teller(Klein, 'row locks');
    const crash = after((TRANSFERS / 3) | 0, () => cluster.crash(victim).then(() => cluster.startNode(victim)));
    const counts = { 'connection errors': 0, 'found committed': 0 };
    await measure(async () => {
      await runWriters(plan, async (transfer) => {
        for (let attempt = 1; ; attempt++) {
          const error = await clerk.transfer(transfer).then(
            () => undefined,
            (thrown) => thrown,
          );
          if (!error) break;
          // The transfer's id tells that a COMMIT whose answer was lost had arrived.
          if (attempt > 1 && error.name === 'UniqueViolationError') return void counts['found committed']++;
          if (error.name !== 'ConnectionError' || attempt === 200) throw error;
          counts['connection errors']++;
          await sleep(250);
        }
        crash.tick();
      }).finally(crash.done);
      return counts;
    });
    expect(counts['connection errors']).toBeGreaterThan(0);
    await expectBalanced(direct(primary), plan);
    await poolAtRest(Klein.knex);
  });
});
