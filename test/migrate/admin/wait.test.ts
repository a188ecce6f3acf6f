import dns from 'node:dns';
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { version } from '../../../src/migrate';
import { servers } from '../../support/databases';
import { relayTo } from '../../support/failing-server';
import { useProject } from '../../support/project';
import { addressOf } from '../../support/relay';
import { failure } from '../../support/suite';

const project = useProject();

/** What each server says to a client while it is starting, or is full. */
const NOT_YET = {
  postgres(client: Socket) {
    const fields = Buffer.from('SFATAL\0C57P03\0Mthe database system is starting up\0\0');
    client.once('data', () => client.end(Buffer.concat([Buffer.from([69, 0, 0, 0, fields.length + 4]), fields])));
  },
  mysql(client: Socket) {
    const error = Buffer.from('\xff\x10\x04Too many connections', 'latin1');
    client.end(Buffer.concat([Buffer.from([error.length, 0, 0, 0]), error]));
  },
};

describe.each(servers.filter(({ id }) => id !== 'sqlite'))('$name', (server) => {
  let url: string, drop: () => Promise<void>;
  beforeAll(async () => void ({ url, drop } = await server.createDatabase()));
  afterAll(() => drop());

  async function relay() {
    const made = await relayTo(url);
    project.afterwards(made.close);
    return made;
  }

  test('waits through a refused connection, a hang-up and "not yet"', async () => {
    const pass = (client: Socket) => client.pipe(connect(addressOf(url)).on('error', () => undefined)).pipe(client);
    const stages = [(client: Socket) => client.destroy(), NOT_YET[server.id]];
    const listener = createServer((client) => (stages.shift() ?? pass)(client.on('error', () => undefined)));
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    const { port } = listener.address() as AddressInfo;
    await once(listener.close(), 'close');
    project.afterwards(() => listener.close());

    const log = jest.fn(() => void listener.listen(port, '127.0.0.1'));
    const late = Object.assign(new URL(url), { host: `127.0.0.1:${port}` }).href;
    expect(await version({ url: late, wait: 30, log })).toMatchObject({ version: null });
    expect(log.mock.calls).toEqual([[expect.stringMatching(`^Waiting for .*:${port}/`)]]);
    expect(stages).toEqual([]);
  });

  test('waits for a name that does not resolve yet, and keeps that out of standard output', async () => {
    const { lookup } = dns;
    const failures = ['ENOTFOUND', 'EAI_AGAIN'];
    const mock = jest.spyOn(dns, 'lookup').mockImplementation(((_, options, done) => {
      const code = failures.shift();
      if (code) process.nextTick(done, Object.assign(new Error(`getaddrinfo ${code}`), { code }));
      else lookup(addressOf(url).host, options, done);
    }) as never);
    project.afterwards(() => mock.mockRestore());
    const named = Object.assign(new URL(url), { hostname: 'localhost' }).href;
    expect(await project.klein(['db', 'diagram', '--wait', '--url', named])).toMatchObject({
      out: expect.stringMatching(/^erDiagram/),
      err: expect.stringMatching(/^Waiting for .*localhost.*\n$/),
    });
    expect(failures).toEqual([]);
  });

  test('gives up when the time is over, and says why', async () => {
    const dead = await relay();
    dead.become('dead');
    expect(await project.refusal(['db', 'migrate', '--wait', '0.2', '--url', dead.url])).toMatch(
      /Gave up after 0.2 s\. Cannot reach .* raise --wait/,
    );
    expect(dead.offered).toBeGreaterThan(1);
  });

  test.each([
    ['an unknown user', { username: 'klein_nobody', password: 'wrong' }],
    ['an unknown database', { pathname: '/klein_test_absent' }],
  ])('does not wait for %s', async (_, change) => {
    const wrong = Object.assign(new URL(url), change).href;
    const { code, out, err } = await project.attempt(['db', 'version', '--wait', '--url', wrong]);
    expect({ code, out }).toEqual({ code: 1, out: '' });
    expect(err).toMatch(/^Error: Cannot reach/);
  });
});

test('gives up on a server that says nothing', async () => {
  const silent = createServer((client) => client.on('error', () => undefined).resume());
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  project.afterwards(() => silent.close());
  const address = `127.0.0.1:${(silent.address() as AddressInfo).port}/shop`;
  const errors = await Promise.all(
    ['postgres', 'mysql'].map((protocol) => failure(() => version({ url: `${protocol}://${address}`, wait: 0 }))),
  );
  for (const error of errors)
    expect(error).toMatchObject({ code: 'CONNECTION', message: expect.stringContaining('Gave up after 0 s.') });
});

test('makes no SQLite file', async () => {
  await project.klein('db version --wait');
  expect(project.files()).toEqual([]);
});

test.each([
  ['--wait soon', '--wait must be a number.'],
  ['--wait=-1', 'must be a number of seconds'],
  ['--wait 1 --wait 2', '--wait is given twice.'],
  ['--no-wait', '--wait needs a value.'],
])('%s is refused', async (flag, message) => {
  expect(await project.refusal(`db migrate ${flag}`)).toContain(message);
  expect(project.files()).toEqual([]);
});
