import { createServer, type AddressInfo } from 'node:net';
import { run } from '../../src/cli/run';
import { useProject } from '../support/project';

const project = useProject();

describe('help', () => {
  test.each([
    ['', 'klein generate'],
    ['--help', 'klein db'],
    ['help', 'klein init'],
    ['db -h', 'klein db rollback'],
    ['db migrate --help', '--lock-timeout'],
    ['g model --help', 'author:references:users'],
    ['--version', require('../../package.json').version],
  ])('"klein %s" prints it and does nothing else', async (line, text) => {
    expect(await project.attempt(line)).toEqual({ code: 0, out: expect.stringContaining(text), err: '' });
    expect(project.files()).toEqual([]);
  });
});

describe('a command line with a mistake', () => {
  test.each([
    ['bd migrate', 'klein has no command "bd". Its commands: init, generate, db, rabbitmq.'],
    ['migrate', 'Did you mean "db migrate"?'],
    ['db:migrate', 'klein has no command "db:migrate". Did you mean "db migrate"?'],
    ['migrate:latest --env test', 'Did you mean "db migrate"?'],
    ['migrate:make create-hats', 'Did you mean "generate migration"?'],
    ['migrate:rollback --all', 'Did you mean "db rollback"?'],
    ['db migrate:latest', 'Did you mean "migrate"?'],
    ['migrate:undo', 'klein has no command "migrate:undo". Its commands: '],
    ['db', 'klein db needs a command. Its commands: migrate, '],
    ['db migrat', 'klein db has no command "migrat". Did you mean "migrate"?'],
    ['g modle user', 'Did you mean "model"?'],
    [
      'g model',
      'is missing. The command is "klein generate model <name> [fields..]". See "klein generate model --help".',
    ],
    ['g model user --froce', 'Unknown argument: froce. Did you mean "--force"?'],
    ['db migrate --dry', 'Unknown argument: dry.'],
    ['db migrate --dry-run=1', '--dry-run takes no value.'],
    ['db migrate --dryRun=TRUE', '--dry-run takes no value.'],
    ['db rollback --tenants=acme', '--tenants takes no value.'],
    ['db status --check=', '--check takes no value.'],
    ['db rollback 3', 'Unknown argument: 3.'],
    ['db rollback -- 3', 'Unknown argument: 3.'],
    ['db migrate --url', 'Not enough arguments following: url.'],
    ['db migrate --url=', 'url'],
    ['db migrate --no-url', '--url needs a value'],
    [['db', 'migrate', '--url', ''], '--url is empty.'],
    [['db', 'migrate', '--env', ' '], '--env is empty.'],
    ['db migrate --env a --env b', '--env is given twice.'],
    ['db migrate --lock-timeout soon', '--lock-timeout must be a number.'],
    ['db migrate --lock-timeout=-1', 'must be a number of seconds'],
    ['db migrate --step 0', '--step must be a whole number'],
    ['db rollback --step 1.5', '--step must be a whole number'],
    ['db migrate --step 1 --to 1', '--to and --step do not go together.'],
    ['db rollback --all --sync', '--all and --sync do not go together.'],
    ['db migrate --ddl-timeout=-1', '--ddl-timeout must be a number of seconds'],
    ['db migrate --ddl-retries 0.5', '--ddl-retries must be a whole number'],
    ['db migrate --to hats', 'There is no migration "hats".'],
    ['db up', 'See "klein db up --help".'],
    [['db', 'down', ''], 'Give the name of a migration.'],
    ['db baseline', 'does not exist yet.'],
    ['db migrate --env ../up', 'cannot name a file'],
    ['db migrate --env production', 'No database is configured for production. Set DATABASE_URL'],
    ['db migrate --url oracle://localhost/shop', 'is not one of: postgres://'],
    ['db schema', 'does not exist yet. Run "klein db migrate".'],
  ])('%j is refused', async (line, message) => {
    expect(await project.refusal(line)).toContain(message);
    expect(project.files()).toEqual([]);
  });

  test.each([
    'db migrate postgres://ada:secret@localhost/shop',
    'db postgres://ada:secret@localhost/shop',
    'db schema postgres://ada:secret@localhost/shop',
    'db migrate --url postgres://ada:secret/1@localhost/shop',
  ])('"%s" does not repeat the password', async (line) => {
    await project.klein('db migrate');
    expect(await project.refusal(line)).not.toContain('secret');
  });

  test('names the variable that holds a bad URL', async () => {
    process.env.DATABASE_URL = 'localhost/shop';
    expect(await project.refusal('db migrate')).toMatch(/is not one of.*\nThe database comes from DATABASE_URL\./);
  });
});

describe.each(['postgres', 'mysql'])('a %s server that is not there', (protocol) => {
  let address;
  beforeAll(async () => {
    const server = createServer();
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    address = `127.0.0.1:${(server.address() as AddressInfo).port}/shop`;
    await new Promise((resolve) => server.close(resolve));
  });

  test.each(['migrate', 'rollback', 'version', 'schema'])('is named by db %s, without the password', async (name) => {
    const message = await project.refusal(`db ${name} --url ${protocol}://ada:secret@${address}`);
    expect(message).toMatch(`Cannot reach ${protocol}://ada@${address}: connect ECONNREFUSED`);
    expect(message).toContain('Check that the database exists and is running');
    expect(message).not.toContain('secret');
  });

  test('does not stop a generator', async () => {
    process.env.DATABASE_URL = `${protocol}://ada@${address}`;
    expect(await project.generate('model post author:references')).toHaveLength(2);
  });
});

describe('output', () => {
  test.each(['--json', '--json=true'])('with %s, a failure is JSON on standard error', async (flag) => {
    const { code, out, err } = await project.attempt(`db nothing ${flag}`);
    expect([code, out]).toEqual([1, '']);
    expect(JSON.parse(err)).toEqual({ error: { code: 'USAGE', message: expect.stringContaining('no command') } });
  });

  test('--debug shows the stack and the cause', async () => {
    project.migration("throw new RangeError('too far');");
    const { err } = await project.attempt('db migrate --debug');
    expect(err).toMatch(/^\s+at /m);
    expect(err).toContain('RangeError: too far');
  });

  test('has colour only on a terminal, and not with NO_COLOR', async () => {
    process.env.TERM = 'xterm';
    const isColoured = async (isTTY) => {
      let text = '';
      const stream = { isTTY, write: (more) => (text += more) };
      await run(['db'], { stdout: stream, stderr: stream });
      return text.includes('\x1b[');
    };
    expect([await isColoured(true), await isColoured(false)]).toEqual([true, false]);
    process.env.NO_COLOR = '1';
    expect(await isColoured(true)).toBe(false);
  });
});
