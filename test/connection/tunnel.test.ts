import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import klein from '../../src';
import { scratchFolder } from '../support/scratch';
import { blobOf, host, INSIDE, other, secondHost, sshServer, user } from '../support/ssh';
import { failure, onEachDatabase } from '../support/suite';
import { certificate, tlsRelay } from '../support/tls';

const fingerprint = (pair) => `SHA256:${createHash('sha256').update(blobOf(pair)).digest('base64').slice(0, 43)}`;

const schema = {
  notes(table) {
    table.increments();
    table.text('body');
  },
};

onEachDatabase({ schema }, (db) => {
  const login = { host: '127.0.0.1', username: 'deploy', password: 'sesame', hostKey: fingerprint(host) };
  if (db.id === 'sqlite') {
    it('refuses a tunnel to a file', () => {
      expect(() => db.connect({ tunnel: login })).toThrow('SQLite is a file');
    });
    return;
  }

  let server: Awaited<ReturnType<typeof sshServer>>;
  beforeEach(async () => void (server = await sshServer(db.url)));
  afterEach(() => server.close());
  const through = (tunnel = {}, more = {}, hostname = INSIDE) =>
    db.connect({
      connection: Object.assign(new URL(db.url), { hostname }).href,
      tunnel: { ...login, port: server.port, ...tunnel },
      ...more,
    });
  const count = (Klein: klein.Klein) => Klein.model('notes').count();
  const slow = `select ${db.id === 'postgres' ? 'pg_sleep' : 'sleep'}(60)`;

  it('carries a whole pool over one login, which ends with the pool', async () => {
    const Klein = through();
    const Notes = Klein.model('notes');
    expect(server.seen.logins).toBe(0);
    const body = 'x'.repeat(50_000);
    await Promise.all([1, 2, 3, 4].map(() => Notes.create(Array.from({ length: 20 }, () => ({ body })))));
    let length = 0;
    for await (const note of Notes.stream({ batchSize: 7 })) length += note.get('body').length;
    expect(length).toBe(80 * body.length);
    expect(server.seen.logins).toBe(1);
    await Klein.disconnect();
    await server.idle();
  });

  it('logs in with an encrypted key, also after an agent that does not answer', async () => {
    const key = { password: undefined, privateKey: user.private, passphrase: 'phrase' };
    expect(await count(through(key))).toBe(0);
    expect(await count(through({ ...key, agent: `${__filename}.absent` }))).toBe(0);
  });

  it.each([
    ['a public key', host.public],
    ['a key of a type that is not the first choice', secondHost.public],
    ['a list', [fingerprint(other), fingerprint(host)]],
    ['the output of ssh-keygen -l', `256 ${fingerprint(host)} root@bastion (ECDSA)\n`],
    ['the output of ssh-keyscan', `# bastion:22 SSH-2.0\r\nbastion ${other.public}\r\nbastion ${host.public}\r\n`],
  ])('knows the host by %s', async (_, hostKey) => {
    expect(await count(through({ hostKey }))).toBe(0);
  });

  it('tells a server with another key nothing', async () => {
    for (const hostKey of [fingerprint(other), other.public]) {
      const error = await failure(() => count(through({ hostKey })));
      expect(error).toMatchObject({ name: 'ConnectionError', code: 'HOST_KEY_MISMATCH' });
      expect(error.message).toContain(fingerprint(host));
    }
    expect(server.seen.attempts).toBe(0);
  });

  it('says which step failed, without the password', async () => {
    const refused = await failure(() => count(through({ password: 'wrong-secret' })));
    expect(refused.message).toMatch(/^Cannot log in to the SSH server deploy@127.0.0.1:\d+: .* password or agent/);
    expect(refused.message).not.toContain('wrong-secret');
    const unreached = await failure(() => count(through({}, {}, 'elsewhere.invalid')));
    expect(unreached.message).toMatch(/^Cannot reach elsewhere.invalid:\d+ from the SSH server/);
    await server.idle();
    await server.close();
    const down = await failure(() => count(through()));
    expect(down.message).toMatch(/ECONNREFUSED.*host and port/);
    expect([refused.code, unreached.code, down.code]).toEqual(['CONNECTION', 'CONNECTION', 'CONNECTION']);
  });

  it('fails what is under way when the tunnel is lost, and then logs in again', async () => {
    const Klein = through();
    await count(Klein);
    Klein.knex.once('query', () => setImmediate(server.drop));
    expect((await failure(() => Klein.sql(slow.replace('60', '0.5')))).code).toBe('CONNECTION');
    expect(await count(Klein)).toBe(0);
    expect(server.seen.logins).toBe(2);
  });

  const requireTls = async () => {
    const folder = scratchFolder('klein-tls-');
    const { key, cert } = certificate(folder, `DNS:${INSIDE}`);
    rmSync(folder, { recursive: true });
    const secured = await tlsRelay(db.url, { key, cert });
    await server.close();
    server = await sshServer(secured.url);
    return { cert, secured };
  };

  it('carries TLS and a request to cancel', async () => {
    const { cert, secured } = await requireTls();
    const Klein = through({}, { ssl: { ca: cert }, pool: { max: 1 } });
    try {
      expect(await count(Klein)).toBe(0);
      const [connection] = Klein.knex.client.pool.free;
      expect((await failure(() => Klein.sql(slow, [], { timeout: 100 }))).code).toBe('TIMEOUT');
      await Klein.sql('select 1');
      expect(connection.resource.__knex__disposed).toBeUndefined();
      await Klein.disconnect();
      await server.idle();
    } finally {
      await secured.close();
    }
  });

  it('lets the process exit after a read on a replica was cancelled, with TLS', async () => {
    const { cert, secured } = await requireTls();
    const url = Object.assign(new URL(db.url), { hostname: INSIDE }).href;
    const options = { url, replicas: [url], ssl: { ca: String(cert) }, tunnel: { ...login, port: server.port } };
    const script = `
      const Klein = require('jiti').createJiti(process.cwd() + '/')('./src/index.ts');
      const [options, slow] = JSON.parse(process.argv[1]);
      const Notes = Klein.connect(options).model('notes');
      Notes.create({ body: 'a' })
        .then(() => Notes.count())
        .then(() => Notes.where(Klein.raw('length(concat((' + slow + '))) < 9')).all({ timeout: 100 }))
        .catch((error) => console.log(error.code))
        .then(() => Klein.disconnect());`;
    try {
      const args = ['-e', script, JSON.stringify([options, slow])];
      const { stdout } = await promisify(execFile)('node', args, { cwd: join(__dirname, '../..'), timeout: 50_000 });
      expect([stdout, server.seen.logins]).toEqual(['TIMEOUT\n', 2]);
    } finally {
      await secured.close();
    }
  }, 60_000);
});

it.each([
  [{ hostKey: undefined }, 'needs "hostKey"'],
  [{ hostKey: [] }, 'needs "hostKey"'],
  [{ hostKey: 'any' }, 'must be a fingerprint'],
  [{ hostKey: `@revoked bastion ${host.public}` }, 'must be a fingerprint'],
  [{ host: undefined }, 'needs a "host"'],
  [{ user: 'deploy' }, 'no setting "user"'],
  [{ port: 70_000 }, 'from 1 to 65535'],
  [{ password: undefined }, 'to log in with'],
  [{ privateKey: 'keys/deploy' }, 'cannot be read'],
  [{ privateKey: user.public }, 'cannot be read'],
  [{ privateKey: user.private, passphrase: 'wrong' }, 'cannot be read'],
])('refuses a tunnel that cannot work or is not safe (%#)', (change, message) => {
  const tunnel = { host: '127.0.0.1', username: 'deploy', password: 'sesame', hostKey: host.public, ...change };
  expect(() => klein.create().connect({ url: `postgres://${INSIDE}/a`, tunnel: tunnel as never })).toThrow(message);
});
