import { migrate } from '../../src/migrate';
import { useProject } from '../support/project';
import { reusedServers } from '../support/reused';

const project = useProject();
const postgres = reusedServers().find(({ id }) => id === 'postgres');

const ALTER = "await knex.schema.alterTable('hats', (t) => t.integer('size'));";
const NOTE = "await knex('notes').insert({ text: 'ran' });";
const QUICK = '--ddl-timeout 0.05';

(postgres ? describe : describe.skip)('a migration of a table that a long transaction is using', () => {
  let db;
  let report;
  beforeEach(async () => {
    db = await project.database(postgres!);
    process.env.DATABASE_URL = db.url;
    await db.knex.raw("create table hats (name text); create table notes (text text); insert into hats values ('a')");
    report = await db.knex.transaction();
    project.afterwards(() => report.isCompleted() || report.commit());
    await report('hats').update({ name: 'a' });
  });

  async function untilWaiting() {
    const waiting = () =>
      db.knex('pg_stat_activity').whereRaw("datname = current_database() and wait_event_type = 'Lock'");
    while ((await waiting()).length === 0) await new Promise((resolve) => setTimeout(resolve, 5));
  }

  test.each([true, false])('lets queries past, and runs once in the end (transaction: %s)', async (transaction) => {
    project.migration(NOTE + ALTER, '', { transaction });
    const lines: string[] = [];
    const done = migrate({ ddlTimeout: 0.1, log: (line) => lines.push(line) });
    await untilWaiting();
    expect(await db.knex('hats')).toEqual([{ name: 'a' }]);
    await report.commit();
    await done;
    expect(lines).toContainEqual(expect.stringContaining('Retry 1 of 10'));
    expect([await db.columns('hats'), await db.knex('notes').pluck('text')]).toEqual([['name', 'size'], ['ran']]);
  });

  test('gives up after its retries, and says what to do', async () => {
    project.migration(NOTE + ALTER);
    const { code, out, err } = await project.attempt(`db migrate ${QUICK} --ddl-retries 2`);
    expect([code, out.match(/Retry \d/g)]).toEqual([1, ['Retry 1', 'Retry 2']]);
    expect(err).toMatch(/lock timeout\.\nAnother transaction .* raise --ddl-timeout.*\nIt changed nothing\./);
    expect([await db.applied(), await db.knex('notes')]).toEqual([[], []]);
  });

  test.each([
    [false, `${NOTE} await knex.transaction(async (knex) => { ${ALTER} });`],
    [true, `${NOTE} await knex.raw('commit'); await knex.raw('begin; set local lock_timeout = 50'); ${ALTER}`],
  ])('is not repeated once a part of it is committed (transaction: %s)', async (transaction, body) => {
    project.migration(body, '', { transaction });
    expect(await project.refusal(`db migrate ${QUICK}`)).toMatch(/lock timeout.*stay applied.*insert into "notes"/s);
    expect(await db.knex('notes')).toHaveLength(1);
  });

  test.each([
    ['a concurrent index', 0.001, "await knex.raw('/* slow */ create index concurrently on hats (name)');"],
    ['any statement under --ddl-timeout 0', 0, ALTER],
  ])('has no limit for %s', async (_, ddlTimeout, body) => {
    project.migration(body, '', { transaction: false });
    const done = migrate({ ddlTimeout, ddlRetries: 0 });
    await untilWaiting();
    await db.knex.raw('select pg_sleep(0.02)');
    await report.commit();
    expect((await done)[0].migrations).toHaveLength(1);
  });

  test('without a transaction leaves no setting behind, and may run what no transaction can hold', async () => {
    await report.commit();
    project.migration(
      `${ALTER} await knex.raw("do $$ begin insert into notes values ('a'); commit; end $$");
       await knex.raw('reindex schema public');
       await knex.raw("insert into notes values (current_setting('lock_timeout'))");`,
      '',
      { transaction: false },
    );
    await project.klein('db migrate');
    expect(await db.knex('notes').orderBy('text').pluck('text')).toEqual(['0', 'a']);
  });

  test('names the invalid index that a failed concurrent build leaves', async () => {
    await report('hats').insert({ name: 'a' });
    await report.commit();
    project.migration(`await knex.raw('create unique index concurrently "By name" on hats (name)');`, '', {
      transaction: false,
    });
    expect(await project.refusal('db migrate')).toContain('send:\n  drop index concurrently "By name";\n');
  });
});
