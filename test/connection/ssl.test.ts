import { rmSync } from 'node:fs';
import { join } from 'node:path';
import klein from '../../src';
import { configAround } from '../../src/connection/knexfile';
import { scratchFolder } from '../support/scratch';
import { failure, onEachDatabase } from '../support/suite';
import { certificate, tlsRelay } from '../support/tls';

let folder: string;
let ours, localhost, stranger: ReturnType<typeof certificate>;
beforeAll(() => {
  folder = scratchFolder('klein-tls-');
  [ours, localhost, stranger] = ['IP:127.0.0.1', 'DNS:localhost', 'DNS:other.invalid'].map((name) =>
    certificate(folder, name),
  );
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const withQuery = (url: string, query: string) => `${url}${url.includes('?') ? '&' : '?'}${query}`;

onEachDatabase({}, (db) => {
  if (db.id === 'sqlite') {
    it('refuses ssl for a file', () => {
      expect(() => db.connect({ ssl: true })).toThrow('SQLite is a file');
    });
    return;
  }

  const closers: (() => Promise<void>)[] = [];
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));
  const serve = async ({ key, cert }, more = {}) => {
    const { url, close } = await tlsRelay(db.url, { key, cert, ...more });
    closers.push(close);
    return url;
  };
  /** `'ok'`, or why the connection failed. */
  const outcome = async (connection, ssl?: klein.ConnectOptions['ssl']) => {
    const Klein = db.connect({ connection, ssl, client: db.id === 'postgres' ? 'pg' : 'mysql2' });
    try {
      return (await Klein.sql("select 'ok' as answer")).rows.getIn([0, 'answer']);
    } catch (error) {
      expect(error).toBeInstanceOf(klein.ConnectionError);
      return (error as Error).message;
    } finally {
      await Klein.disconnect();
    }
  };

  it('connects to a server whose certificate it trusts, and to no other', async () => {
    const url = await serve(ours);
    expect(await outcome(url, { ca: ours.cert })).toBe('ok');
    expect(await outcome(url, true)).toMatch(/self.signed.*"ssl\.ca"/);
    expect(await outcome(url, { ca: stranger.cert })).toMatch(/self.signed/);
    expect(await outcome(url, { rejectUnauthorized: false })).toBe('ok');
    expect(await outcome(url, false)).toMatch('Cannot reach');
  });

  it('checks the name in the certificate, also for an IP address', async () => {
    const url = await serve(localhost);
    const ca = [Buffer.from(localhost.cert), stranger.cert];
    expect(await outcome(url.replace('127.0.0.1', 'localhost'), { ca })).toBe('ok');
    expect(await outcome(url, { ca })).toMatch(/does not match.*Use the host name/);
    expect(await outcome((await serve(stranger)).replace('127.0.0.1', 'localhost'), { ca })).toMatch('does not match');
    expect(await outcome(url, { ca, verifyIdentity: false })).toBe('ok');
  });

  if (db.id === 'mysql') {
    it('says what to do about the certificate that MySQL makes for itself', async () => {
      const own = certificate(folder, 'email:a@b.invalid', '/CN=MySQL_Server_8.4.2_Auto_Generated_Server_Certificate');
      const url = await serve(own);
      for (const host of ['127.0.0.1', 'localhost']) {
        expect(await outcome(url.replace('127.0.0.1', host), { ca: own.cert })).toMatch(/names no host.*verify-ca/);
      }
      expect(await outcome(withQuery(url, `ssl-mode=verify-ca&ssl-ca=${own.path}`))).toBe('ok');
    });

    it('names the ways to log in where the server wants the password itself', async () => {
      const url = Object.assign(new URL(db.url), { search: '', password: 'sesame', pathname: 'information_schema' });
      url.username = new URL(db.url).pathname.slice(1);
      const user = `${url.username}@'${url.hostname}'`;
      await db.knex.raw(`create user ${user} identified by 'sesame'`);
      try {
        expect(await outcome(url.href)).toMatch(db.isMariaDB ? /^ok$/ : /"ssl".*socketPath=.*KeyRetrieval=true/);
        expect(await outcome(`${url}?allowPublicKeyRetrieval=true`)).toBe('ok');
      } finally {
        await db.knex.raw(`drop user ${user}`);
      }
    });
  }

  it('shows a client certificate', async () => {
    const url = await serve(ours, { requestCert: true, ca: stranger.cert });
    expect(await outcome(url, { ca: ours.cert, cert: stranger.cert, key: stranger.key })).toBe('ok');
    expect(await outcome(url, { ca: ours.cert })).toMatch('Cannot reach');
  });

  it('follows the URL, unless the option says otherwise', async () => {
    const url = await serve(ours);
    expect(await outcome(withQuery(url, `sslmode=verify-full&sslrootcert=${ours.path}`))).toBe('ok');
    expect(await outcome(withQuery(url, 'sslmode=verify-full'))).toMatch(/self.signed/);
    expect(await outcome(withQuery(url, 'ssl=true'))).toMatch(/self.signed/);
    expect(await outcome(withQuery(url, 'sslmode=no-verify'))).toBe('ok');
    expect(await outcome(withQuery(url, 'sslmode=no-verify'), true)).toMatch(/self.signed/);
    expect(await outcome(withQuery(url, 'sslmode=disable'), { ca: ours.cert })).toBe('ok');
    if (db.id === 'mysql')
      expect(await outcome(withQuery(url, `ssl-mode=VERIFY_IDENTITY&ssl-ca=${ours.path}`))).toBe('ok');
  });

  it("holds for the driver's own settings, and for those that a function gives", async () => {
    const url = await serve(ours);
    const key = db.id === 'postgres' ? 'connectionString' : 'uri';
    expect(await outcome({ [key]: withQuery(url, 'sslmode=no-verify') })).toBe('ok');
    const settings = { [key]: withQuery(url, 'sslmode=disable') };
    expect(await outcome(settings, { ca: ours.cert })).toBe('ok');
    expect(await outcome(async () => Object.freeze(settings), { ca: ours.cert })).toBe('ok');
    expect(await outcome(async () => settings, true)).toMatch(/self.signed/);
  });

  it('cancels over TLS', async () => {
    const Klein = db.connect({ connection: await serve(ours), ssl: { ca: ours.cert }, pool: { max: 1 } });
    await Klein.sql('select 1');
    const [connection] = Klein.knex.client.pool.free;
    const slow = `select ${db.id === 'postgres' ? 'pg_sleep' : 'sleep'}(60)`;
    expect((await failure(() => Klein.sql(slow, [], { timeout: 100 }))).code).toBe('TIMEOUT');
    await Klein.sql('select 1');
    expect(connection.resource.__knex__disposed).toBeUndefined();
  });
});

it.each([
  ['require', 'takes an object'],
  [{ rejectUnauthorised: false }, 'Did you mean "rejectUnauthorized"?'],
  [{ rejectUnauthorized: 'false' }, 'true or false'],
  [{ ca: 'certs/ca.pem' }, 'readFileSync'],
  [{ key: '-----BEGIN PRIVATE KEY-----\nbroken' }, 'cannot be used'],
])('refuses ssl: %j', (ssl, message) => {
  expect(() => klein.create().connect({ url: 'postgres://127.0.0.1/a', ssl: ssl as never })).toThrow(message);
});

it('refuses ssl as a second argument, where it would be passed over', () => {
  expect(() => klein.create().connect('postgres://127.0.0.1/a', { ssl: true } as never)).toThrow('connect({ url, ssl');
});

it('refuses a mode in a URL that it does not know', () => {
  expect(() => klein.create().connect('mysql://127.0.0.1/a?ssl-mode=sure')).toThrow('ssl-mode "sure"');
});

it('refuses files in a URL that it cannot use', () => {
  const connect = (query) => () => klein.create().connect(`mysql://127.0.0.1/a?${query}`);
  expect(connect(`ssl-ca=${join(folder, 'absent')}`)).toThrow('ENOENT');
  expect(connect(`ssl-ca=${join(__dirname, '../../package.json')}`)).toThrow('not PEM');
  expect(connect(`ssl-key=${ours.path}`)).toThrow('configuration is not valid');
});

it("gives a URL the ssl of a knexfile's entry that has no database of its own", () => {
  const around = (production) => configAround('postgres://a/b', { path: '', exported: { production } }, 'production');
  expect(around({ ssl: true })).toMatchObject({ connection: 'postgres://a/b', ssl: true });
  expect(around({ client: 'pg', ssl: true }).ssl).toBe(true);
  const exported = { replica: { url: 'postgres://c/d' }, production: { ssl: true } };
  expect(configAround('postgres://a/b', { path: '', exported }, 'production').ssl).toBe(true);
  expect(() => around({ tls: true })).toThrow('Did you mean "ssl"?');
  expect(around({ url: 'postgres://a/b', ssl: true })).toEqual({ connection: 'postgres://a/b', ssl: true });
  expect(around({ url: 'postgres://c/d', ssl: true }).ssl).toBeUndefined();
});
