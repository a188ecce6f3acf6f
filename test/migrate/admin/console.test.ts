import { chmodSync, closeSync, existsSync, openSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import klein from '../../../src';
import { openConsole } from '../../../src/migrate';
import { servers } from '../../support/databases';
import { useProject } from '../../support/project';
import { addressOf } from '../../support/relay';
import { host, INSIDE, sshServer } from '../../support/ssh';
import { failure } from '../../support/suite';
import { certificate, tlsRelay } from '../../support/tls';

const project = useProject();

const CLIENTS = { sqlite: 'sqlite3', postgres: 'psql', mysql: 'mariadb' };
const isInstalled = (name: string) => process.env.PATH!.split(delimiter).some((path) => existsSync(join(path, name)));

/** Types `input` into the console, and gives all that it prints. */
async function typed(input: string) {
  project.write({ input });
  const [from, to] = [openSync(project.path('input'), 'r'), openSync(project.path('output'), 'w')];
  await openConsole({ stdio: [from, to, to] }).finally(() => [from, to].forEach(closeSync));
  return project.read('output');
}

/** Makes a shell script the only program on the PATH. */
function onlyProgram(name: string, script: string) {
  project.write({ [`bin/${name}`]: `#!/bin/sh\n${script}` });
  chmodSync(project.path(`bin/${name}`), 0o755);
  process.env.PATH = project.path('bin');
}

const configure = (config: object) => project.write({ 'knexfile.js': `module.exports = ${JSON.stringify(config)};` });

describe.each(servers)('$name', (server) => {
  const client = CLIENTS[server.id];
  const withClient = isInstalled(client) ? test : test.skip;
  const SELECT = 'select answer from answers;';
  let url: string, drop: () => Promise<void>;
  beforeAll(async () => {
    ({ url, drop } = await server.createDatabase());
    const { knex } = klein.create().connect(url);
    await knex.raw('create table answers as select 4201 as answer').finally(() => knex.destroy());
  });
  afterAll(() => drop());

  withClient('runs what is typed on the configured database', async () => {
    configure({ url });
    expect(await typed(SELECT)).toContain('4201');
  });

  test('says which program is missing, and fails when the program does', async () => {
    onlyProgram('other', '');
    expect(await project.refusal(['db', 'console', '--url', url])).toMatch(RegExp(`program ${client}.* Install it`));
    onlyProgram(client, 'exit 3');
    expect(await project.refusal(['db', 'console', '--url', url])).toContain(`${client} ended with the exit code 3.`);
  });

  if (server.id === 'sqlite') {
    test('makes no database', async () => {
      expect(await project.refusal('db console')).toContain('does not exist yet');
    });
    withClient('has foreign keys on, as the application has', async () => {
      configure({ url });
      expect(await typed('pragma foreign_keys;')).toBe('1\n');
    });
    return;
  }

  test("gives the password in a variable, and never in the program's arguments", async () => {
    const { knex, url: own } = await project.database(server);
    const [user, password] = [new URL(own).pathname.slice(1), 'p$ss w/rd'];
    const kind = server.id === 'postgres' ? ['', 'password'] : [`@'${new URL(own).hostname}'`, 'identified by'];
    await knex.raw(`create user ${user}${kind[0]} ${kind[1]} '${password}'`);
    project.afterwards(() => knex.raw(`drop user ${user}${kind[0]}`));
    // Every user may open this database, so the tests need no right to grant.
    const pathname = server.id === 'mysql' ? 'information_schema' : user;
    const login = { username: user, password: encodeURIComponent(password), pathname };
    configure({ url: Object.assign(new URL(own), login).href });
    onlyProgram(server.id === 'mysql' ? 'mysql' : client, 'echo "$*"; echo "$PGPASSWORD$MYSQL_PWD"');
    expect((await typed('')).split('\n')).toEqual([expect.not.stringContaining('ss w'), password, '']);
  });

  withClient('uses TLS with the configured certificate, whose file it then removes', async () => {
    const { key, cert } = certificate(project.root, 'IP:127.0.0.1');
    const relay = await tlsRelay(url, { key, cert });
    project.afterwards(relay.close);
    configure({ url: relay.url, ssl: { ca: cert } });
    expect(await typed(SELECT)).toContain('4201');

    onlyProgram(client, 'echo "$* $PGSSLMODE $PGSSLROOTCERT"');
    const given = await typed('');
    expect(given).toMatch(/ verify-full | --ssl-verify-server-cert/);
    expect(existsSync(/\/\S*ca\.pem/.exec(given)![0])).toBe(false);
  });

  withClient('goes through the tunnel', async () => {
    const ssh = await sshServer(url);
    project.afterwards(ssh.close);
    const tunnel = { host: '127.0.0.1', port: ssh.port, username: 'ada', password: 'sesame', hostKey: host.public };
    configure({ url: Object.assign(new URL(url), { host: `${INSIDE}:${addressOf(url).port}` }).href, tunnel });
    expect(await typed(SELECT)).toContain('4201');
    await ssh.idle();
  });

  test('refuses TLS inside a tunnel, which the client would leave out', async () => {
    const ssh = await sshServer(url);
    project.afterwards(ssh.close);
    const tunnel = { host: '127.0.0.1', port: ssh.port, username: 'ada', password: 'sesame', hostKey: host.public };
    configure({ url, ssl: true, tunnel });
    expect((await failure(() => typed(SELECT))).message).toContain('ssh -L');
  });

  if (server.id === 'postgres') {
    withClient('has the searchPath', async () => {
      configure({ url, searchPath: ['My Shop', 'public'] });
      expect(await typed('show search_path;')).toContain('"My Shop","public"');
    });
  }
});
