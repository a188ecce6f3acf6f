import { mermaid } from '../../src/migrate/schema/mermaid';
import { useProject } from '../support/project';
import { onEachDatabase, type Schema } from '../support/suite';

const project = useProject();

const schema: Schema = {
  users(t) {
    t.increments();
    t.string('email').notNullable().unique({ indexName: 'one_email' });
    t.integer('age').index('by_age');
    t.enu('role', ['admin', 'member']);
    t.integer('boss').unsigned().references('users.id').withKeyName('led_by').onDelete('set null');
    t.check('age > 17', [], 'adult');
  },
  profiles(t) {
    t.integer('user').unsigned().primary().references('users.id');
  },
  desks(t) {
    t.increments();
    t.integer('user').unsigned().unique().references('users.id');
  },
  visits(t) {
    t.integer('user').unsigned().references('users.id');
    t.integer('desk').unsigned().notNullable().references('desks.id');
    t.date('day');
    t.primary(['user', 'day']);
  },
  schema_migrations_checksums: (t) => void t.string('name'),
};

onEachDatabase({ schema }, (db) => {
  beforeAll(() => db.knex.raw('create view adults as select id from users'));
  beforeEach(() => void (process.env.DATABASE_URL = db.url));

  test('db schema shows keys, indexes and checks', async () => {
    const { out } = await project.klein('db schema users');
    expect(out).toMatch(/role .*admin.*member/);
    expect(out.split('\n\n')[2].replaceAll('`', '').split('\n')).toEqual([
      '  primary key             (id)',
      '  index        by_age     (age)',
      '  unique       one_email  (email)',
      '  foreign key  led_by     (boss) references users (id) on delete set null',
      '  check        adult      age > 17',
      '',
    ]);
    const { tables } = await project.json('db schema');
    expect(tables.map(({ name }) => name)).toEqual(['adults', 'desks', 'profiles', 'users', 'visits']);
    expect(tables[0]).toMatchObject({ columns: [{ name: 'id' }], indexes: [], foreignKeys: [] });
    expect(tables[3].indexes[1]).toEqual({ name: 'one_email', columns: ['email'], unique: true });
  });

  test('db diagram prints the diagram alone, with the cardinality of each key', async () => {
    const { out } = await project.klein('db diagram');
    expect(out).toMatch(/^erDiagram\n {2}"desks" {\n {4}int\w* id PK\n {4}int\w* user FK, UK\n {2}}\n/);
    expect(out).not.toMatch(/adults|schema_migrations/);
    expect(out.match(/".* : .*/g).sort()).toEqual([
      '"desks" ||..o{ "visits" : "desk"',
      '"users" |o..o{ "users" : "boss"',
      '"users" |o..o| "desks" : "user"',
      '"users" ||--o{ "visits" : "user"',
      '"users" ||--o| "profiles" : "user"',
    ]);
  });

  test('db diagram draws the tables that it is given', async () => {
    const { diagram } = await project.json('db diagram profiles desks');
    expect(diagram.match(/".*" {/g)).toEqual(['"desks" {', '"profiles" {']);
    expect(await project.refusal('db diagram desk')).toContain('Did you mean "desks"?');
    expect(await project.refusal('db diagram adults')).toContain('"adults" is not an ordinary table');
  });
});

test('a diagram keeps any name or type within the grammar of Mermaid', () => {
  const columns = [
    ['first name', 'character varying(9)'],
    ['pk', 'numeric(10,2)'],
    ['2nd "try"', "enum('a b')"],
    ['größe', '"Mood"[]'],
    ['direction LR', ''],
  ].map(([name, sqlType]) => ({ name, sqlType, nullable: true }));
  const table = { name: '<b>100%\n', columns, indexes: [], foreignKeys: [], checks: [], unsupported: [] };
  expect(mermaid([table]).split('\n')).toEqual([
    'erDiagram',
    '  "#60;b#62;100#37;#10;" {',
    '    character_varying(9) first_name "first name"',
    '    numeric(10_2) _pk "pk"',
    '    enum _2nd__try_ "2nd #34;try#34;"',
    '    Mood[] größe',
    '    any direction_LR "direction#32;LR"',
    '  }',
  ]);
});
