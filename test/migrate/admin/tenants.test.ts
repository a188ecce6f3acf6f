import { migrateTenants } from '../../../src/migrate';
import { toUndo } from '../../../src/migrate/tenants/undoing';
import type { Server } from '../../support/databases';
import { relayTo } from '../../support/failing-server';
import { useProject } from '../../support/project';
import { reusedServers } from '../../support/reused';
import { failure } from '../../support/suite';
import { unmade } from '../../support/unmade';

const project = useProject();
const servers = reusedServers();
const each = (results: object[], key = 'migrations') => results.map((result) => result[key]);

function configure(tenants: unknown, more: object = {}) {
  const list = typeof tenants === 'function' ? tenants : JSON.stringify(tenants);
  // A knexfile is loaded once for each path, so its settings are read from a file that may change.
  project.write({
    settings: `({ ...${JSON.stringify(more)}, tenants: ${list} })`,
    'knexfile.js': `module.exports = () => eval(require('fs').readFileSync(__dirname + '/settings', 'utf8'));`,
  });
}

/** Tenants that do not exist yet: schemas on a server, and files on SQLite. */
async function tenantsOn(server: Server, count: number) {
  const main = await project.database(server);
  process.env.DATABASE_URL = main.url;
  const tenants = Array.from({ length: count }, (_, index) => {
    if (server.id === 'postgres') {
      const name = `Shop-${index}`;
      return { entry: name, ask: (work) => work(main.knex.schema.withSchema(name)) };
    }
    const { name, url, ask } = unmade(project, server, `Shop-${index}`);
    return { entry: server.id === 'mysql' ? name : url, ask: (work) => ask((knex) => work(knex.schema)) };
  });
  return { main, tenants, entries: each(tenants, 'entry') };
}

describe('a failure of one tenant', () => {
  const [server] = servers;

  test('does not stop the others, and the run can be repeated', async () => {
    const { main, tenants, entries } = await tenantsOn(server, 3);
    configure(entries.slice(0, 2));
    const hats = project.tableMigration('hats');
    const pending = [{ name: hats, state: 'pending', batch: null }];
    expect(await project.json('db status --tenants')).toMatchObject([{ exists: false, migrations: pending }, {}]);
    expect(each(await project.json('db rollback --tenants'))).toEqual([[], []]);
    expect(await project.json('db migrate --tenants')).toMatchObject([
      { tenant: entries[0], created: true, migrations: [hats] },
      { tenant: entries[1], created: true, migrations: [hats] },
    ]);

    configure(entries);
    const [caps, bags] = [project.tableMigration('caps'), project.tableMigration('bags')];
    await tenants[1].ask((schema) => schema.createTable('bags', (table) => table.increments()));
    const { code, out, err } = await project.attempt('db migrate --tenants --json');
    expect(code).toBe(1);
    expect(JSON.parse(err).error).toMatchObject({ code: 'TENANTS_FAILED', message: expect.stringMatching(/^1 of 3/) });
    expect(each(JSON.parse(out))).toEqual([[caps, bags], [caps], [hats, caps, bags]]);
    expect(each(JSON.parse(out), 'error')).toMatchObject([undefined, { code: 'MIGRATION_FAILED' }, undefined]);
    expect(await project.refusal('db status --tenants --check')).toMatch(/1 of 3 tenants.*Shop-1.*pending: 003/s);

    await tenants[1].ask((schema) => schema.dropTable('bags'));
    expect(each(await project.json('db migrate --tenants'))).toEqual([[], [bags], []]);
    expect((await project.klein('db status --tenants --check')).out.match(/3 applied/g)).toHaveLength(3);
    expect([await main.has('hats'), await main.has('schema_migrations')]).toEqual([false, false]);
  });

  test('in a rollback makes the rerun undo no more from the others', async () => {
    const { tenants, entries } = await tenantsOn(server, 2);
    project.tableMigration('hats');
    await migrateTenants({ tenants: entries.slice(0, 1) });
    const caps = project.tableMigration('caps');
    configure(entries);
    await project.klein('db migrate --tenants');

    await tenants[1].ask((schema) => schema.dropTable('caps'));
    expect(await project.refusal('db rollback --tenants')).toContain('1 of 2 tenants failed');
    await tenants[1].ask((schema) => schema.createTable('caps', (table) => table.increments()));
    expect(each(await project.json('db rollback --tenants'))).toEqual([[], [caps]]);
    for (const { ask } of tenants) {
      expect([await ask((s) => s.hasTable('hats')), await ask((s) => s.hasTable('caps'))]).toEqual([true, false]);
    }
  });
});

describe.each(servers)('$name', (server) => {
  test('each tenant is made, checked and rolled back, and keeps its own state', async () => {
    const { main, tenants, entries } = await tenantsOn(server, 2);
    const settings = server.id === 'sqlite' ? {} : { migrations: { schemaName: 'klein_test_absent' } };
    const hats = project.tableMigration('hats');
    configure(entries, settings);
    expect(await migrateTenants({ tenants: entries.slice(0, 1) })).toMatchObject([
      { created: true, migrations: [hats] },
    ]);

    const name = project.migration(
      "await knex.schema.renameTable('hats', 'caps');",
      "await knex.schema.renameTable('caps', 'hats');",
    );
    const { code, out } = await project.attempt('db check --tenants --json');
    expect([code, each(JSON.parse(out), 'dangers')]).toMatchObject([
      1,
      [[{ migration: name, rule: 'rename-table' }], []],
    ]);
    expect((await project.klein('db migrate --tenants --dry-run')).out).toMatch(/^[^-].*caps.*would be created/ms);

    expect(await project.json('db migrate --tenants')).toMatchObject([
      { tenant: entries[0], created: false, migrations: [name] },
      { tenant: entries[1], created: true, migrations: [hats, name] },
    ]);
    expect(each(await project.json('db rollback --tenants'))).toEqual([[name], [name]]);
    for (const { ask } of tenants) expect(await ask((schema) => schema.hasTable('hats'))).toBe(true);
    expect([await main.has('hats'), await main.has('schema_migrations')]).toEqual([false, false]);
  });

  if (server.id === 'sqlite') return;

  test('a function reads the tenants from the main database, and withSchema finds their tables', async () => {
    const { main, entries } = await tenantsOn(server, 2);
    project.migration(`
      await knex.schema.createTable('hats', (t) => { t.increments(); t.string('name'); });
      await knex.raw("insert into hats (name) values ('own')");`);
    await main.knex.schema.createTable('hats', (t) => (t.increments(), t.string('name')));
    await main.knex('hats').insert(entries.map((name) => ({ name })));
    configure((knex) => knex('hats').orderBy('id').select('name as schema'));
    expect(each(await project.json('db migrate --tenants'), 'tenant')).toEqual(entries);
    const Hats = main.Klein.model('hats');
    for (const schema of entries)
      expect(Hats.json(await Hats.inSchema(schema).all())).toEqual([{ id: 1, name: 'own' }]);
    expect(await Hats.count()).toBe(2);
  });

  test('makes the databases of URLs, and rolls nothing back while one cannot be read', async () => {
    const [near, far] = [unmade(project, server), unmade(project, server)];
    const relay = await relayTo(far.url);
    project.afterwards(relay.close);
    configure([near.url, { name: 'far', url: relay.url, ...(server.id === 'postgres' && { schema: 'shop' }) }]);
    project.tableMigration('hats');
    expect(each(await project.json('db migrate --tenants'), 'created')).toEqual([true, true]);
    relay.become('dead');
    expect(await project.refusal('db rollback --tenants')).toMatch(/Nothing was rolled back.*far: Cannot reach/s);
    expect(await near.ask((knex) => knex.schema.hasTable('hats'))).toBe(true);
    setTimeout(() => relay.become('alive'), 40);
    await project.klein('db status --tenants --check --wait');
  });

  test("a tenant's URL has the environment's TLS, and a schema's name is checked", async () => {
    const { url } = unmade(project, server);
    const relay = await relayTo(url);
    project.afterwards(relay.close);
    configure([relay.url], { ssl: 'yes' });
    expect(await project.refusal('db migrate --tenants')).toContain('The "ssl" option takes an object');
    const error = await failure(() => migrateTenants({ url: relay.url, tenants: [{ schema: 'a b', ssl: false }] }));
    expect(error.message).toContain('cannot be the name of a schema');
    relay.become('dead');
    const reserved = await failure(() =>
      migrateTenants({ url: relay.url, tenants: [{ schema: 'information_schema', ssl: false }] }),
    );
    expect(reserved.message).toContain("is the server's own name");
    expect(relay.offered).toBe(0);
  });

  if (server.id !== 'postgres') return;

  test("a tenant's migration sees the default schema only if its searchPath says so", async () => {
    const { main } = await tenantsOn(server, 0);
    await main.knex.raw('create table plans (id int)');
    project.migration("await knex('plans');");
    const tenants = ['a', { schema: 'b', searchPath: ['public'] }];
    const { results } = await failure(() => migrateTenants({ tenants }));
    expect(each(results, 'error')).toMatchObject([{ message: expect.stringContaining('does not exist') }, undefined]);
  });
});

describe('the list', () => {
  const FILE = 'sqlite:db/a.sqlite3';

  test.each([
    [undefined, 'No tenants are configured for "development"'],
    [FILE, 'must be a list'],
    [[FILE, null], 'Tenant 2 must be'],
    [[FILE, { name: 'b' }], 'Tenant 2 must be'],
    [[FILE, { url: '' }], 'Is the variable that it is read from set?'],
    [[{ url: FILE, shema: 'a' }], 'Did you mean "schema"?'],
    [[FILE, 'sqlite:db/../db/a.sqlite3'], 'is listed twice'],
    [[FILE, 'acme'], 'SQLite has no schemas'],
    [[FILE, 'sqlite::memory:'], 'Give the path of a file'],
    [() => Promise.reject(new Error('no answer')), 'The function "tenants" failed'],
  ])('%j is refused before any tenant is made', async (tenants, message) => {
    configure(tenants, { migrations: {} });
    project.tableMigration('hats');
    expect(await project.refusal('db migrate --tenants')).toContain(message);
    expect(project.files().filter((name) => name.startsWith('db'))).toEqual([]);
  });

  test.each([
    ['db migrate --tenants --step 1', 'Use --to'],
    ['db migrate --tenants --ddl-retries 0.5', 'must be a whole number'],
    ['db migrate --tenants --to nothing', 'There is no migration'],
    ['db migrate --tenants --url sqlite:b', '--url means that database and no other'],
    ['db rollback --tenants --all --env production', 'Add --force'],
  ])('"%s" is refused', async (line, message) => {
    configure([FILE]);
    expect(await project.refusal(line)).toContain(message);
    expect(project.files()).toEqual(['knexfile.js', 'settings']);
  });

  test("production does not borrow development's tenants", async () => {
    configure(undefined, { development: { url: FILE, tenants: [FILE] } });
    expect(await project.refusal('db migrate --tenants --env production')).toContain('No tenants are configured');
  });

  test('may be empty', async () => {
    expect(await migrateTenants({ tenants: async () => [] })).toEqual([]);
  });
});

// Each tenant is its batches, and each letter a migration.
test.each([
  ['the last batch', ['ab cd', 'ab cd'], undefined, 'dc'],
  ["not all of a new tenant's one batch", ['ab cd', 'abcd'], undefined, 'dc'],
  ['what is left after a failure', ['ab', 'abc'], undefined, 'c'],
  ['what is left, beside a tenant that is not made yet', ['ab', 'abcd', ''], undefined, 'dc'],
  ['a migration that was merged late', ['acd b', 'abcd'], undefined, 'b'],
  ['that one again after a failure', ['ac d', 'acd b'], undefined, 'b'],
  ['one batch at most, beside a tenant that is far behind', ['a', 'ab cd'], undefined, 'dc'],
  ['steps across batches', ['ab cd', 'abcd'], 3, 'dcb'],
  ['no more steps than are left after a failure', ['a', 'ab'], 3, 'b'],
  ['no more steps either beside a tenant that is far behind', ['a', 'ab', 'ab c'], 2, 'c'],
  ["no more of a new tenant's batch beside one that is far behind", ['a', 'a b', 'abc'], undefined, 'c'],
  ['nothing', ['', ''], undefined, ''],
])('a rollback of tenants undoes %s', (_, tenants, step, expected) => {
  const all = [...'abcd'].map((id) => ({ id })) as never[];
  const applied = (text: string) =>
    text.split(' ').flatMap((ids, index) => [...ids].map((id) => ({ id, name: id, batch: index + 1 })));
  expect(toUndo(all, tenants.map(applied), step).join('')).toBe(expected);
});
