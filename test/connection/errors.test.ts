import { createServer, type AddressInfo } from 'node:net';
import Klein from '../../src';
import { failure, onEachDatabase } from '../support/suite';

const schema = {
  owners: (table) => table.increments(),
  pets(table) {
    table.increments();
    table.string('tag').unique();
    table.string('name').notNullable();
    table.integer('legs');
    table.integer('ownerId').unsigned().references('owners.id');
    table.check('legs >= 0', [], 'has_legs');
  },
};

onEachDatabase({ schema }, (db) => {
  async function theCaller(fields) {
    await db.Klein.model('pets').create({ name: 'secret-name', ...fields });
  }

  test('a violation has its class, code, place and cause, points at the caller, and holds no value', async () => {
    await theCaller({ tag: 'secret-tag' });
    const foreignKey = db.id === 'sqlite' ? {} : { table: 'pets', columns: ['ownerId'] };
    for (const [fields, Class, expected] of [
      [
        { tag: 'secret-tag' },
        Klein.UniqueViolationError,
        { code: 'UNIQUE_VIOLATION', table: 'pets', columns: ['tag'] },
      ],
      [{ name: null }, Klein.NotNullViolationError, { code: 'NOT_NULL_VIOLATION', table: 'pets', columns: ['name'] }],
      [{ name: undefined }, Klein.NotNullViolationError, { columns: ['name'] }],
      [{ legs: -987 }, Klein.CheckViolationError, { code: 'CHECK_VIOLATION', table: 'pets', constraint: 'has_legs' }],
      [{ ownerId: 987 }, Klein.ForeignKeyViolationError, { code: 'FOREIGN_KEY_VIOLATION', ...foreignKey }],
    ] as const) {
      const error = await failure(() => theCaller(fields));
      expect(error).toBeInstanceOf(Class);
      expect(error).toBeInstanceOf(Klein.KleinError);
      expect(error).toMatchObject({ ...expected, name: Class.name });
      expect(error.stack).toContain('theCaller');
      expect(error.message).not.toMatch(/secret|987/);
    }
    expect((await failure(() => theCaller({ tag: 'secret-tag' }))).cause.code).toEqual(expect.any(String));
  });

  test('any other failure of a statement holds no value either', async () => {
    const error = await failure(() =>
      db.Klein.model('pets')
        .where(Klein.raw('legs = = ?', ['secret']))
        .all(),
    );
    expect(error).toMatchObject({ code: 'DATABASE', message: expect.not.stringContaining('secret') });
  });

  if (db.id !== 'sqlite') {
    test('a server that cannot be reached is named, without the password', async () => {
      const server = createServer();
      await new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve(0)));
      const { port } = server.address() as AddressInfo;
      await new Promise((resolve) => server.close(resolve));
      const connection = `${db.id}://someone:secret@127.0.0.1:${port}/shop`;
      const error = await failure(() => db.connect({ connection }).model('pets').all());
      expect(error).toBeInstanceOf(Klein.ConnectionError);
      expect(error.message).toContain(`someone@127.0.0.1:${port}/shop`);
      expect(error.message).not.toContain('secret');
    });
  }
});
