import * as commands from '../../src/migrate';
import { down, migrate, rollback, rollbackTenants } from '../../src/migrate';
import { servers } from '../support/databases';
import { useProject } from '../support/project';

const project = useProject();

const NOTHING = 'exports.up = exports.down = async () => {};\n';
const [A, B, C, D] = ['01-hats.js', '02-coats.js', '03-socks.js', '04-socks.js'];

/** What the command ran, on each database. */
const ran = async (line: string) => (await project.json(line)).map(({ migrations }) => migrations);
const states = async () => (await project.json('db status')).migrations.map(({ state }) => state);

beforeEach(() => project.write(Object.fromEntries([A, B, C, D].map((name) => [`migrations/${name}`, NOTHING]))));

describe('choosing what runs', () => {
  test('--to and --step stop early, and rollback --step counts across batches', async () => {
    expect(await ran('db migrate --step 1')).toEqual([[A]]);
    expect(await ran('db migrate --to 03')).toEqual([[B, C]]);
    expect(await ran('db migrate --to coats')).toEqual([[]]);
    expect(await ran('db migrate --step 9')).toEqual([[D]]);
    expect(await ran('db rollback --step 2')).toEqual([[D, C]]);
    expect(await ran('db rollback --all')).toEqual([[B, A]]);
  });

  test('up and down take one out of order, and may be repeated', async () => {
    expect([await ran('db up 03'), await ran('db up 03'), await ran('db up hats')]).toEqual([[[C]], [[]], [[A]]]);
    expect([await ran('db down 03'), await ran('db down 03')]).toEqual([[[C]], [[]]]);
    expect(await states()).toEqual(['applied', 'pending', 'pending', 'pending']);
  });

  test.each(['02-coats.js', '02-coats.ts', '02-coats', 'migrations/02-coats.js'])(
    '%s names a migration',
    async (name) => {
      expect(await ran(`db up ${name}`)).toEqual([[B]]);
    },
  );

  test.each([
    ['db up socks', '"socks" fits more than one migration: 03-socks, 04-socks.'],
    ['db down cotas', 'There is no migration "cotas". Did you mean "coats"?'],
    ['db migrate --to 0', 'There is no migration "0". "klein db status" lists them.'],
  ])('"%s" is refused, and makes no database', async (line, message) => {
    expect(await project.refusal(line)).toContain(message);
    expect(project.files()).toHaveLength(4);
  });

  test('a function refuses an option that it would pass over', async () => {
    await migrate({ step: 1 });
    for (const [run, options, message] of [
      [migrate, { dryrun: true }, 'migrate() has no option "dryrun". Did you mean "dryRun"?'],
      [rollback, { tenants: ['acme'] }, 'rollback() has no option "tenants".'],
      [commands.diagram, { tables: 'hats' }, 'diagram() takes a list as "tables".'],
      [rollback, 2, 'rollback() takes an object'],
      [down, { name: A, 'dry-run': true }, 'down() has no option "dry-run".'],
      [rollbackTenants, { tenant: 'acme' }, 'Did you mean "tenants"?'],
    ] as const)
      await expect(run(options as never)).rejects.toThrow(message);
    expect(await states()).toEqual(['applied', 'pending', 'pending', 'pending']);
  });

  test.each(Object.entries(commands).filter(([name]) => !name.endsWith('Index')))(
    '%s() does not take a store for the database',
    async (name, run) => {
      const names = name === 'generateRelation' ? ['a', 'b'] : name.startsWith('generate') ? ['a'] : [];
      const call = run as (...given: unknown[]) => Promise<unknown>;
      await expect(call(...names, { store: 'redis' })).rejects.toThrow(`${name}() of klein/migrate is for SQL`);
      expect(project.files()).toHaveLength(4);
    },
  );

  test('rollback --all and --sync need --force in production', async () => {
    process.env.DATABASE_URL = `sqlite:${project.path('live.sqlite3')}`;
    await project.klein('db migrate --env production');
    for (const flag of ['--all', '--sync'])
      expect(await project.refusal(`db rollback ${flag} --env production`)).toContain('Add --force');
    expect(await ran('db rollback --all --force --env production')).toEqual([[D, C, B, A]]);
  });

  test('a dry run shows what each command would run, and touches no database', async () => {
    project.write({
      'migrations/05-gloves.sql': '-- klein:up\ncreate table gloves (id integer);',
      'migrations/06.sql': '',
    });
    const { out } = await project.klein('db up gloves --dry-run');
    expect(out).toContain('-- 06.sql is not run');
    expect(out.split('\n').filter((line) => line && !line.startsWith('--'))).toEqual([
      'create table gloves (id integer);',
    ]);
    expect(project.files()).toHaveLength(6);

    expect((await project.klein('db migrate --step 2')).out).toContain('06.sql is not run');
    process.env.TEST_DATABASE_URL = `sqlite:${project.path('test.sqlite3')}`;
    expect(await ran('db migrate --dry-run --to 04')).toEqual([[C, D]]);
    expect(await ran('db rollback --dry-run --all')).toEqual([[B, A]]);
    expect(await project.json('db down hats --dry-run')).toMatchObject([{ steps: [{ migration: A, statements: [] }] }]);
    expect(await states()).toEqual(['applied', 'applied', 'pending', 'pending', 'pending']);
    expect(project.files()).not.toContain('test.sqlite3');
    await project.klein('db up gloves');
    expect(await project.refusal('db rollback')).toContain('05-gloves.sql has no line "-- klein:down".');
  });

  test('the test database goes as far as the main one, and no further', async () => {
    await project.klein('db migrate --step 1');
    process.env.TEST_DATABASE_URL = `sqlite:${project.path('test.sqlite3')}`;
    expect(await ran('db migrate --step 1')).toEqual([[B], [A, B]]);
    expect(await ran('db up 04')).toEqual([[D], [D]]);
    expect(await ran('db down 02')).toEqual([[B], [B]]);
    await project.klein('db up 03 --env test');
    expect(await ran('db rollback --all')).toEqual([
      [D, A],
      [C, D, A],
    ]);
  });
});

describe('db status', () => {
  test('makes no database', async () => {
    expect(await states()).toEqual(Array(4).fill('pending'));
    expect(project.files()).toHaveLength(4);
  });

  test('tells the four states apart, and --check fails on all but one', async () => {
    await project.klein('db migrate --step 3');
    project.write({ [`migrations/${B}`]: `${NOTHING}// more` });
    project.remove(`migrations/${C}`);
    expect((await project.klein('db status')).out.split('\n')).toEqual([
      expect.stringMatching(/development.sqlite3: 1 applied, 1 pending, 1 missing, 1 edited$/),
      '  applied  01-hats.js   batch 1',
      '  edited   02-coats.js  batch 1  its file has changed since it ran',
      '  missing  03-socks.js  batch 1  its file is gone',
      '  pending  04-socks.js',
      '',
    ]);
    expect(JSON.parse(await project.refusal('db status --check --json')).error).toEqual({
      code: 'MIGRATIONS_DIFFER',
      message: expect.stringMatching(/pending: 04-socks.js.*\n.*missing: 03-socks.js.*\n.*edited: 02-coats.js/),
    });

    project.write({ 'knexfile.js': 'exports.migrations = { disableMigrationsListValidation: true };' });
    expect((await project.klein('db migrate')).out).toContain('02-coats.js has been edited since it ran.');
    expect((await project.json('db baseline --accept-edits')).migrations).toEqual([B]);
    await project.klein('db status --check');
  });

  test('sees no edit in line endings, an encoding or a compiled file', async () => {
    project.remove(`migrations/${D}`);
    project.write({ 'migrations/04-socks.ts': 'export const up = async (): Promise<void> => {};' });
    for (const name of [A, B, C]) project.write({ [`migrations/${name}`]: `// é\n${NOTHING}` });
    await project.klein('db migrate');
    project.remove('migrations/04-socks.ts');
    project.write({
      [`migrations/${A}`]: `// é\n${NOTHING}`.replaceAll('\n', '\r\n'),
      [`migrations/${B}`]: `\uFEFF// é\n${NOTHING.trim()}`,
      [`migrations/${C}`]: Buffer.from(`\uFEFF// é\n${NOTHING}`, 'utf16le'),
      [`migrations/${D}`]: NOTHING,
    });
    expect(await states()).toEqual(Array(4).fill('applied'));
  });

  test('keeps checksums in the documented format, for as long as their migrations are applied', async () => {
    const db = await project.database(servers[0]);
    process.env.DATABASE_URL = db.url;
    await project.klein('db migrate --step 2');
    await project.klein('db down 02');
    expect(await db.knex('schema_migrations_checksums')).toEqual([
      { migration_id: 1, name: A, checksum: '358d9e07661132cae4118df7006cb0f0d4369f76a5ebb35cf262bcc587bbfb2d' },
    ]);
  });
});

describe('db baseline', () => {
  let db;
  beforeEach(async () => {
    db = await project.database(servers[0]);
    process.env.DATABASE_URL = db.url;
    await db.knex.schema.createTable('hats', (t) => t.increments());
    project.write({ [`migrations/${A}`]: 'exports.up = () => 1n / 0n; exports.down = async () => {};' });
  });

  test('records without running, and only db down undoes that', async () => {
    expect((await project.json('db baseline --to coats')).migrations).toEqual([A, B]);
    expect(await ran('db migrate')).toEqual([[C, D]]);
    expect((await project.json('db status --check')).migrations.map(({ batch }) => batch)).toEqual([0, 0, 1, 1]);
    expect([await ran('db rollback --all'), await ran('db rollback --step 1'), await ran('db rollback')]).toEqual([
      [[D, C]],
      [[]],
      [[]],
    ]);
    expect(await ran('db down coats')).toEqual([[B]]);
  });

  test('may be repeated, but skips a later migration only when it is named', async () => {
    expect((await project.json('db baseline')).migrations).toEqual([A, B, C, D]);
    expect((await project.json('db baseline')).migrations).toEqual([]);
    project.write({ 'migrations/05-gloves.js': NOTHING });
    expect(await project.refusal('db baseline')).toContain('has a record of migrations already');
    expect((await project.json('db baseline --to gloves')).migrations).toEqual(['05-gloves.js']);
  });

  test('refuses a database with no tables', async () => {
    await db.knex.schema.dropTable('hats');
    expect(await project.refusal('db baseline')).toContain('has no tables');
    expect(await db.has('schema_migrations')).toBe(false);
  });
});

describe('the generated types', () => {
  const FILE = 'klein-schema.d.ts';
  beforeEach(async () => {
    project.remove('migrations');
    process.env.DATABASE_URL = `sqlite:${project.path('shop.sqlite3')}`;
    project.tableMigration('hats');
    await project.klein('db migrate');
    project.tableMigration('coats');
  });

  test('follow migrate and rollback, whose success does not depend on them', async () => {
    expect(project.files()).not.toContain(FILE);
    await project.klein('db types');
    expect((await project.klein('db migrate')).out).toContain(`refreshed ${FILE}`);
    expect(project.read(FILE)).toContain('coats');
    await project.klein('db rollback');
    expect(project.read(FILE)).not.toContain('coats');
    expect((await project.klein('db rollback')).out).toContain('The types were not refreshed');
  });

  test.each(['--env production', '--no-types'])('are left alone with %s', async (flag) => {
    await project.klein('db types');
    await project.klein(`db migrate ${flag}`);
    expect(await project.refusal('db types --check')).toContain('does not match');
  });

  test('do not replace a file of that name that someone wrote', async () => {
    project.write({ [FILE]: '// mine' });
    await project.klein('db migrate');
    expect(project.read(FILE)).toBe('// mine');
  });
});
